"""A step: a function that makes some assets, and a declaration of all that it depends on."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from turbine_dag.lake.names import Partition
from turbine_dag.modelling.store import StoredModel
from turbine_dag.schema import Table
from turbine_dag.section import Section

if TYPE_CHECKING:
    import dagster as dg

    from .given import Given
    from .state import FarmState


@dataclass(frozen=True)
class Files:
    """An asset that is files in the farm, given as a mapping from path to contents."""

    name: str
    description: str


Asset = Table | StoredModel | Files
Grain = Literal["farm", "turbine", "month"]


@dataclass(frozen=True)
class Output:
    """What a step returns."""

    assets: Mapping[Asset, Any]
    """A frame for each table and an object for each model. A table left out is written empty."""
    missing: str | None = None
    """What part of the analysis could not run, and what would let it."""
    notes: Sequence[tuple[str, int]] = ()
    """What was merged, changed or dropped, with the number of rows."""
    metadata: Mapping[str, str | int | float] = field(default_factory=dict)
    """Shown in Dagster."""
    months: Sequence[str] = ()
    """At the month grain, the months that it covers, if not all of `given.months`."""


@dataclass(frozen=True)
class WarningCheck:
    """An asset check that warns, and lets the run go on, when `find` returns any rows."""

    name: str
    description: str
    table: Table
    find: Callable[[pl.DataFrame, Given], pl.DataFrame]
    """Takes the rows of `table` that the step made. The check is shown on its main asset."""


@dataclass(frozen=True, eq=False)
class Step:
    compute: Callable[[Given], Output | Sequence[Output]]
    """At the month grain it may return several outputs, each for some of the months."""
    group: str
    writes: Sequence[Asset]
    """The first is its main asset; the others are drawn after it."""
    reads: Sequence[Asset] = ()
    settings: Sequence[type[Section]] = ()
    farm_files: Sequence[str] = ()
    """Files or folders of the farm, beside farm.toml, that it reads."""
    analysis: str | None = None
    """Its row in `analysis_status`. If a step of an analysis fails, the others still run."""
    grain: Grain = "farm"
    """Whether it runs once, for each turbine with SCADA data, or for each turbine and month."""
    trains: bool = False
    """A step that trains runs again for new settings or on request, but not for new data."""
    warnings: Sequence[WarningCheck] = ()
    inputs: Callable[[FarmState], Mapping[Partition, object]] | None = None
    """Its partitions and what each is made from, if that is finer than all of `reads`."""
    define: Callable[[Step], Sequence[dg.AssetsDefinition]] | None = None
    """Builds its Dagster definitions, if an integration does that."""

    @property
    def name(self) -> str:
        return self.compute.__name__

    def is_partitioned(self, asset: Asset) -> bool:
        """Dagster logs an event for each partition, so by-products of monthly steps have none."""
        return self.grain == "turbine" or (self.grain == "month" and asset is self.writes[0])


def step(
    *,
    group: str,
    writes: Sequence[Asset],
    reads: Sequence[Asset] = (),
    settings: Sequence[type[Section]] = (),
    **options: Any,
) -> Callable[[Callable[[Given], Any]], Step]:
    """Declare a function as a step; the options are the other fields of `Step`."""
    return lambda compute: Step(compute, group, writes, reads, settings, **options)
