"""Yearly editions of what looks back over the record, so that closed years can be kept.

A calendar year is worked out from its own days and the two years before, whether it arrives day by
day or all at once. A record's first three years are worked out together.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import MINYEAR, date

import polars as pl

from turbine_dag.schema import Column, Table

LOOK_BACK_YEARS = 2


def versions_table(name: str, behind: str) -> Table:
    return Table(
        name,
        f"One row for each input and calendar year behind `{behind}`.",
        [
            Column("year", pl.Int32, "In UTC."),
            Column("input", pl.String, "What was read."),
            Column("version", pl.UInt64, "Of its rows in that year."),
        ],
        key=("year", "input"),
        is_internal=True,
    )


def year_versions(inputs: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The rows of a `versions_table`, from frames that have a `date`."""
    return pl.concat(
        rows.select(year=pl.col("date").dt.year(), version=rows.hash_rows())
        .group_by("year")
        .agg(input=pl.lit(name), version=pl.col("version").sum())
        for name, rows in inputs.items()
    )


@dataclass(frozen=True)
class Edition:
    """It gives the results from its `first` year to its `last`."""

    first: int
    last: int

    def holds(self, time: str = "date") -> pl.Expr:
        return pl.col(time).dt.year().is_between(self.first, self.last)

    def sees(self, time: str = "date") -> pl.Expr:
        return pl.col(time).dt.year().is_between(self.first - LOOK_BACK_YEARS, self.last)

    def has_reached(self, time: str = "date") -> pl.Expr:
        return pl.col(time).dt.year() <= self.last


def first_due_year(now: pl.DataFrame, done: pl.DataFrame | None = None) -> int:
    """The first whose versions differ, or else the latest. With nothing `done`, all are due."""
    if done is None or done.is_empty():
        return MINYEAR
    differing = set(now.iter_rows()) ^ set(done.iter_rows())
    return min([max(now["year"], default=MINYEAR), *(year for year, *_ in differing)])


def from_year(year: int) -> pl.Expr:
    """A test of `date` that lets a scan pass over the files of earlier years."""
    return pl.col("date") >= date(year, 1, 1)


def due_editions(now: pl.DataFrame, done: pl.DataFrame | None = None) -> list[Edition]:
    """The latest, and all from the first year whose versions differ. None without any data."""
    years = sorted(set(now["year"]))
    if not years:
        return []
    editions = [Edition(years[0], years[0] + LOOK_BACK_YEARS)]
    for year in years:
        if year > editions[-1].last:  # A year without data goes with the next.
            editions.append(Edition(editions[-1].last + 1, year))
    changed = first_due_year(now, done)
    return [edition for edition in editions if edition.last >= changed]


def closed(rows: pl.DataFrame, due: list[Edition], time: str = "date") -> pl.DataFrame:
    """Those of last time's `rows` that still hold."""
    return rows.filter(pl.col(time).dt.year() < due[0].first) if due else rows.clear()
