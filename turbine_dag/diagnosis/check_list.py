"""The check list and its Pareto tiers (Hsu et al. 2020, section IV-C)."""

import polars as pl

from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.diagnosis.tables import CHECK_LIST, TIERS
from turbine_dag.errors import MissingDataError


def check_list(
    stoppages: pl.DataFrame, failures: pl.DataFrame, settings: DiagnosisSettings
) -> pl.DataFrame:
    """`check_list`: fault stoppages by root cause or, if there are none, the logbook by remark.

    A cause that straddles a tier's limit goes where most of it lies.
    """
    cases = stoppages.filter(category="fault").select(
        "turbine",
        "component",
        "hours",
        code="root_code",
        cause=pl.coalesce("root_message", "root_code"),
    )
    if cases.is_empty():
        cases = failures.select(
            "turbine",
            "component",
            hours="downtime_hours",
            code=pl.lit(None, pl.String),
            cause=pl.coalesce("remark", "component"),
        )
    if cases.is_empty():
        raise MissingDataError(
            "The check list needs an alarm log with fault stoppages, or a failure logbook."
        )
    count, hours = pl.col("cases"), pl.col("hours")
    middle = (count.cum_sum() - count / 2) / count.sum()
    tier = (middle > settings.short_term_share).cast(int) + (middle > settings.mid_term_share)
    causes = (
        cases.group_by(pl.coalesce("code", "cause").alias("kind"), "component")
        .agg(
            pl.col("code").first(),
            pl.col("cause").mode().min(),
            cases=pl.len(),
            turbines=pl.col("turbine").n_unique(),
            hours=pl.when(hours.count() > 0).then(hours.sum().round(6)),
        )
        .sort(-count.cast(int), -hours, "kind", "component", nulls_last=True)
        .with_row_index("rank", offset=1)
        .with_columns(
            downtime_rank=hours.rank("ordinal", descending=True),
            cumulative_share=(count.cum_sum() / count.sum()).round(9),
            tier=tier.replace_strict(dict(enumerate(TIERS))),
        )
    )
    return CHECK_LIST.conform(causes)
