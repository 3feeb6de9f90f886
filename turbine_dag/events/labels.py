"""Fault labels for 10-minute rows, after Mammadov (2019), section 3.3."""

from datetime import timedelta

import polars as pl

from turbine_dag.events.spans import is_within, stop_spans
from turbine_dag.tables import FAULT_LABELS, MONTH_FORMAT, STEP

_START, _END = pl.col("start_time"), pl.col("end_time")


def fault_spans(events: pl.DataFrame, coverage: pl.DataFrame) -> pl.DataFrame:
    """The first and last row of each fault alarm, rounded outward: 10:19–12:19 is 10:10–12:20."""
    return (
        stop_spans(events, coverage)
        .filter(category="fault")
        .select(
            "turbine",
            _START.dt.truncate(STEP),
            (_END + STEP - timedelta(microseconds=1)).dt.truncate(STEP),
        )
    )


def label_faults(times: pl.DataFrame, faults: pl.DataFrame, coverage: pl.DataFrame) -> pl.DataFrame:
    """`fault_labels` for the turbines and times in `times`, given their `fault_spans`."""
    times = times.select("turbine", "time").sort("turbine", "time")
    is_covered = is_within(times, coverage.with_columns(_START.dt.truncate(STEP)))
    is_fault = pl.when(is_within(times, faults)).then(True).when(is_covered).then(False)
    return FAULT_LABELS.conform(times.with_columns(is_fault=is_fault))


def spans_by_month(spans: pl.DataFrame) -> pl.DataFrame:
    """Each span once for every `month` that it touches, cut to that month."""
    start = pl.col("month")
    return (
        spans.with_columns(month=pl.datetime_ranges(_START.dt.truncate("1mo"), _END, "1mo"))
        .explode("month")
        .select(
            "turbine",
            start.dt.strftime(MONTH_FORMAT),
            start_time=pl.max_horizontal(_START, start),
            end_time=pl.min_horizontal(_END, start.dt.offset_by("1mo") - STEP),
        )
    )
