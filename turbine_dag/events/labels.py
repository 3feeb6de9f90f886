"""Fault labels for 10-minute rows, after Mammadov (2019), section 3.3."""

from datetime import timedelta

import polars as pl

from turbine_dag.events.spans import END, START, is_within
from turbine_dag.tables import FAULT_LABELS, STEP


def fault_spans(downtime: pl.DataFrame) -> pl.DataFrame:
    """The first and last row of each fault, rounded outward: 10:19–12:19 is 10:10–12:20."""
    return downtime.filter(category="fault").select(
        "turbine",
        START.dt.truncate(STEP),
        (END + STEP - timedelta(microseconds=1)).dt.truncate(STEP),
    )


def label_faults(times: pl.DataFrame, faults: pl.DataFrame, coverage: pl.DataFrame) -> pl.DataFrame:
    """`fault_labels` for the turbines and times in `times`, given their `fault_spans`."""
    times = times.select("turbine", "time").sort("turbine", "time")
    is_covered = is_within(times, coverage.with_columns(START.dt.truncate(STEP)))
    is_fault = pl.when(is_within(times, faults)).then(True).when(is_covered).then(False)
    return FAULT_LABELS.conform(times.with_columns(is_fault=is_fault))
