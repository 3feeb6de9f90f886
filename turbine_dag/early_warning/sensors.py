"""Sensors that cannot be believed. Their days raise no alert, and are reported apart."""

from datetime import date

import polars as pl

from turbine_dag.early_warning.tables import SENSOR_PROBLEMS
from turbine_dag.early_warning.watched import AMBIENT, POWER, SENSOR, end_of
from turbine_dag.modelling.fleet import SMALLEST_FLEET, runs_of
from turbine_dag.signals import signal
from turbine_dag.wording import day

_MIN_DAYS = 2
_DISTRUST_DAYS = 5
_AMBIENT_TOLERANCE_C = 4
_USUAL_AFTER_DAYS, _USUAL_WINDOW_DAYS = 14, 730
_SYMPTOMS = {
    "no_reading": "has given empty, frozen or impossible values",
    "implausible": "has been too far from expected to be real",
    "unresponsive": "has not followed the load",
    "erratic": "has jumped about",
    "unlike_neighbours": "has disagreed with the other turbines",
}


def finished_days(predictions: pl.DataFrame, data_end: date) -> pl.DataFrame:
    """The days before `data_end` that say something of a sensor, with its `fault` made final.

    Each sensor's days must stand together and in order, as they do in `daily_predictions`.
    """
    row, fault = pl.col("row"), pl.col("fault")
    days = predictions.filter(
        pl.col("date") < data_end, fault.is_not_null() | pl.col("measured").is_not_null()
    ).with_row_index("row")
    oddness = pl.when(row.is_in(_odd_ambient(days).implode())).then(pl.lit("unlike_neighbours"))
    # A broken sensor passes for sound on some days, so trust in it takes a while to return.
    bad_days = fault.is_not_null().cast(pl.Int32).rolling_sum(_DISTRUST_DAYS, min_samples=1)
    is_distrusted = bad_days.over(runs_of(*SENSOR)) >= _MIN_DAYS
    days = days.with_columns(fault.fill_null(oddness)).with_columns(
        pl.when(is_distrusted).then(fault.forward_fill()).otherwise(fault)
    )
    # An ambient sensor that misreads would make every part look hot.
    misread = days.filter(fault="unlike_neighbours")
    misjudged = days.filter(
        pl.col("date").is_in(misread["date"].implode()), ~pl.col("signal").is_in([AMBIENT, POWER])
    ).join(misread, on=["turbine", "date"], how="semi")
    return days.filter(~row.is_in(misjudged["row"].implode())).drop("row")


def _odd_ambient(days: pl.DataFrame) -> pl.Series:
    """The rows in which an ambient sensor is not as far from the others as it usually is."""
    measured, offset = pl.col("measured"), pl.col("offset")
    usual = offset.rolling_median(_USUAL_WINDOW_DAYS, min_samples=_USUAL_AFTER_DAYS).over("turbine")
    return (
        days.filter(measured.is_not_null(), "is_held_back", signal=AMBIENT)
        .filter(pl.len().over("date") >= SMALLEST_FLEET)
        .with_columns(offset=measured - measured.median().over("date"))
        .filter((offset - usual).abs() > _AMBIENT_TOLERANCE_C)["row"]
    )


def sensor_problems(days: pl.DataFrame) -> pl.DataFrame:
    """The `sensor_problems` table, from `finished_days`. A sensor that never worked has none."""
    sensor, is_bad, when = runs_of(*SENSOR), pl.col("fault").is_not_null(), pl.col("date")
    problems = (
        days.with_columns(
            good_days=(~is_bad).cum_sum().over(sensor), next_day=when.shift(-1).over(sensor)
        )
        .filter(is_bad, pl.col("good_days") > 0)
        .group_by(*SENSOR, "good_days")
        .agg(
            pl.col("fault").last(),
            since=when.first(),
            raised_at=end_of(when.get(_MIN_DAYS - 1, null_on_oob=True)),
            cleared_at=end_of(pl.col("next_day").last()),
        )
        .drop_nulls("raised_at")
    )
    reasons = [
        f"The {signal(name).label} sensor {_SYMPTOMS[fault]} since {day(since)}."
        for name, fault, since in problems["signal", "fault", "since"].rows()
    ]
    return SENSOR_PROBLEMS.conform(
        problems.with_columns(
            alert_id=pl.concat_str(
                *SENSOR, pl.col("raised_at").dt.strftime("%Y%m%d"), separator="-"
            ),
            reason=pl.Series(reasons, dtype=pl.String),
        )
    )
