"""A step: a function that makes some assets, and a declaration of all that it depends on."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

import polars as pl

from turbine_dag.additions.analyses import Addition
from turbine_dag.lake.names import Partition
from turbine_dag.modelling.store import StoredModel
from turbine_dag.schema import Table
from turbine_dag.section import Section


@dataclass(frozen=True)
class Files:
    """An asset that is files in the farm, given as a mapping from path to contents."""

    name: str
    description: str


Asset = Table | StoredModel | Files
Grain = Literal["farm", "turbine", "month"]
PERIOD = ("data from", "data until")
"""Metadata of a step that trains, as YYYY-MM-DD. By default, the record as it then was."""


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
    failed: Mapping[str, str] = field(default_factory=dict)
    """Why each asset failed, in a step whose assets can fail one by one."""
    failed_checks: Mapping[str, str] = field(default_factory=dict)
    """Why each dbt test did not pass."""
    kept_before: int = 0
    """A yearly table's files of earlier years stay as they are, and its frame has the rest."""


Computed = Output | Sequence[Output]
Compute = Callable[[Any], Computed]
"""Takes a `Given`. At the month grain it may return several outputs, each for some months."""


class StepFailedError(Exception):
    """A failure whose message already says where and why."""

    def __init__(self, reason: str, failed_checks: Mapping[str, str] | None = None) -> None:
        super().__init__(reason)
        self.failed_checks = failed_checks or {}


@dataclass(frozen=True)
class WarningCheck:
    """An asset check that warns, and lets the run go on, when `find` returns any rows."""

    name: str
    description: str
    table: Table
    find: Callable[[pl.DataFrame, Any], pl.DataFrame]
    """Takes all the stored rows of `table`, and a `Given`. It is shown on the step's main asset."""


@dataclass(frozen=True, eq=False)
class Step:
    compute: Compute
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
    inputs: Callable[[Any], Mapping[Partition, object]] | None = None
    """From a `FarmState`: its partitions and what each is made from, if finer than all `reads`."""
    dbt_nodes: Callable[[Path], Sequence[tuple[Any, Path]]] | None = None
    """From the farm's folder: its dbt models and tests with their files, if dbt builds it."""
    gathers: Callable[[Asset], bool] | None = None
    """Which assets of a farm's additions it reads too."""
    addition: Addition | None = None
    """The farm's own analysis that it comes from."""

    @property
    def name(self) -> str:
        return self.compute.__name__

    def mistake(self) -> str | None:
        """What is wrong with its declaration, which Dagster would refuse along with all others."""
        lists = self.writes, self.reads, self.settings, self.warnings
        if not (all(isinstance(given, list | tuple) for given in lists) and self.writes):
            return "must give `writes`, `reads`, `settings` and `warnings` as lists, and write one."
        if not all(isinstance(asset, Asset) for asset in (*self.writes, *self.reads)):
            return "must read and write `Table` or `StoredModel` objects, not their names."
        if not all(isinstance(s, type) and issubclass(s, Section) for s in self.settings):
            return "must give `Section` classes as its `settings`."
        if self.grain not in get_args(Grain):
            return f"has the grain {self.grain!r}. Choose from {', '.join(get_args(Grain))}."
        checks = ["schema", "complete", *(warning.name for warning in self.warnings)]
        for name in self.name, self.group, *(asset.name for asset in self.writes), *checks[2:]:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or checks.count(name) > 1:
                return f"cannot use the name {name!r}. Use letters, digits and _, once."
        return None

    def is_partitioned(self, asset: Asset) -> bool:
        """Dagster logs an event for each partition, so by-products of monthly steps have none."""
        return self.grain == "turbine" or (self.grain == "month" and asset is self.writes[0])
