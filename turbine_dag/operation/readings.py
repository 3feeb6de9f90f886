"""The few signals that a state is told from, and how long each row lasts."""

from datetime import timedelta

import polars as pl

from turbine_dag.tables import STEP

SIGNALS = ("wind_speed_ms", "power_kw", "ambient_temp_c", "power_setpoint_kw")
MONTH = pl.col("time").dt.truncate("1mo").alias("month")
DAY = pl.col("time").dt.date()

STEP_MINUTES = STEP // timedelta(minutes=1)
LONGEST_WATCHFUL_MINUTES = 60
"""Longer rows hide most stops, so they cannot show that a turbine was available."""

_SET_POINT = pl.col("power_setpoint_kw")
_DAY_MINUTES = 24 * 60
_STANDARD_KELVIN = 288.15


def readings(scada: pl.LazyFrame) -> pl.LazyFrame:
    """Only `SIGNALS`, an absent one as null."""
    present = scada.collect_schema()
    return scada.select(
        "turbine",
        "time",
        *((pl.col(s) if s in present else pl.lit(None)).cast(pl.Float64).alias(s) for s in SIGNALS),
    )


def in_standard_air(wind: pl.Expr) -> pl.Expr:
    """The wind that carries the same power at 15 °C, as in IEC 61400-12-1."""
    celsius = pl.coalesce("ambient_temp_c", "farm_temp_c")
    return wind * (_STANDARD_KELVIN / (273.15 + celsius)).cbrt().fill_null(1)


def is_at_set_point(full_kw: pl.Expr) -> pl.Expr:
    """Power sits at a set point that is lower than `full_kw`."""
    share = pl.col("power_kw") / _SET_POINT
    return ((0.98 * full_kw > _SET_POINT) & share.is_between(0.95, 1.1)).fill_null(False)


def is_set_point_steady() -> pl.Expr:
    """Some controllers report a set point that merely follows the power. That one never is."""
    is_same = ((_SET_POINT.shift() == _SET_POINT) & (DAY.shift() == DAY)).fill_null(False)
    return is_same | is_same.shift(-1, fill_value=False)


def with_lengths(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds each of a turbine's rows' `minutes`, and the 10-minute `slots` that it fills.

    Rows that an export lacks must not pass for a longer step, so the step is the month's shortest
    common gap. A day has its own if that is shorter, or if rows so far apart fill the day.
    """
    time, minutes = pl.col("time"), pl.col("minutes")
    # Gaps are taken in pairs, since on the grid 15-minute rows lie 10 and 20 minutes apart.
    pair = time.diff(2).dt.total_minutes() // 2
    common = pl.col("gap").quantile(0.1, "lower")
    own, usual = common.over(DAY), common.over(MONTH)
    fills_day = (pl.len().over(DAY) >= 4) & (pl.len().over(DAY) * own >= 0.9 * _DAY_MINUTES)
    step = pl.when((own < usual) | fills_day).then(own).otherwise(usual).cast(pl.Int64)
    is_regular = (_DAY_MINUTES % minutes == 0) & ((minutes % STEP_MINUTES == 0) | (minutes == 15))
    to_next = (time.shift(-1) - time).dt.total_minutes()
    return (
        rows.with_columns(gap=pl.when(pair <= _DAY_MINUTES).then(pair))
        .with_columns(minutes=step)
        .with_columns(minutes=pl.when(is_regular).then(minutes).otherwise(STEP_MINUTES))
        .with_columns(slots=(pl.min_horizontal(minutes, to_next) / STEP_MINUTES).ceil().cast(int))
        .drop("gap")
    )
