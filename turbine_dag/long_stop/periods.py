"""Maintenance periods and their four classes, after section 3.1.1 of Yeh et al. (2019)."""

from collections.abc import Iterable
from datetime import timedelta

import polars as pl

from turbine_dag.events.spans import END, HOURS, START, number_bursts
from turbine_dag.long_stop.settings import LongStopSettings
from turbine_dag.long_stop.tables import MAINTENANCE_PERIODS, WATCHED_SPANS
from turbine_dag.operation.running import makes_power
from turbine_dag.tables import STEP

COUNTER = "maintenance_counter_h"
_NO_COUNTER = MAINTENANCE_PERIODS.empty(), WATCHED_SPANS.empty(), 0


def classify_periods(spans: pl.DataFrame, settings: LongStopSettings) -> pl.DataFrame:
    """`maintenance_periods`, from spans with `hours`, `is_open` and perhaps a `cause`."""
    hours, since = pl.col("hours"), START - END.shift().over("turbine")
    return MAINTENANCE_PERIODS.conform(
        spans.sort("turbine", "start_time")
        .with_columns(
            hours_since_previous=since.dt.total_hours(fractional=True),
        )
        .with_columns(
            cycle_hours=hours + pl.col("hours_since_previous"),
            stop_class=1 + pl.sum_horizontal(hours > n for n in settings.class_limits_hours),
            is_long=hours > settings.long_hours,
        )
    )


def are_logged(coverage: pl.DataFrame, settings: LongStopSettings) -> bool:
    """Whether periods come from the alarm log, and not from the counter."""
    if settings.periods_from == "auto":
        return not coverage.is_empty()
    return settings.periods_from == "stoppages"


def periods_from_stoppages(stoppages: pl.DataFrame, settings: LongStopSettings) -> pl.DataFrame:
    """A fault and the repair that follows it at once are one period."""
    counted = stoppages.filter(pl.col("category").is_in(settings.categories))
    periods = (
        number_bursts(counted, timedelta(0))
        .group_by("turbine", "burst")
        .agg(
            START.min(),
            END.max(),
            pl.col("hours").sum(),
            pl.col("is_open").any(),
            cause=pl.coalesce("root_message", "root_code").first(),
        )
        .filter((pl.col("hours") * 60 >= settings.min_minutes) | pl.col("is_open"))
    )
    return classify_periods(periods, settings)


def periods_from_counters(
    scada: Iterable[pl.DataFrame], settings: LongStopSettings
) -> tuple[pl.DataFrame, pl.DataFrame, int]:
    """`periods_from_counter` for a farm, whose `scada` yields one turbine's rows at a time."""
    parts = (periods_from_counter(rows, settings) for rows in scada)
    periods, watched, untaken = zip(_NO_COUNTER, *parts, strict=True)
    return pl.concat(periods), pl.concat(watched), sum(untaken)


def periods_from_counter(
    scada: pl.DataFrame, settings: LongStopSettings
) -> tuple[pl.DataFrame, pl.DataFrame, int]:
    """One turbine's periods, its `watched_spans`, and how many runs were taken for no stop.

    The paper takes every run without a counter reading for a stop. Here it is one only if, for
    most of it, rows kept coming and showed no output: else the logger or the counter was out.
    """
    if COUNTER not in scada.columns or not scada[COUNTER].count():
        return _NO_COUNTER
    time, is_read = pl.col("time"), pl.col(COUNTER).is_not_null()
    is_idle = (~makes_power()).fill_null(True) if "power_kw" in scada.columns else True
    rows = scada.sort("time").filter(is_read.cum_sum() > 0)
    runs = (
        rows.with_columns(
            start_time=pl.when(is_read).then(time + STEP).forward_fill(),
            next_reading=pl.when(is_read).then(time).backward_fill(),
            record_end=time.max() + STEP,
        )
        .filter(~is_read)
        .group_by("turbine", "start_time")
        .agg(
            end_time=pl.coalesce("next_reading", "record_end").first(),
            is_open=pl.col("next_reading").first().is_null(),
            idle_rows=(~is_read & is_idle).sum(),
        )
    )
    stops = runs.filter(2 * pl.col("idle_rows") >= (END - START) / STEP)
    watched = rows.group_by("turbine").agg(start_time=time.min(), end_time=time.max() + STEP)
    return (
        classify_periods(stops.with_columns(hours=HOURS), settings),
        watched,
        runs.height - stops.height,
    )
