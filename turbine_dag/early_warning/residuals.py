"""From daily predictions to an EWMA chart (Roberts 1959) of each signal's distance from expected.

Windows count judged days, not calendar days, so a baseline survives a long stop.
"""

from collections.abc import Sequence

import polars as pl

from turbine_dag.early_warning.tables import RESIDUALS
from turbine_dag.early_warning.watched import SENSOR, component_of
from turbine_dag.modelling.fleet import median_of_others, runs_of

SERIES = (*SENSOR, "repairs")
"""A repair starts a new series."""

BASELINE_DAYS = 365
BASELINE_LAG_DAYS = 30
_FIRST_BASELINE_DAYS = 14
_MEDIAN_DAYS = 5
_HALF_LIFE_DAYS = 4


def residuals(days: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    """The `residuals` table, from `finished_days`. No row depends on a later day."""
    days = days.filter(pl.col("fault").is_null(), pl.col("modelled").is_not_null()).drop("fault")
    days = with_baseline(_with_repairs(days, repairs))
    distance = pl.when("is_held_back").then(
        pl.col("measured") - pl.col("modelled") - pl.col("baseline")
    )
    # A turbine votes zero on itself: its own drift is never taken out, and in a small fleet one
    # odd neighbour is outvoted.
    fleet_shift = median_of_others(days, distance, own_vote=0)
    return RESIDUALS.conform(with_smoothed(days.with_columns(fleet_shift=fleet_shift)))


def with_baseline(days: pl.DataFrame, series: Sequence[str] = SERIES) -> pl.DataFrame:
    """The median distance from the model over a year that ended a month ago."""
    distance = pl.col("measured") - pl.col("modelled")
    settled = distance.rolling_median(BASELINE_DAYS, min_samples=_FIRST_BASELINE_DAYS)
    first = pl.when(pl.int_range(pl.len()) >= _FIRST_BASELINE_DAYS).then(
        distance.head(_FIRST_BASELINE_DAYS).median()
    )
    baseline = pl.coalesce(settled.shift(BASELINE_LAG_DAYS), first)
    return days.with_columns(baseline=baseline.over(runs_of(*series)))


def with_smoothed(days: pl.DataFrame, series: Sequence[str] = SERIES) -> pl.DataFrame:
    """A running median comes first, so that one or two wild days raise nothing."""
    expected = pl.col("expected")
    smoothed = (
        (pl.col("measured") - expected)
        .fill_null(0)
        .rolling_median(_MEDIAN_DAYS)
        .fill_null(0)
        .ewm_mean(half_life=_HALF_LIFE_DAYS, adjust=False)
    )
    return days.with_columns(
        expected=pl.col("modelled") + pl.col("baseline") + pl.col("fleet_shift")
    ).with_columns(smoothed=pl.when(expected.is_not_null()).then(smoothed.over(runs_of(*series))))


def _with_repairs(days: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    """Adds how often the component had been repaired, and leaves out the days of repairs."""
    days = days.with_columns(sensor=runs_of(*SENSOR))
    repaired = (
        days.group_by("sensor")
        .agg(pl.col(SENSOR).first())
        .with_columns(component=component_of())
        .join(repairs, on=["turbine", "component"])
        .select("sensor", "repairs", repaired="date")
        .sort("sensor", "repaired")
    )
    return (
        days.join_asof(
            repaired, left_on="date", right_on="repaired", by="sensor", check_sortedness=False
        )
        .filter(pl.col("date").ne_missing(pl.col("repaired")))
        .with_columns(pl.col("repairs").fill_null(0))
    )
