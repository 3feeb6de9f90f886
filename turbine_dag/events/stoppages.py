"""Merges bursts of stopping alarms into stoppages, each with a root cause."""

import polars as pl

from turbine_dag.events.settings import EventSettings
from turbine_dag.events.spans import END, HOURS, START, number_bursts, stop_spans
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
    """`stoppages`, as the log alone tells them."""
    within = (settings or EventSettings()).burst
    return STOPPAGES.conform(merge_bursts(number_bursts(stop_spans(events, coverage), within)))


def merge_bursts(alarms: pl.DataFrame) -> pl.DataFrame:
    """A stoppage for each `burst`, whose root cause is its first alarm that is no state report."""
    return (
        alarms.sort(
            pl.col("category") == "information",
            "start_time",
            pl.col("category").cast(_CAUSE_ORDER),
            START - END,
            "code",
        )
        .group_by("turbine", "burst")
        .agg(
            START.min(),
            END.max(),
            pl.col("category", "component").first(),
            pl.col("is_open").any(),
            root_code=pl.col("code").first(),
            root_message=pl.col("message").first(),
            alarms=pl.len(),
        )
        .with_columns(pl.col("category").replace("information", UNCLASSIFIED), hours=HOURS)
    )
