"""Runs one query on a read-only connection, and gives its rows a batch at a time."""

import re
import sqlite3
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from turbine_dag.database.address import Address, missing_driver
from turbine_dag.errors import InputError

_CELLS_IN_A_BATCH = 400_000
_POSTGRESQL = {"connect_timeout": 15, "keepalives_idle": 60}
_MYSQL = {"connect_timeout": 15, "read_timeout": 1800}
_TIMEOUTS = {
    "psycopg2": _POSTGRESQL,
    "psycopg": _POSTGRESQL,
    "pymysql": _MYSQL,
    "mysqldb": _MYSQL,
}
_READ_ONLY = {
    "postgresql": "set transaction read only",
    "mysql": "start transaction read only",
    "mariadb": "start transaction read only",
    "oracle": "set transaction read only",
}


@dataclass(frozen=True)
class Ranges:
    """The rows whose `column` is within any of `bounds`: from the first, and below the second."""

    column: str
    bounds: Sequence[tuple[object, object | None]]


def query_rows(
    address: Address, query: str, ranges: Ranges | None = None, most_rows: int | None = None
) -> Generator[tuple[list[str], Sequence[Sequence[Any]]], None, None]:
    """The column names with each batch of rows. There is at least one, which may be empty."""
    statement = select_from(query, ranges).limit(most_rows)
    with _explained(address), _connected(address) as connection:
        result = connection.execution_options(stream_results=True).execute(statement)
        names = list(result.keys())
        size = _CELLS_IN_A_BATCH // len(names) + 1
        with _never_drained(connection, result.cursor):
            yield names, result.fetchmany(size)
            while rows := result.fetchmany(size):
                yield names, rows


def select_from(query: str, ranges: Ranges | None) -> sa.Select:
    """The user's query as a subquery, where only a SELECT can stand."""
    # Its colons are not parameters, and the line break ends a comment on its last line.
    text = re.sub(r"[;\s]+$", "", query).replace(":", r"\:") + "\n"
    named = [sa.quoted_name(ranges.column, quote=True)] if ranges else []
    exported = sa.text(text).columns(*map(sa.column, named)).subquery("exported")
    statement = sa.select(sa.text("*")).select_from(exported)
    if ranges is None:
        return statement
    column = exported.c[0]
    within = (
        sa.and_(column >= start, *([] if end is None else [column < end]))
        for start, end in ranges.bounds
    )
    return statement.where(sa.or_(*within))


@contextmanager
def _connected(address: Address) -> Iterator[sa.Connection]:
    """A connection that commits nothing, and is told to write nothing where that can be said."""
    url = address.url
    if url.drivername == "sqlite":
        path = Path(str(url.database))
        if not path.is_file():
            raise InputError(f"there is no file {path}. Correct `url`.")
        uri = f"{path.absolute().as_uri()}?mode=ro"
        engine = sa.create_engine(
            "sqlite://",
            creator=lambda: sqlite3.connect(uri, uri=True, timeout=30),
            poolclass=sa.NullPool,
        )
    else:
        timeouts = _TIMEOUTS.get(url.get_driver_name(), {})
        unset = {name: value for name, value in timeouts.items() if name not in url.query}
        engine = sa.create_engine(url, connect_args=unset, poolclass=sa.NullPool)
    with engine.connect() as connection:
        if read_only := _READ_ONLY.get(url.get_backend_name()):
            connection.exec_driver_sql(read_only)
        yield connection


@contextmanager
def _never_drained(connection: sa.Connection, cursor: object) -> Iterator[None]:
    """PyMySQL would read the rest of a result that is given up, or print a traceback."""
    try:
        yield
    except BaseException:
        if pending := getattr(cursor, "_result", None):
            pending.unbuffered_active = False
        connection.invalidate()
        raise


@contextmanager
def _explained(address: Address) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        raise missing_driver(str(error.name or "its driver").partition(".")[0]) from None
    except sa.exc.NoSuchModuleError:
        raise InputError(
            f"SQLAlchemy knows no database {address.url.drivername}. Start `url` with sqlite, "
            "postgresql, mysql, mariadb or mssql, or install that database's SQLAlchemy dialect."
        ) from None
    except Exception as error:  # Each driver has its own, and not all are wrapped.
        said = address.hidden_in(str(getattr(error, "orig", None) or error)).strip()
        reason = " ".join(said.partition("\n")[0].split())[:300] or type(error).__name__
        raise InputError(
            f"it could not be read ({reason}). Check that the database is up, and `url` and "
            "`query`."
        ) from None
