"""From daily predictions to an EWMA chart (Roberts 1959) of each signal's distance from expected.

Windows count judged days, not calendar days, so a baseline survives a long stop.
"""

from collections.abc import Sequence

import polars as pl

from turbine_dag.early_warning.tables import RESIDUALS
from turbine_dag.early_warning.watched import component_of

SERIES = ("turbine", "signal", "repairs")
"""A repair starts a new series."""

BASELINE_DAYS = 365
BASELINE_LAG_DAYS = 30
_FIRST_BASELINE_DAYS = 14
_MEDIAN_DAYS = 5
_HALF_LIFE_DAYS = 4
_SMALLEST_FLEET = 3


def residuals(predictions: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    """The `residuals` table. No row depends on a later day."""
    judged = predictions.filter(pl.col("fault").is_null(), pl.col("modelled").is_not_null())
    signals = [_of_signal(days, repairs) for days in judged.partition_by("signal")]
    return RESIDUALS.conform(pl.concat([RESIDUALS.empty(), *signals]))


def with_baseline(days: pl.DataFrame, series: Sequence[str] = SERIES) -> pl.DataFrame:
    """The median distance from the model over a year that ended a month ago."""
    distance = pl.col("measured") - pl.col("modelled")
    settled = distance.rolling_median(BASELINE_DAYS, min_samples=_FIRST_BASELINE_DAYS)
    first = pl.when(pl.int_range(pl.len()) >= _FIRST_BASELINE_DAYS).then(
        distance.head(_FIRST_BASELINE_DAYS).median()
    )
    baseline = pl.coalesce(settled.shift(BASELINE_LAG_DAYS), first)
    return days.with_columns(baseline=baseline.over(series))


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
    ).with_columns(smoothed=pl.when(expected.is_not_null()).then(smoothed.over(series)))


def _of_signal(days: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    component = days.head(1).select(component_of()).item()
    repaired = repairs.filter(component=component).select("turbine", "repairs", repaired="date")
    days = (
        days.sort("turbine", "date")
        .join_asof(
            repaired, left_on="date", right_on="repaired", by="turbine", check_sortedness=False
        )
        .filter(pl.col("date").ne_missing(pl.col("repaired")))
        .with_columns(pl.col("repairs").fill_null(0))
    )
    return with_smoothed(_with_fleet_shift(with_baseline(days))).select(RESIDUALS.dtypes.names())


def _with_fleet_shift(days: pl.DataFrame) -> pl.DataFrame:
    """The day's median over the fleet, in which the turbine's own vote is replaced by zero.

    So its own drift is never taken out, and in a small fleet one odd neighbour is outvoted.
    """
    own, ranked, size = pl.col("own"), pl.col("ranked"), pl.col("size")
    distance = pl.col("measured") - pl.col("modelled") - pl.col("baseline")
    days = days.with_columns(own=pl.when("is_held_back").then(distance))
    places = {"low": (size - 1) // 2, "high": size // 2}
    middles = (
        days.drop_nulls("own")
        .group_by("date")
        .agg(ranked=own, size=pl.len().cast(pl.Int64))
        .filter(size >= _SMALLEST_FLEET)
        .with_columns(ranked=pl.concat_list(ranked, pl.lit(0.0)).list.sort())
        .select(
            "date",
            *(ranked.list.get(place).alias(name) for name, place in places.items()),
            *(ranked.list.get(place + 1).alias(f"after_{name}") for name, place in places.items()),
        )
    )
    low, high = (
        pl.when(own > pl.col(name)).then(name).otherwise(f"after_{name}") for name in places
    )
    return days.join(middles, on="date", how="left", maintain_order="left").with_columns(
        fleet_shift=pl.when(own.is_not_null()).then(((low + high) / 2).fill_null(0))
    )
