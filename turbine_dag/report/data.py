"""What a report section may look at: the lake's tables and the farm's settings."""

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cached_property
from typing import TypeVar, cast

import polars as pl

from turbine_dag.ingest.tables import TURBINES
from turbine_dag.schema import Table
from turbine_dag.section import Section
from turbine_dag.tables import ANALYSIS_STATUS, LOG_COVERAGE

SomeSection = TypeVar("SomeSection", bound=Section)


class ReportData:
    def __init__(self, scan: Callable[..., pl.LazyFrame], sections: Mapping[str, Section]) -> None:
        self.scan = scan
        """`scan(table, turbine=None, months=None)`, for tables too large to read whole."""
        self._sections = sections
        self._tables: dict[Table, pl.DataFrame] = {}
        self._by_turbine: dict[Table, dict[tuple[object, ...], pl.DataFrame]] = {}

    def settings(self, section: type[SomeSection]) -> SomeSection:
        return cast(SomeSection, self._sections[section.heading])

    def table(self, table: Table) -> pl.DataFrame:
        if table not in self._tables:
            self._tables[table] = self.scan(table).collect()
        return self._tables[table]

    def of_turbine(self, table: Table, turbine: str) -> pl.DataFrame:
        if table not in self._by_turbine:
            self._by_turbine[table] = self.table(table).partition_by("turbine", as_dict=True)
        return self._by_turbine[table].get((turbine,), self.table(table).clear())

    def why_incomplete(self, analysis: str) -> str | None:
        reasons = self.table(ANALYSIS_STATUS).filter(analysis=analysis)["reason"]
        return reasons[0] if len(reasons) else None

    @cached_property
    def turbines(self) -> list[str]:
        return self.table(TURBINES)["turbine"].to_list()

    @cached_property
    def latest(self) -> datetime | None:
        """The last time with SCADA data or, without any, with a log."""
        last = self.table(TURBINES)["last_time"].max() or self.table(LOG_COVERAGE)["end_time"].max()
        return cast(datetime | None, last)
