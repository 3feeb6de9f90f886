"""Words that files of any layout use, and the form in which names are compared."""

import re
import tomllib
import unicodedata
from collections.abc import Container
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from turbine_dag.reading.settings import Kind

ROLES: dict[Kind, tuple[str, ...]] = {
    "scada": ("turbine", "time", "date", "tag", "value", "unit"),
    "weather": ("time", "date", "tag", "value", "unit"),
    "events": (
        "turbine", "start_time", "start_date", "end_time", "end_date", "duration", "code",
        "sub_code", "message", "status", "category", "edge",
    ),
    "failures": (
        "turbine", "time", "date", "end_time", "end_date", "component", "remark", "downtime_hours",
    ),
}  # fmt: skip
"""What a column can be, other than a signal."""

SAME_ROLE: dict[Kind, dict[str, str]] = {
    "scada": {"start_time": "time", "start_date": "date"},
    "weather": {"start_time": "time", "start_date": "date"},
    "events": {"time": "start_time", "date": "start_date", "vendor_category": "category"},
    "failures": {"start_time": "time", "start_date": "date", "duration": "downtime_hours"},
}
"""Other kinds' names for a kind's roles."""

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\W0-9A-Za-z_]+")

NO_VALUE = (
    "", "-", "--", "---", "–", "—", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n",
)  # fmt: skip


@cache
def vocabulary() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))


@lru_cache(maxsize=65_536)
def key(name: str) -> str:
    """A name without its case, accents, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())


def words_of(name: str) -> list[str]:
    """The words and numbers of a name such as "GenBrg2_NDE", in their case, without accents."""
    text = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return _WORD.findall(text.replace("ß", "ss"))


def split_into(word: str, known: Container[str]) -> list[str] | None:
    """A compound such as "getriebeoltemperatur" as the fewest known words, if it is only those."""
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, len(word) + 1) if len(word) <= 60 else ():
        ways = [[*head, word[at:end]] for at, head in splits.items() if word[at:end] in known]
        if ways:
            splits[end] = min(ways, key=len)
    return splits.get(len(word))


@cache
def role_headers(kind: Kind) -> dict[str, str]:
    """The role of each common header, by key, the likeliest header of a role first."""
    headers: dict[str, str] = {}
    for name in (*ROLES[kind], *SAME_ROLE[kind]):
        for header in vocabulary()["headers"].get(name, ()):
            headers.setdefault(key(header), SAME_ROLE[kind].get(name, name))
    return headers
