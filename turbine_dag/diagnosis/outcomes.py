"""Abnormal days as spells, and beside what the logs recorded: the only outside check on them."""

from datetime import timedelta

import polars as pl

from turbine_dag.diagnosis.tables import FAILURE_HORIZON_DAYS
from turbine_dag.events.spans import is_within
from turbine_dag.signals import signal

_SPELL_GAP = timedelta(days=14)


def with_outcomes(
    labels: pl.DataFrame,
    bearing: str,
    stoppages: pl.DataFrame,
    coverage: pl.DataFrame,
    failures: pl.DataFrame,
) -> pl.DataFrame:
    """`state_labels` with `has_fault_stop` and `is_before_failure` filled in."""
    day, horizon = pl.col("date"), timedelta(days=FAILURE_HORIZON_DAYS)
    noon = day.cast(pl.Datetime("us")).dt.replace_time_zone("UTC") + timedelta(hours=12)
    labels = labels.sort("turbine", "date")
    stops = stoppages.filter(category="fault").select(
        "turbine", date=pl.col("start_time").dt.date(), has_stopped=True
    )
    is_known = pl.lit(failures.height > 0) & (day + horizon <= day.max())
    if component := signal(bearing).component:
        failures = failures.filter(component=component)
    failed = failures.select("turbine", failed=pl.col("time").dt.date()).sort("turbine", "failed")
    return (
        labels.with_columns(is_logged=is_within(labels.select("turbine", time=noon), coverage))
        .join(stops.unique(), on=["turbine", "date"], how="left", maintain_order="left")
        .join_asof(
            failed,
            left_on="date",
            right_on="failed",
            by="turbine",
            strategy="forward",
            tolerance=horizon,
            check_sortedness=False,
        )
        .with_columns(
            has_fault_stop=pl.when("is_logged").then(pl.col("has_stopped").is_not_null()),
            is_before_failure=pl.when(is_known).then(pl.col("failed").is_not_null()),
        )
        .select(labels.columns)
    )


def abnormal_spells(labels: pl.DataFrame) -> pl.DataFrame:
    """Runs of a turbine's abnormal days that are at most a fortnight apart, the latest first."""
    day = pl.col("date")
    return (
        labels.filter("is_abnormal")
        .sort("turbine", "date")
        .group_by("turbine", spell=(day.diff() > _SPELL_GAP).fill_null(True).cum_sum())
        .agg(first=day.min(), last=day.max(), days=pl.len(), excess_c=pl.col("excess_c").median())
        .drop("spell")
        .sort("last", "turbine", descending=[True, False])
    )
