"""What a report section may look at: the lake's tables and the farm's settings."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any, TypeVar, cast

import polars as pl

from turbine_dag.ingest.tables import TURBINES
from turbine_dag.schema import Table
from turbine_dag.section import Section
from turbine_dag.tables import ANALYSIS_STATUS, LOG_COVERAGE

SomeSection = TypeVar("SomeSection", bound=Section)
Result = TypeVar("Result")

CHARTED = timedelta(days=730)
"""How much of a turbine's daily history its page carries, however long the record grows."""


class ReportData:
    def __init__(self, scan: Callable[..., pl.LazyFrame], sections: Mapping[str, Section]) -> None:
        self._scan, self._sections = scan, sections
        self._results: dict[tuple[object, ...], tuple[Any, set[str]]] = {}
        self._read: set[str] = set()

    def scan(self, table: Table, *part: Any, **named: Any) -> pl.LazyFrame:
        """`scan(table, turbine=None, months=None)`, for tables too large to read whole."""
        rows = self._scan(table, *part, **named)
        self._read.add(table.name)
        return rows

    @contextmanager
    def noting_reads(self) -> Iterator[set[str]]:
        """Gathers the names of the tables that are read meanwhile, or were for what is reused."""
        outer, self._read = self._read, set()
        try:
            yield self._read
        finally:
            outer |= self._read
            self._read = outer

    def settings(self, section: type[SomeSection]) -> SomeSection:
        return cast(SomeSection, self._sections[section.heading])

    def once(self, compute: Callable[..., Result], *arguments: object) -> Result:
        """`compute(data, *arguments)`, remembered: for what every turbine's page needs."""
        key = (compute, *arguments)
        if key not in self._results:
            with self.noting_reads() as read:
                self._results[key] = compute(self, *arguments), read
        result, read = self._results[key]
        self._read |= read
        return cast(Result, result)

    def table(self, table: Table) -> pl.DataFrame:
        return self.once(_read, table)

    def of_turbine(self, table: Table, turbine: str) -> pl.DataFrame:
        return self.once(_by_turbine, table)[turbine]

    def why_incomplete(self, analysis: str) -> str | None:
        reasons = self.table(ANALYSIS_STATUS).filter(analysis=analysis)["reason"]
        return reasons[0] if len(reasons) else None

    @property
    def turbines(self) -> list[str]:
        return self.table(TURBINES)["turbine"].to_list()

    @property
    def latest(self) -> datetime | None:
        """The last time with SCADA data or, without any, with a log."""
        last = self.table(TURBINES)["last_time"].max() or self.table(LOG_COVERAGE)["end_time"].max()
        return cast(datetime | None, last)


def split_by(frame: pl.DataFrame, column: str) -> dict[str, pl.DataFrame]:
    """The rows for each value of `column`. A value that it lacks has an empty frame."""
    parts = frame.partition_by(column, as_dict=True)
    return defaultdict(frame.clear, {value: rows for (value,), rows in parts.items()})


def _read(data: ReportData, table: Table) -> pl.DataFrame:
    return data.scan(table).collect()


def _by_turbine(data: ReportData, table: Table) -> dict[str, pl.DataFrame]:
    return split_by(data.table(table), "turbine")
