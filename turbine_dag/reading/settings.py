"""Where a farm's exports are, and how to read them."""

from typing import Literal

from turbine_dag.section import StrictModel

Kind = Literal["scada", "events", "failures", "weather"]


class Source(StrictModel):
    """One `[[source]]` of farm.toml: files of one kind that are read the same way."""

    kind: Kind
    """What the files hold."""
    path: str
    """A file, a folder or a glob. A relative path starts at the farm's folder."""
    timezone: str | None = None
    """The zone of times that carry no offset."""
    turbine: str | None = None
    """The turbine, where the files do not say."""
    map: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    """Column names, each with our name for it."""
