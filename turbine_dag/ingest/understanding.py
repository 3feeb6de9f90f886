"""How stored rows were read: enough to correct them later without their export."""

import math
from datetime import timedelta
from typing import Any, NamedTuple, Self

import polars as pl
from pydantic import BaseModel

from turbine_dag.reading.export import Export
from turbine_dag.reading.lexicon.units import TEMPERATURES
from turbine_dag.reading.meaning.signal_names import unit_of
from turbine_dag.reading.settings import Kind, Source, Stamps
from turbine_dag.tables import STEP


class Origin(NamedTuple):
    """Where a signal's values came from."""

    label: str
    unit: str | None
    """What they were converted from."""


class Understanding(BaseModel):
    settings: dict[str, Any]
    """See `followed_settings`."""
    layout: str
    stamps: Stamps
    stamps_in_header: Stamps | None = None
    uses_timezone: bool
    """False if the export stated its own zone or offsets."""
    interval: timedelta
    """How far a row moves if its stamp turns out to mark the other end. A mean does not."""
    signals: dict[str, Origin]
    ignored: list[str] = []
    """Stored signals that the map has since come to ignore."""
    is_inferred: bool = False
    """Whether all this was worked out afterwards, from a record in format 1."""

    @classmethod
    def of(cls, export: Export, source: Source, interval: timedelta) -> Self:
        """Once its batches are read."""
        found = export.findings

        def shown_unit(name: str) -> str | None:
            return found.units.get(TEMPERATURES if unit_of(name) == "°C" else name)

        return cls(
            settings=followed_settings(source),
            layout=export.layout,
            stamps=found.stamps or "start",
            stamps_in_header=found.stamps_in_header,
            uses_timezone=found.uses_timezone,
            interval=timedelta() if found.is_averaged else interval,
            signals={
                name: Origin(label, unit or shown_unit(name))
                for name, (label, unit) in found.signals.items()
            },
        )

    def source(self, kind: Kind) -> Source:
        return Source(kind=kind, path="", **self.settings)


def followed_settings(source: Source) -> dict[str, Any]:
    """Those of a source's settings that stored rows follow, where they are given."""
    followed = {"timezone", "map", "units", "components"}
    given = source.model_dump(include=followed, exclude_defaults=True)
    return given | ({"stamps": source.stated_stamps} if source.stated_stamps else {})


def interval_of(kind: Kind, rows: pl.DataFrame) -> timedelta:
    """The length of a row's interval, judged as the reader judges it."""
    if kind not in ("scada", "weather"):
        return timedelta()
    gaps = rows["time"].to_physical().head(20_000).unique().sort().diff().drop_nulls()
    if kind == "weather":
        return timedelta(microseconds=gaps.quantile(0.2, "lower") or 0)
    return timedelta(microseconds=math.gcd(*gaps.unique())) if len(gaps) > 1 else STEP
