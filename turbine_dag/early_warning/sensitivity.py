"""How small a drift would be caught: ramps injected into the farm's own signals.

A signal is no input to its own model, and no edition in force has seen the last 60 days. So adding
a ramp to the daily means gives the same result as adding it to the exports.
"""

from datetime import date, timedelta

import polars as pl

from turbine_dag.early_warning.episodes import with_limits
from turbine_dag.early_warning.residuals import (
    BASELINE_DAYS,
    BASELINE_LAG_DAYS,
    SERIES,
    with_baseline,
    with_smoothed,
)
from turbine_dag.early_warning.tables import SENSITIVITY
from turbine_dag.early_warning.watched import POWER, bad_direction

RAMP_DAYS = 60
RELIABLE_SHARE = 0.9

_SIZES = (2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 15.0, 20.0, 30.0)
_CASES = 20
_LATEST = timedelta(days=365 + RAMP_DAYS)
_HISTORY_DAYS = BASELINE_DAYS + BASELINE_LAG_DAYS + 40  # And time for the EWMA to settle.


def sensitivity(residuals: pl.DataFrame, limits: pl.DataFrame) -> pl.DataFrame:
    """The `sensitivity` table, from starting days spread over the turbines and the last year."""
    tests = [_of_signal(days, limits) for days in residuals.partition_by("signal")]
    return SENSITIVITY.conform(pl.concat([SENSITIVITY.empty(), *tests]))


def smallest_caught(tests: pl.DataFrame) -> pl.DataFrame:
    """For each signal, the smallest `size` caught in nine cases of ten; null if none was."""
    is_reliable = pl.col("caught") >= RELIABLE_SHARE * pl.col("cases")
    return tests.group_by("signal", "unit", "cases", maintain_order=True).agg(
        pl.col("size").filter(is_reliable).min()
    )


def _of_signal(days: pl.DataFrame, limits: pl.DataFrame) -> pl.DataFrame:
    judged = with_limits(days, limits)
    is_power = days["signal"][0] == POWER
    elapsed = (pl.col("date") - pl.col("start")).dt.total_days() + 0.5
    ramp = (elapsed / RAMP_DAYS).clip(0) * pl.col("size")
    injected = (
        _starts(judged)
        .join(days, on=SERIES)
        .filter(elapsed < RAMP_DAYS)
        .sort("case", "date")
        .filter(pl.int_range(pl.len(), 0, -1).over("case") <= _HISTORY_DAYS + RAMP_DAYS)
        .join(judged.select("turbine", "date", "excess_limit"), on=["turbine", "date"], how="left")
        .join(pl.DataFrame({"size": _SIZES}), how="cross")
        .sort("case", "size", "date")
        .with_columns(
            pl.col("measured") * (1 - ramp / 100) if is_power else pl.col("measured") + ramp
        )
    )
    trial = ("case", "size")
    return SENSITIVITY.conform(
        with_smoothed(with_baseline(injected, trial), trial)
        .filter(elapsed > 0)
        .group_by("signal", *trial)
        .agg(is_caught=_is_beyond().any())
        .group_by("signal", "size")
        .agg(cases=pl.len(), caught=pl.col("is_caught").sum())
        .with_columns(unit=pl.lit("%" if is_power else "°C"))
    )


def _is_beyond() -> pl.Expr:
    return bad_direction() * pl.col("smoothed") > pl.col("excess_limit")


def _starts(judged: pl.DataFrame) -> pl.DataFrame:
    """Days followed by 60 without a repair, in which the untouched signal keeps to its limit."""
    when, ramp = pl.col("date"), pl.duration(days=RAMP_DAYS)
    next_excursion = pl.when(_is_beyond()).then(when).backward_fill().fill_null(date.max)
    possible = judged.filter(
        (when + ramp <= pl.min_horizontal(when.max(), next_excursion)).over(SERIES),
        when >= when.max() - _LATEST,
    )
    chosen = possible.sample(min(_CASES, possible.height), seed=0)
    return chosen.select(*SERIES, start="date").with_row_index("case")
