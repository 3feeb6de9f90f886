"""Centre lines, σ zones and the Western Electric run rules.

A raw temperature chart alarms on summer and on wind, so a component's centre line is what the
model of normal behaviour expects of it, as in the early warning. Where there is no model, as
without power, the centre line is flat.
"""

from datetime import date

import polars as pl

from turbine_dag.control_charts.settings import ControlChartSettings
from turbine_dag.control_charts.tables import CONTROL_CHARTS, RULES
from turbine_dag.errors import MissingDataError, no_source
from turbine_dag.normal_behaviour.fleet import components, predict_farm, summarise_farm
from turbine_dag.normal_behaviour.residuals import residual_rows
from turbine_dag.normal_behaviour.tables import RESIDUALS
from turbine_dag.normal_behaviour.watched import needed, runs_of
from turbine_dag.schema import UTC_TIME
from turbine_dag.signals import known_signals

_MAD_TO_SIGMA = 1.4826
_KEY = ("turbine", "signal", "date")


def control_charts(
    daily: pl.DataFrame,
    settings: ControlChartSettings | None = None,
    train_until: date | None = None,
    residuals: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """`control_charts`, from `daily_aggregates`.

    Without `residuals`, the model is fitted to the daily means themselves.
    """
    settings = settings or ControlChartSettings()
    if daily.is_empty():
        raise no_source("scada", "SCADA data")
    full_day = pl.col("rows").cum_max().over("turbine")
    days = (
        daily.sort("turbine", "date")
        .filter(pl.col("valid_rows") >= settings.min_day_share * full_day)
        .with_columns(is_baseline=_is_baseline(settings, train_until))
    )
    residuals = _residuals_of(days, train_until) if residuals is None else residuals
    value, series = pl.col("value"), runs_of("turbine", "signal")
    deviation = value - pl.col("expected")
    charts = (
        _daily_values(days)
        .join(residuals.select(*_KEY, above=pl.col("measured") - pl.col("expected")), _KEY, "left")
        .sort(_KEY)
        .with_columns(
            is_modelled=pl.col("is_component") & (pl.col("above").count().over(series) > 0)
        )
        .filter(~pl.col("is_modelled") | pl.col("above").is_not_null())
        .filter(pl.col("is_baseline").sum().over(series) >= settings.min_baseline_days)
        .with_columns(
            expected=pl.when("is_modelled")
            .then(value - pl.col("above"))
            .otherwise(value.filter("is_baseline").median().over(series))
        )
        .with_columns(
            sigma=_MAD_TO_SIGMA * deviation.filter("is_baseline").abs().median().over(series)
        )
    )
    if charts.is_empty():
        raise MissingDataError(
            f"No signal has the {settings.min_baseline_days} days of data that a "
            "baseline needs, in the first half of its record or before `train_until`."
        )
    return CONTROL_CHARTS.conform(
        charts.filter(pl.col("sigma") > 1e-9)
        .with_columns(z=deviation / pl.col("sigma"))
        .with_columns(rule=broken_rule(pl.col("z")).over(series))
    )


def is_out_of_control(days: pl.DataFrame, settings: ControlChartSettings, unit: str) -> bool:
    """Whether a chart has often been beyond 3 σ lately; a temperature, on the warm side."""
    is_beyond = pl.col("z").abs() > 3
    if unit == "°C":
        is_beyond &= pl.col("value") - pl.col("expected") >= settings.min_excess_c
    return days.tail(settings.recent_days).filter(is_beyond).height >= settings.days_beyond_limit


def broken_rule(z: pl.Expr) -> pl.Expr:
    """The gravest Western Electric rule that each point completes."""

    def run(needed: int, of: int, beyond: int) -> pl.Expr:
        return pl.any_horizontal(
            side & (side.cast(pl.Int32).rolling_sum(of, min_samples=1) >= needed)
            for side in (z > beyond, z < -beyond)
        )

    tests = run(1, 1, 3), run(2, 3, 2), run(4, 5, 1), run(8, 8, 0)
    return pl.coalesce(
        pl.when(test).then(pl.lit(rule, pl.Enum(RULES)))
        for test, rule in zip(tests, RULES, strict=True)
    )


def _is_baseline(settings: ControlChartSettings, train_until: date | None) -> pl.Expr:
    day = (pl.col("date") - pl.col("date").min()).dt.total_days()
    is_past = pl.col("date") < train_until if train_until else day <= day.max() / 2
    return (is_past & (day < settings.baseline_days)).over("turbine")


def _residuals_of(days: pl.DataFrame, train_until: date | None) -> pl.DataFrame:
    rows = days.select("turbine", *needed(days.columns), time=pl.col("date").cast(UTC_TIME))
    try:
        summaries, data_end = summarise_farm(rows)
        _, predictions = predict_farm(summaries, data_end, train_until)
    except MissingDataError:
        return RESIDUALS.empty()
    found = components(predictions, summaries.sensor_days)
    signals = (residual_rows(days) for part in found for days in part.distances.values())
    return pl.concat([RESIDUALS.empty(), *signals])


def _daily_values(days: pl.DataFrame) -> pl.DataFrame:
    """The charted signals. On a complete day, one with few values has a mean that says little."""
    is_thin = pl.col("incomplete_signals").list.contains
    charted = [entry for entry in known_signals(days.columns) if entry.kind == "level"]
    index = ["turbine", "date", "is_baseline"]
    return (
        days.select(
            *index,
            *(pl.when(~(pl.col("is_complete") & is_thin(s.name))).then(s.name) for s in charted),
        )
        .unpivot(index=index, variable_name="signal")
        .cast({"value": pl.Float64})
        .drop_nulls("value")
        .with_columns(is_component=pl.col("signal").is_in([s.name for s in charted if s.component]))
    )
