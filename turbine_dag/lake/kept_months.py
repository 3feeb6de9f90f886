"""Keeps what was made of months whose data is the same, so that a new day costs one month."""

from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR

import polars as pl

from turbine_dag.tables import MONTH_FORMAT


@dataclass(frozen=True)
class KeptMonths:
    """Each frame has a `version` for each `month`, or for each `turbine` and `month`."""

    now: pl.DataFrame
    done: pl.DataFrame
    """As they were when the work was last done."""

    @property
    def changed(self) -> pl.DataFrame:
        """The rows of `now` to work on."""
        return self.now.join(self.done, self._key, "anti", maintain_order="left")

    @property
    def same(self) -> pl.DataFrame:
        return self.now.join(self.done, self._key, "semi", maintain_order="left")

    @property
    def gone(self) -> pl.DataFrame:
        """The rows of `done` that no longer hold."""
        return self.done.join(self.now, self._key, "anti", maintain_order="left")

    @property
    def first_changed_year(self) -> int:
        """With nothing `done`, every year counts as changed."""
        if self.done.is_empty():
            return MINYEAR
        months = pl.concat([self.changed["month"], self.gone["month"]])
        return min(months.str.to_date(MONTH_FORMAT).dt.year(), default=MAXYEAR)

    def kept(self, rows: pl.DataFrame, time: str) -> pl.DataFrame:
        """Those of last time's `rows` that still hold."""
        return within(rows, time, self.same)

    @property
    def _key(self) -> list[str]:
        return [name for name in ("turbine", "month", "version") if name in self.now.columns]


def within(rows: pl.DataFrame, time: str, months: pl.DataFrame) -> pl.DataFrame:
    """The rows whose `time`, which may be a date or a month, falls in one of `months`."""
    theirs, ours = pl.col(time), pl.col("month")
    if rows.schema[time] != pl.String:
        theirs, ours = theirs.dt.date().dt.month_start(), ours.str.to_date(MONTH_FORMAT)
    by = ["turbine"] if "turbine" in rows.columns and "turbine" in months.columns else []
    return rows.join(
        months, left_on=[*by, theirs], right_on=[*by, ours], how="semi", maintain_order="left"
    )
