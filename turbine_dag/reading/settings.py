"""Where a farm's exports are, and how to read them."""

import hashlib
import re
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import ConfigDict, Field, ValidationError, field_validator, model_validator

from turbine_dag.errors import InputError
from turbine_dag.section import StrictModel

Kind = Literal["scada", "events", "failures", "weather"]
DateOrder = Literal["day_first", "month_first", "year_first", "year_day_month"]
DecimalMark = Literal[".", ","]
LogStyle = Literal["alarms", "state_changes", "warnings", "stops"]
Stamps = Literal["start", "end"]

WHEREABOUTS = {"path", "url", "query", "look_back_hours", "poll_minutes"}
"""The settings of a source that say where its rows are, and not what they mean."""

_URL = re.compile(r"[A-Za-z][\w+.-]+://|\$\{\w+\}$")


class Source(StrictModel):
    """One `[[source]]` of farm.toml: files of one kind that are read the same way, or a query."""

    model_config = ConfigDict(hide_input_in_errors=True)  # A URL may hold a password.

    kind: Kind
    """What the files hold."""
    path: str = ""
    """A file, a folder or a glob. A relative path starts at the farm's folder."""
    url: str | None = Field(None, repr=False)
    """In place of `path`, a database's SQLAlchemy URL. `${NAME}` in it is taken from the
    environment."""
    query: str | None = None
    """The SELECT that gives the database's rows."""
    look_back_hours: float = Field(72, ge=0, le=10**6)
    """How far before its newest row a database is asked again, for late and corrected rows."""
    poll_minutes: float = Field(10, gt=0)
    """How often the daemon asks a database for new rows."""
    timezone: str | None = None
    """The zone of times that carry no offset, in files that name no zone. UTC if not given."""
    stamps: Stamps = "start"
    """`end` if a SCADA or weather time marks the end of its interval. Unless it is given, the
    time column's name or the layout may say so."""
    turbine: str | None = None
    """The turbine, where no column names it."""
    turbine_pattern: str | None = None
    """A regular expression whose first group finds the turbine in a file's path."""
    layout: str | None = None
    """A vendor layout's name, or `generic` for none, where the one that fits the most columns is
    wrong."""
    date_order: DateOrder | None = None
    """How to read a date such as 01/02/2024: `day_first`, `month_first` or `year_first`; and
    `year_day_month` where 2024-01-02 is in February."""
    decimal: DecimalMark | None = None
    """The decimal mark, which settles a number such as 1,234."""
    encoding: str | None = None
    """The encoding of text files that are not Unicode, such as cp1252, gbk or big5."""
    sheet: str | None = None
    """The one sheet to read from a workbook. Otherwise every sheet that fits is read."""
    log_style: LogStyle | None = None
    """With `state_changes`, a turbine's next line ends a line that has no end of its own. With
    `alarms`, it does not. With `warnings` or `stops`, every line that states no severity is one."""
    map: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    """Column names or tags, each with our name for it, or with `ignore`."""
    units: dict[str, str] = {}  # noqa: RUF012
    """Columns, by their name or ours, each with the unit that the files use."""
    components: dict[str, str] = {}  # noqa: RUF012
    """Temperature columns that the signal registry lacks, each with the component that it is
    watched for, such as `gearbox`."""

    @property
    def stated_stamps(self) -> Stamps | None:
        """`stamps`, if it was given and so overrules what a file or its layout says."""
        return self.stamps if "stamps" in self.model_fields_set else None

    @property
    def label(self) -> str:
        """What messages and tables call it: its path, or its database without the login."""
        if self.url is None:
            return self.path
        query = hashlib.sha256(" ".join(str(self.query).split()).encode()).hexdigest()
        return f"{_without_login(self.url)}#{query[:6]}"

    @model_validator(mode="after")
    def _is_files_or_a_query(self) -> Self:
        # Judged together, because a message about one setting would quote it, password and all.
        if self.url is None:
            if self.query is not None:
                raise ValueError("`query` needs the database's `url`. Add it")
            if "path" not in self.model_fields_set:
                raise ValueError("`path` is missing. Add it, or a database's `url` and `query`")
            if is_url(self.path):
                raise ValueError("`path` is for files. Give a database as `url`, with a `query`")
        elif self.path:
            raise ValueError("it has both `path` and `url`. Give each a [[source]] of its own")
        elif not is_url(self.url):
            raise ValueError("`url` must look like postgresql://user:${PASSWORD}@host/database")
        elif not (self.query or "").strip():
            raise ValueError("`url` needs a `query`, such as 'select * from ten_minutes'")
        return self

    @field_validator("timezone")
    @classmethod
    def _zone_exists(cls, name: str | None) -> str | None:
        try:
            ZoneInfo("UTC" if name is None else name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is no time zone; use a name like Europe/Lisbon") from None
        return name

    @field_validator("encoding")
    @classmethod
    def _encoding_exists(cls, name: str | None) -> str | None:
        try:
            "a".encode("utf-8" if name is None else name)
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is no encoding; use a name like cp1252 or gbk") from None
        return name

    @field_validator("turbine_pattern")
    @classmethod
    def _pattern_has_a_group(cls, pattern: str | None) -> str | None:
        try:
            if pattern is not None and not re.compile(pattern).groups:
                raise ValueError("put the turbine's name in brackets, as in 'unit_(\\d+)'")
        except re.error as error:
            raise ValueError(f"{pattern!r} is no regular expression: {error}") from None
        return pattern


def is_url(text: str) -> bool:
    """Whether `text` names a database and not a file."""
    return bool(_URL.match(text))


def _without_login(url: str) -> str:
    scheme, separator, rest = url.partition("://")
    if scheme.startswith("sqlite"):
        return f"sqlite://{rest}"
    login, _, place = rest.rpartition("@")
    # After a question mark, an @ may be inside the password, and so may what follows it.
    place = "" if "?" in login else re.split(r"[?;]|:(?!\d+/|\$\{\w+\}/)", place)[0]
    return scheme.partition("+")[0] + separator + place


def checked_source(**settings: object) -> Source:
    """A source from settings typed on the command line."""
    try:
        return Source.model_validate(settings)
    except ValidationError as error:
        first = error.errors()[0]
        problem = first["msg"].removeprefix("Value error, ")
        if first["type"] == "extra_forbidden":
            names = [name for name in Source.model_fields if name not in {"kind", *WHEREABOUTS}]
            problem = f"no such setting; there are {', '.join(names)}"
        raise InputError(": ".join([*map(str, first["loc"][:1]), f"{problem}."])) from None
