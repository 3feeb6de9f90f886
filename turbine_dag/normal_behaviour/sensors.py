"""The days on which a sensor cannot be believed. They are reported apart, and never judged."""

import polars as pl

from turbine_dag.normal_behaviour.watched import AMBIENT, is_temperature

MIN_BAD_DAYS = 2
SMALLEST_FLEET = 3

_DAY = ("turbine", "date")
_DISTRUST_DAYS = 5
_AMBIENT_TOLERANCE_C = 4
_USUAL_AFTER_DAYS, _USUAL_WINDOW_DAYS = 14, 730
# A part this far from its model would have tripped the turbine, or be colder than its own air.
_PLAUSIBLE_C = (-40, 40)
_SHOULD_MOVE_C = 8
_UNRESPONSIVE_SHARE = 0.02


def odd_ambient(sensor_days: pl.DataFrame) -> pl.DataFrame:
    """The days on which an ambient sensor is not as far from the others as it usually is."""
    measured, offset = pl.col(AMBIENT), pl.col("offset")
    if AMBIENT not in sensor_days.columns:
        return sensor_days.select(_DAY).clear()
    usual = offset.rolling_median(_USUAL_WINDOW_DAYS, min_samples=_USUAL_AFTER_DAYS).over("turbine")
    return (
        sensor_days.select(*_DAY, measured)
        .drop_nulls()
        .filter(pl.len().over("date") >= SMALLEST_FLEET)
        .with_columns(offset=measured - measured.median().over("date"))
        .filter((offset - usual).abs() > _AMBIENT_TOLERANCE_C)
        .select(_DAY)
    )


def sensor_faults(name: str, sensor_days: pl.DataFrame, predictions: pl.DataFrame) -> pl.DataFrame:
    """Each turbine's days of production, with the `fault` of one sensor, if it has any.

    `predictions` are that signal's `daily_predictions`.
    """
    if name == AMBIENT:
        doubted = odd_ambient(sensor_days).with_columns(doubted=pl.lit("unlike_neighbours"))
    else:
        doubted = _unlike_a_thermometer(
            predictions if is_temperature(name) else predictions.clear()
        )
    fault = pl.col("fault")
    # A broken sensor passes for sound on some days, so trust in it takes a while to return.
    bad_days = fault.is_not_null().cast(pl.Int32).rolling_sum(_DISTRUST_DAYS, min_samples=1)
    return (
        sensor_days.join(doubted, on=_DAY, how="left", maintain_order="left")
        .select(
            *_DAY,
            signal=pl.lit(name),
            fault=pl.when(~pl.col("read").list.contains(name))
            .then(pl.lit("no_reading"))
            .when(pl.col("erratic").list.contains(name))
            .then(pl.lit("erratic"))
            .otherwise("doubted"),
        )
        .with_columns(
            pl.when(bad_days >= MIN_BAD_DAYS)
            .then(fault.forward_fill())
            .otherwise(fault)
            .over("turbine")
        )
    )


def _unlike_a_thermometer(predictions: pl.DataFrame) -> pl.DataFrame:
    measured, modelled = pl.col("measured"), pl.col("modelled")
    should_move = modelled.max() - modelled.min()
    return (
        predictions.filter("is_held_back")
        .group_by(_DAY)
        .agg(
            doubted=pl.when(~(measured - modelled).mean().is_between(*_PLAUSIBLE_C))
            .then(pl.lit("implausible"))
            .when(
                should_move > _SHOULD_MOVE_C,
                measured.max() - measured.min() < _UNRESPONSIVE_SHARE * should_move,
            )
            .then(pl.lit("unresponsive"))
        )
        .drop_nulls()
    )
