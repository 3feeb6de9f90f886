"""Compares the log's clock with SCADA's, by when turbines stop and start again."""

import math
from datetime import timedelta

import numpy as np
import polars as pl

from turbine_dag.downtime.tables import LOG_ALIGNMENT
from turbine_dag.operation.readings import LONGEST_WATCHFUL_MINUTES, MONTH, STEP_MINUTES
from turbine_dag.operation.running import is_curtailed, is_running
from turbine_dag.tables import MONTH_FORMAT, NO_DATA, WAITING_FOR_WIND

FURTHEST = timedelta(hours=14)
"""The largest offset of any time zone."""

_LEAST_CHANGE = 0.35
_FEWEST_MATCHES = 2.5
"""A stop gives about 1.3: each of its two edges is usually spread over two rows."""
_TIMES_RIVAL = 2


def align_clocks(states: pl.DataFrame, stops: pl.DataFrame) -> pl.DataFrame:
    """`log_alignment` for the months of one turbine's `states`, given its merged logged `stops`.

    Each change in the share of power lost is held against the change in the share of the row that
    the log calls stopped. Changes, unlike levels, give a long unlogged stop no more weight than a
    short logged one. A shift counts only if it matches twice as well as any that is not next to it.
    """
    minutes = pl.col("time").dt.epoch("s") // 60
    possible, length = pl.col("possible_kw"), pl.col("row_minutes")
    can_tell = ~pl.col("state").is_in([NO_DATA, WAITING_FOR_WIND]) & ~is_curtailed()
    # In a light wind, a running turbine's shortfall is mostly the curve's scatter.
    can_tell &= ~is_running() | (possible > 0.05 * possible.max().over(MONTH))
    lost = pl.when(is_running()).then(1 - pl.col("output_kw") / possible).otherwise(1).clip(0, 1)
    rows = states.select(
        "turbine",
        MONTH,
        minutes.alias("minute"),
        pl.when(length > 20).then(length).otherwise(STEP_MINUTES).alias("length"),
        change=pl.when(can_tell).then(lost).diff().over(MONTH),
    )
    is_edge = (pl.col("change").abs() >= _LEAST_CHANGE) & (
        pl.col("length") <= LONGEST_WATCHFUL_MINUTES
    )
    edges = rows.filter(is_edge).partition_by("month", as_dict=True)
    bounds = stops.select(pl.col("start_time", "end_time").dt.epoch("s") / 60).to_numpy()
    months = rows.select("turbine", "month").unique(maintain_order=True)
    found = [_best_shift(edges.get((month,)), bounds) for month in months["month"]]
    columns = {name: LOG_ALIGNMENT.dtypes[name] for name in ("offset_minutes", "matches")}
    shifts = pl.DataFrame(found, columns, orient="row")
    return months.with_columns(pl.col("month").dt.strftime(MONTH_FORMAT)).hstack(shifts)


def _best_shift(edges: pl.DataFrame | None, stops: np.ndarray) -> tuple[int | None, float]:
    if edges is None or not len(stops):
        return None, 0
    length = int(edges["length"].to_numpy().max())
    step, furthest = math.lcm(length, STEP_MINUTES), FURTHEST // timedelta(minutes=1)
    shifts = np.arange(-furthest, furthest + 1, step)
    totals = np.cumsum(np.diff(stops, axis=1))
    stopped_by = np.column_stack([np.append(0, totals[:-1]), totals]).ravel()

    def stopped_until(offset: int) -> np.ndarray:
        minutes = edges["minute"].to_numpy()[:, None] + shifts + offset
        return np.interp(minutes, stops.ravel(), stopped_by)

    logged_change = (stopped_until(length) - 2 * stopped_until(0) + stopped_until(-length)) / length
    matches = edges["change"].to_numpy() @ logged_change
    best = int(matches.argmax())
    rival = matches[np.abs(shifts - shifts[best]) > step].max()
    is_clear = matches[best] >= max(_FEWEST_MATCHES, _TIMES_RIVAL * rival)
    return int(shifts[best]) if is_clear else None, max(round(float(matches[best]), 1), 0)
