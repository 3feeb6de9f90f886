"""From the URL in farm.toml to one that can be connected to, and the secrets that it holds."""

import os
import re
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote, quote_plus, unquote

import sqlalchemy as sa

from turbine_dag.errors import InputError

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SECRET_OPTION = re.compile(r"pass|pwd|secret|token|odbc_connect", re.IGNORECASE)
_MYSQL = {"pymysql": "pymysql", "mysqldb": "MySQLdb"}
_DRIVERS = {
    "postgresql": {"psycopg2": "psycopg2", "psycopg": "psycopg", "pg8000": "pg8000"},
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "mssql": {"pyodbc": "pyodbc", "pymssql": "pymssql"},
}
"""For a URL that names no driver, those to look for, each with its module."""
_PACKAGES = {
    "psycopg2": "psycopg2-binary",
    "psycopg": "psycopg[binary]",
    "MySQLdb": "mysqlclient",
    "mysql": "mysql-connector-python",
}


@dataclass(frozen=True, repr=False)
class Address:
    url: sa.URL
    secrets: frozenset[str]

    def hidden_in(self, message: str) -> str:
        """A driver's message, which may quote what it was given, without the secrets."""
        forms = {f for s in self.secrets for f in (s, quote(s, safe=""), quote_plus(s)) if f}
        for form in sorted(forms, key=len, reverse=True):
            message = message.replace(form, "***")
        return message


def resolve(written: str, base: Path) -> Address:
    """Fill in environment variables, the driver, and SQLite's path, which starts at `base`."""
    text = _variable(whole[1]) if (whole := _VARIABLE.fullmatch(written)) else written
    if text.startswith("sqlite"):
        return Address(sa.URL.create("sqlite", database=str(sqlite_file(text, base))), frozenset())
    url = _parsed(text if whole else _VARIABLE.sub(lambda m: quote(_variable(m[1]), ""), text))
    options = [str(value) for name, value in url.query.items() if _SECRET_OPTION.search(name)]
    return Address(_with_driver(url), frozenset([url.password or "", *options]))


def sqlite_file(url: str, base: Path) -> Path:
    """The path is taken as written if there is such a file, since it may hold `%` or `?`."""
    path = _VARIABLE.sub(lambda match: _variable(match[1]), url.partition(":///")[2])
    if (base / path).is_file():
        return base / path
    return base / unquote(path.removeprefix("file:").partition("?")[0])


def missing_driver(module: str) -> InputError:
    package = _PACKAGES.get(module, module)
    return InputError(f'its driver is not installed. Install it with: pip install "{package}"')


def _variable(name: str) -> str:
    if name not in os.environ:
        raise InputError(f"the environment variable {name} is not set. Set it, and run again.")
    return os.environ[name]


def _parsed(text: str) -> sa.URL:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    # The rest of a password with an @ in it would be taken for the host, and be shown.
    if url is None or "@" in f"{url.host}{url.database}":
        raise InputError(
            "its `url` cannot be understood. Write it as postgresql://user:${PASSWORD}@host/name, "
            "with the password in that environment variable, where it may hold any character."
        )
    return url


def _with_driver(url: sa.URL) -> sa.URL:
    backend = "postgresql" if url.drivername == "postgres" else url.drivername
    if backend not in _DRIVERS:
        return url
    for driver, module in _DRIVERS[backend].items():
        if find_spec(module):
            return url.set(drivername=f"{backend}+{driver}")
    raise missing_driver(next(iter(_DRIVERS[backend].values())))
