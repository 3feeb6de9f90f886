"""Each day's measured and modelled means, and the days on which a sensor cannot be believed."""

import numpy as np
import polars as pl

from turbine_dag.early_warning.conditions import steady_hours
from turbine_dag.early_warning.normal_behaviour import NormalBehaviour
from turbine_dag.early_warning.tables import DAILY_PREDICTIONS
from turbine_dag.early_warning.watched import POWER
from turbine_dag.tables import MONTH_FORMAT, STEPS_PER_DAY

_MIN_HOURS = 3
_MIN_ROWS = 18
_MIN_VALID_SHARE = 0.25
# A part this far from its model would have tripped the turbine, or be colder than its own air.
_PLAUSIBLE_C = (-30, 40)
_ERRATIC_C = 15
_SHOULD_MOVE_C = 2
_UNRESPONSIVE_SHARE = 0.05


def predict_days(scada: pl.DataFrame, model: NormalBehaviour) -> pl.DataFrame:
    """`daily_predictions` from one turbine's valid values."""
    signals = list(model.weights)
    hours = steady_hours(scada, signals, model.speed_signal, model.full_set_point)
    hourly = pl.DataFrame(
        {
            "signal": pl.Series(signals).gather(np.repeat(range(len(signals)), len(hours.days))),
            "date": np.tile(hours.days, len(signals)),
            "measured": np.concatenate([hours.measured[name] for name in signals]),
            "modelled": np.concatenate([model.predict(hours, name) for name in signals]),
        }
    )
    days = _readings(scada, [*signals, *model.inputs]).join(
        _by_day(hourly.drop_nans()), on=["signal", "date"], how="left"
    )
    return DAILY_PREDICTIONS.conform(
        days.with_columns(
            turbine=pl.lit(scada["turbine"][0]),
            measured=_rounded(
                pl.when(pl.col("signal").is_in(model.inputs))
                .then("whole_day")
                .otherwise("measured")
            ),
            modelled=_rounded(pl.col("modelled")),
            is_held_back=pl.col("date") >= model.schedule.starts[0].item(),
            fault=pl.when("is_silent").then(pl.lit("no_reading")).otherwise("fault"),
        )
    )


def within_months(days: pl.DataFrame, months: pl.DataFrame) -> pl.DataFrame:
    """The days that fall in one of `months`, each given as a turbine and YYYY-MM."""
    return days.join(
        months,
        left_on=["turbine", pl.col("date").dt.truncate("1mo")],
        right_on=["turbine", pl.col("month").str.to_date(MONTH_FORMAT)],
        how="semi",
        maintain_order="left",
    )


def _rounded(mean: pl.Expr) -> pl.Expr:
    """Hides the order of summing. Means of short decimals often tie, so ties are nudged up."""
    return (mean + 1e-8).round(3)


def _by_day(hourly: pl.DataFrame) -> pl.DataFrame:
    """Each signal's daily means, and a `fault` if no sound thermometer would give its hours."""
    measured, modelled = pl.col("measured"), pl.col("modelled")
    residual = measured - modelled
    fault = (
        pl.when(~residual.mean().is_between(*_PLAUSIBLE_C))
        .then(pl.lit("implausible"))
        .when(
            modelled.std() > _SHOULD_MOVE_C, measured.std() < _UNRESPONSIVE_SHARE * modelled.std()
        )
        .then(pl.lit("unresponsive"))
        .when(residual.std() > _ERRATIC_C)
        .then(pl.lit("erratic"))
    )
    return (
        hourly.group_by("signal", "date")
        .agg(measured.mean(), modelled.mean(), hours=pl.len(), fault=fault)
        .filter(pl.col("hours") >= _MIN_HOURS)
        .with_columns(fault=pl.when(pl.col("signal") != POWER).then("fault"))
    )


def _readings(scada: pl.DataFrame, signals: list[str]) -> pl.DataFrame:
    """For each signal and day of production, whether it was silent and its whole day's mean."""
    absent = [pl.lit(None, pl.Float64).alias(name) for name in signals if name not in scada.columns]
    # Without power, a turbine counts as running if its other sensors report.
    is_running = (pl.col(POWER) > 0).fill_null(pl.any_horizontal(pl.col(signals).is_not_null()))
    rows = scada.with_columns(absent).select(
        *signals, date=pl.col("time").dt.date(), is_running=is_running
    )
    values = pl.col(signals)

    def by_day(frame: pl.DataFrame, name: str, summary: pl.Expr) -> pl.DataFrame:
        days = frame.group_by("date").agg(summary)
        return days.unpivot(index="date", variable_name="signal", value_name=name)

    running = rows.filter("is_running").filter(pl.len().over("date") >= _MIN_ROWS)
    is_silent = values.is_not_null().mean() < _MIN_VALID_SHARE
    whole_day = pl.when(values.count() >= 0.9 * STEPS_PER_DAY).then(values.mean())
    return by_day(running, "is_silent", is_silent).join(
        by_day(rows, "whole_day", whole_day), on=["signal", "date"]
    )
