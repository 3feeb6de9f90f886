"""States as spans of time: a small table, which is all that most readers need."""

import polars as pl

from turbine_dag.operation.readings import DAY, LONGEST_WATCHFUL_MINUTES
from turbine_dag.operation.running import is_running
from turbine_dag.operation.tables import STATE_SPANS
from turbine_dag.tables import NO_DATA, STEP


def state_spans(states: pl.DataFrame) -> pl.DataFrame:
    """`state_spans`, from `operating_states`."""
    possible = pl.col("possible_kw")
    lost_share = pl.when(possible > 0).then((1 - pl.col("output_kw") / possible).clip(0, 1))
    states = states.with_columns(
        lost_minutes=(lost_share * pl.col("row_minutes")).round(1).fill_null(0),
        is_watched=(pl.col("state") != NO_DATA)
        & pl.col("wind_ms").is_not_null()
        & (pl.col("row_minutes") <= LONGEST_WATCHFUL_MINUTES),
    )
    run = pl.struct("turbine", "state", "is_watched", DAY).rle_id()
    return STATE_SPANS.conform(
        states.group_by(run.alias("run")).agg(
            pl.col("turbine", "state", "is_watched").first(),
            pl.col("row_minutes").max(),
            start_time=pl.col("time").first(),
            end_time=pl.col("time").last() + STEP,
            minutes_lost_first=pl.col("lost_minutes").first(),
            minutes_lost_last=pl.col("lost_minutes").last(),
        )
    )


def running_hours(spans: pl.DataFrame) -> pl.DataFrame:
    """Each turbine's and `date`'s `running_hours`, from `state_spans`."""
    hours = (pl.col("end_time") - pl.col("start_time")).dt.total_hours(fractional=True)
    days = spans.group_by("turbine", date=pl.col("start_time").dt.date())
    return days.agg(running_hours=hours.filter(is_running()).sum().round(6))
