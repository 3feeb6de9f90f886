"""Centre lines, σ zones and the Western Electric run rules.

A raw temperature chart alarms on summer and on wind, so a component's centre line is what the
model of normal behaviour expects of it, as in the early warning. Where there is no model, as
without power, the centre line is flat.
"""

from collections.abc import Callable
from datetime import date

import polars as pl

from turbine_dag.control_charts.settings import ControlChartSettings
from turbine_dag.control_charts.tables import CHARTED_YEARS, CONTROL_CHARTS, RULES
from turbine_dag.errors import MissingDataError, no_source
from turbine_dag.normal_behaviour.fleet import components, predict_farm, summarise_farm
from turbine_dag.normal_behaviour.residuals import residual_rows
from turbine_dag.normal_behaviour.tables import RESIDUALS
from turbine_dag.normal_behaviour.watched import SENSOR, needed, runs_of
from turbine_dag.schema import UTC_TIME, Table
from turbine_dag.signals import known_signals
from turbine_dag.years import first_due_year, from_year, year_versions

_MAD_TO_SIGMA = 1.4826
_LONGEST_RUN = 8
_KEY = (*SENSOR, "date")
_DEVIATION = pl.col("value") - pl.col("expected")
_HAS_SPREAD = pl.col("sigma") > 1e-9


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
    return chart_years(daily, settings, train_until, residuals)[CONTROL_CHARTS]


def chart_years(
    daily: pl.DataFrame,
    settings: ControlChartSettings,
    train_until: date | None,
    residuals: pl.DataFrame | None,
    earlier: Callable[[Table], pl.DataFrame] = Table.empty,
) -> dict[Table, pl.DataFrame]:
    """`earlier` gives what was last charted with these settings. Its closed years are kept."""
    if daily.is_empty():
        raise no_source("scada", "SCADA data")
    full_day = pl.col("rows").cum_max().over("turbine")
    days = (
        daily.sort("turbine", "date")
        .filter(pl.col("valid_rows") >= settings.min_day_share * full_day)
        .with_columns(is_baseline=_is_baseline(settings, train_until))
    )
    residuals = _residuals_of(days, train_until) if residuals is None else residuals
    above = residuals.select(*_KEY, above=pl.col("measured") - pl.col("expected")).drop_nulls()
    baselines = _baselines(days, above, settings)
    if baselines.is_empty():
        raise MissingDataError(
            f"No signal has the {settings.min_baseline_days} days of data that a "
            "baseline needs, in the first half of its record or before `train_until`."
        )
    # A baseline that changes reaches back to its turbine's first day.
    starts = days.group_by("turbine").agg(pl.min("date"))
    inputs = {"days": days, "residuals": above, "baselines": baselines.join(starts, on="turbine")}
    versions = year_versions(inputs)
    is_open = from_year(first_due_year(versions, earlier(CHARTED_YEARS)))
    values = _daily_values(days.filter(is_open))
    points = (
        _points(values, above.filter(is_open), baselines.filter(_HAS_SPREAD))
        .with_columns(expected=pl.coalesce("expected", "centre"))
        .with_columns(z=_DEVIATION / pl.col("sigma"))
    )
    kept = earlier(CONTROL_CHARTS).remove(is_open)
    # A run may have begun in the kept years.
    lead_in = kept.filter(runs_of(*SENSOR).diff(-_LONGEST_RUN).ne_missing(0))
    charted = (
        CONTROL_CHARTS.conform(pl.concat([lead_in, CONTROL_CHARTS.conform(points)]))
        .with_columns(rule=broken_rule(pl.col("z")).over(runs_of(*SENSOR)))
        .filter(is_open)
    )
    charts = CONTROL_CHARTS.conform(pl.concat([kept, CONTROL_CHARTS.conform(charted)]))
    return {CONTROL_CHARTS: charts, CHARTED_YEARS: versions}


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

    tests = run(1, 1, 3), run(2, 3, 2), run(4, 5, 1), run(_LONGEST_RUN, _LONGEST_RUN, 0)
    return pl.coalesce(
        pl.when(test).then(pl.lit(rule, pl.Enum(RULES)))
        for test, rule in zip(tests, RULES, strict=True)
    )


def _baselines(
    days: pl.DataFrame, above: pl.DataFrame, settings: ControlChartSettings
) -> pl.DataFrame:
    """Each chart's `sigma`, and its `centre` unless it `is_modelled`."""
    components = [entry.name for entry in known_signals(days.columns) if entry.component]
    modelled = above.filter(runs_of(*SENSOR).is_first_distinct()).select(SENSOR).unique()
    days = days.filter("is_baseline")
    values = _daily_values(days)
    series = (
        values.select(SENSOR)
        .unique()
        .join(modelled.with_columns(is_modelled=True), on=SENSOR, how="left")
        .with_columns(pl.col("is_modelled").fill_null(False) & pl.col("signal").is_in(components))
    )
    above = above.filter(pl.col("date").is_in(days["date"].unique().implode()))
    return (
        _points(values, above, series)
        .with_columns(centre=pl.col("value").median().over(SENSOR))
        .with_columns(expected=pl.coalesce("expected", "centre"))
        .group_by(SENSOR)
        .agg(
            pl.col("is_modelled", "centre").first(),
            sigma=_MAD_TO_SIGMA * _DEVIATION.abs().median(),
            days=pl.len(),
        )
        .filter(pl.col("days") >= settings.min_baseline_days)
    )


def _points(values: pl.DataFrame, above: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """The days of each of `series`. One that `is_modelled` has only those with an `expected`."""
    return (
        values.join(series, on=SENSOR)
        .join(above, on=_KEY, how="left")
        .with_columns(expected=pl.when("is_modelled").then(pl.col("value") - pl.col("above")))
        .filter(~pl.col("is_modelled") | pl.col("expected").is_not_null())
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
    )
