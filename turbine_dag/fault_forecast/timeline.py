"""A turbine's signals and targets on an unbroken 10-minute grid.

A forecast is issued when its row ends. By then the row's own fault label is known, although it
is rounded outward. The row in which a fault begins already shows the stop, so it is never one
from which that fault can be warned of.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import polars as pl
import polars.selectors as cs
from numpy.typing import NDArray

from turbine_dag.events.spans import is_within
from turbine_dag.modelling.incidents import count_incidents
from turbine_dag.tables import STEP


@dataclass(frozen=True)
class Timeline:
    rows: pl.DataFrame
    """`turbine`, `time`, `has_data`, `is_fault`, `is_running`, and what lies ahead: the two
    targets `state` and `onset`, `onset_time` and `any_fault`. Those are null without a log."""
    signals: pl.DataFrame
    """Row for row. Kept apart, since an export's columns may have any name."""

    def take(self, rows: NDArray[np.intp]) -> "Timeline":
        return Timeline(self.rows[rows], self.signals[rows] if self.signals.width else self.signals)

    def values(self, names: Sequence[str]) -> NDArray[np.float64]:
        """The named signals, NaN where missing."""
        values = np.full((self.rows.height, len(names)), np.nan)
        for column, name in enumerate(names):
            if name in self.signals.columns:
                values[:, column] = self.signals[name].to_numpy()
        return values

    def ages(self) -> NDArray[np.int64]:
        """How many rows of unbroken data end with each row; 0 in a gap."""
        position = pl.int_range(1, pl.len() + 1)
        last_gap = pl.when(~pl.col("has_data")).then(position).forward_fill().fill_null(0)
        return self.rows.select(position - last_gap).to_series().to_numpy()


Timelines = Callable[[str, datetime, datetime | None], Timeline]
"""Gives a turbine's timeline from a start up to an end, or to its last row. It may hold more."""


def build_timeline(
    scada: pl.DataFrame, labels: pl.DataFrame, stoppages: pl.DataFrame, horizon_rows: int
) -> Timeline:
    """From one turbine's valid SCADA rows, `fault_labels` and `stoppages`.

    A turbine is running normally once it has gone a whole horizon without a stop of any cause.
    So neither a second trip just after a restart, nor an alarm that a technician sets off during
    maintenance, is an onset.
    """
    grid = scada.select("turbine", "time")
    if grid.height:
        span = pl.datetime_range(pl.col("time").min(), pl.col("time").max(), STEP)
        grid = grid.select(pl.col("turbine").first(), time=span)
    signals = grid.join(scada, on=["turbine", "time"], how="left", maintain_order="left")
    signals = signals.select(cs.float())
    has_data = signals.select(pl.any_horizontal(pl.all().is_not_null(), False)).to_series()

    stops = stoppages.with_columns(pl.col("start_time").dt.truncate(STEP))
    fault_starts = stops.filter(category="fault")["start_time"]
    is_fault, time = pl.col("is_fault"), pl.col("time")
    is_down = pl.lit(is_within(grid, stops)) | is_fault.fill_null(False)

    def ahead(flag: pl.Expr) -> pl.Expr:
        """Null unless every row of the horizon is known."""
        return flag.cast(pl.Int32).rolling_max(horizon_rows).shift(-horizon_rows) == 1

    is_onset = time.is_in(fault_starts.implode()) & pl.col("is_running").shift(fill_value=False)
    rows = (
        grid.join(labels.select("time", "is_fault"), on="time", how="left", maintain_order="left")
        .with_columns(
            has_data=has_data if signals.width else False,
            is_running=is_down.cast(pl.Int32).rolling_max(horizon_rows, min_samples=1) == 0,
        )
        .with_columns(
            state=pl.when(is_fault.is_not_null()).then(is_fault.shift(-horizon_rows)),
            any_fault=pl.when(is_fault.is_not_null()).then(ahead(is_fault)),
            onset=pl.when("is_running", is_fault.is_not_null()).then(
                ahead(pl.when(is_fault.is_not_null()).then(is_onset))
            ),
            onset_time=pl.when(is_onset).then(time).shift(-1).backward_fill(),
        )
        .with_columns(onset_time=pl.when("onset").then("onset_time"))
    )
    return Timeline(rows, signals)


def count_onsets(rows: pl.DataFrame) -> int:
    """How many incidents of faults from normal running some rows lead up to."""
    return count_incidents(rows["onset_time"])
