"""Merges bursts of stopping alarms into stoppages, each with a root cause."""

from datetime import timedelta

import polars as pl

from turbine_dag.events.settings import EventSettings
from turbine_dag.events.spans import number_bursts, stop_spans
from turbine_dag.tables import STOPPAGES, UNCLASSIFIED

# A lost grid or a storm trips a turbine's own protections in the same second, never the reverse.
_CAUSE_ORDER = pl.Enum(
    [
        *("grid", "environment", "fault", "suspended", "maintenance", "requested", "standby"),
        *(UNCLASSIFIED, "no_information", "information"),
    ]
)


def find_stoppages(
    events: pl.DataFrame, coverage: pl.DataFrame, settings: EventSettings | None = None
) -> pl.DataFrame:
    """`stoppages`. The root cause is the burst's first alarm that is more than a state report."""
    within = timedelta(minutes=(settings or EventSettings()).burst_minutes)
    stoppages = (
        number_bursts(stop_spans(events, coverage), within)
        .sort(
            pl.col("category") == "information",
            "start_time",
            pl.col("category").cast(_CAUSE_ORDER),
            pl.col("start_time") - pl.col("end_time"),
            "code",
        )
        .group_by("turbine", "burst")
        .agg(
            pl.col("start_time").min(),
            pl.col("end_time").max(),
            pl.col("category", "component").first(),
            pl.col("is_open").any(),
            root_code=pl.col("code").first(),
            root_message=pl.col("message").first(),
            alarms=pl.len(),
        )
        .with_columns(
            hours=(pl.col("end_time") - pl.col("start_time")).dt.total_hours(fractional=True),
            category=pl.col("category").replace("information", UNCLASSIFIED),
        )
    )
    return STOPPAGES.conform(stoppages)
