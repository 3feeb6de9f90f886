"""Centre lines, σ zones and the Western Electric run rules.

A raw temperature chart alarms on summer and on wind, so a component's centre line moves with the
day's load and weather, and with whatever the other turbines share.
"""

from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from turbine_dag.control_charts.settings import ControlChartSettings
from turbine_dag.control_charts.tables import CONTROL_CHARTS, RULES
from turbine_dag.errors import MissingDataError, no_source
from turbine_dag.modelling.fleet import median_of_others, runs_of
from turbine_dag.signals import known_signals, signal
from turbine_dag.tables import STEPS_PER_DAY

# One signal for load and one for weather. Two for load would cancel out in the baseline, and send
# the centre line astray on a day when they part, such as one with idle hours.
_CONDITIONS = (("power_kw", "wind_speed_ms"), ("ambient_temp_c",))
_MAD_TO_SIGMA = 1.4826
_IDLE_SHARE = 0.05


def control_charts(
    daily: pl.DataFrame,
    settings: ControlChartSettings | None = None,
    train_until: date | None = None,
) -> pl.DataFrame:
    """`control_charts`, from `daily_aggregates`."""
    settings = settings or ControlChartSettings()
    if daily.is_empty():
        raise no_source("scada", "SCADA data")
    days = daily.filter(pl.col("valid_rows") >= settings.min_day_share * STEPS_PER_DAY)
    days = days.sort("turbine", "date").with_columns(
        is_baseline=_is_baseline(settings, train_until)
    )
    with threadpool_limits(1):  # On matrices this small, BLAS threads only wait for each other.
        turbines = [_centre_lines(own, settings) for own in days.partition_by("turbine")]
    if not any(charts.height for charts in turbines):
        raise MissingDataError(
            f"No signal has the {settings.min_baseline_days} days of 10-minute data that a "
            "baseline needs, in the first half of its record or before `train_until`."
        )
    charts = pl.concat(turbines).with_columns(series=runs_of("turbine", "signal"))
    expected = pl.col("expected")
    deviation = pl.col("value") - expected
    in_baseline = deviation.filter("is_baseline")
    shared = median_of_others(charts, pl.when("is_component").then(deviation)).fill_null(0)
    return CONTROL_CHARTS.conform(
        charts.with_columns(expected + shared)
        .with_columns(expected + in_baseline.median().over("series"))
        .with_columns(sigma=(_MAD_TO_SIGMA * in_baseline.abs().median()).over("series"))
        .filter(pl.col("sigma") > 1e-9)
        .with_columns(z=deviation / pl.col("sigma"))
        .with_columns(rule=broken_rule(pl.col("z")).over("series"))
    )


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


def _centre_lines(days: pl.DataFrame, settings: ControlChartSettings) -> pl.DataFrame:
    """One turbine's signals, each with its `expected` value on the days that can be charted."""
    is_baseline = days["is_baseline"].to_numpy()
    values = _daily_values(days)
    conditions, is_working = _conditions(values, is_baseline)
    expected = np.full((values.width, values.height), np.nan)
    is_component = [signal(name).component is not None for name in values.columns]
    for place, series in enumerate(values):
        value = series.to_numpy()
        rows = np.isfinite(value) & (is_working if is_component[place] else True)
        if (rows & is_baseline).sum() >= settings.min_baseline_days:
            inputs = conditions if is_component[place] else conditions[:, :1]
            weights = _robust_fit(inputs[rows & is_baseline], value[rows & is_baseline])
            expected[place] = np.where(rows, inputs @ weights, np.nan)
    column, row = np.nonzero(np.isfinite(expected))
    return days.select("turbine", "date", "is_baseline")[row].with_columns(
        signal=pl.Series(values.columns, dtype=pl.String).gather(column),
        is_component=pl.Series(is_component, dtype=pl.Boolean).gather(column),
        value=values.to_numpy()[row, column],
        expected=expected[column, row],
    )


def _daily_values(days: pl.DataFrame) -> pl.DataFrame:
    """The charted signals. On a complete day, one with few values has a mean that says little."""
    is_thin = pl.col("incomplete_signals").list.contains
    return days.select(
        pl.when(~(pl.col("is_complete") & is_thin(name))).then(name)
        for name in sorted(s.name for s in known_signals(days.columns) if s.kind == "level")
    )


def _conditions(
    values: pl.DataFrame, is_baseline: NDArray[np.bool_]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """A constant, the load and the weather; and the days of production on which all are known."""
    usable = {value.name for value in values if value.count() > len(value) / 2}
    chosen = (next((name for name in alike if name in usable), None) for alike in _CONDITIONS)
    conditions = np.column_stack(
        [np.ones(len(is_baseline)), *(values[name].to_numpy() for name in chosen if name)]
    )
    is_working = np.isfinite(conditions).all(axis=1)
    if "power_kw" in usable and is_baseline.any():
        power = values["power_kw"].fill_null(0).to_numpy()
        is_working &= power > _IDLE_SHARE * np.quantile(power[is_baseline], 0.95)
    return conditions, is_working


def _robust_fit(inputs: NDArray[np.float64], value: NDArray[np.float64]) -> NDArray[np.floating]:
    """Least squares, refitted without its outliers: a baseline may hold a fault of its own."""
    keep = np.ones(len(value), dtype=bool)
    for _ in range(3):
        weights = np.linalg.lstsq(inputs[keep], value[keep])[0]
        error = np.abs(value - inputs @ weights)
        keep = error <= 3 * _MAD_TO_SIGMA * np.median(error)
    return weights
