"""Daily means of valid values."""

import polars as pl
import polars.selectors as cs

from turbine_dag.quality.settings import QualitySettings
from turbine_dag.signals import signal
from turbine_dag.tables import DAILY_AGGREGATES, STEPS_PER_DAY


def daily_means(valid_scada: pl.DataFrame, settings: QualitySettings | None = None) -> pl.DataFrame:
    """`daily_aggregates`. A mean is over the values that exist, so a gap never lowers it."""
    enough = (settings or QualitySettings()).min_coverage * STEPS_PER_DAY
    signals = valid_scada.select(cs.float()).columns
    has_value = pl.any_horizontal(pl.lit(False), *(pl.col(s).is_not_null() for s in signals))
    thin = [
        pl.when(pl.col(f"rows of {s}").is_between(1, enough, "left")).then(pl.lit(s))
        for s in signals
    ]
    days = (
        valid_scada.with_columns(_has_value=has_value)
        .group_by("turbine", date=pl.col("time").dt.date())
        .agg(
            *(_mean(name) for name in signals),
            *(pl.col(name).count().alias(f"rows of {name}") for name in signals),
            rows=pl.len(),
            valid_rows=pl.col("_has_value").sum(),
        )
        .with_columns(
            is_complete=pl.col("valid_rows") >= enough,
            incomplete_signals=pl.concat_list(pl.lit(None, pl.String), *thin).list.drop_nulls(),
        )
        .drop(f"rows of {name}" for name in signals)
    )
    return DAILY_AGGREGATES.conform(days)


def _mean(name: str) -> pl.Expr:
    entry, value = signal(name), pl.col(name)
    if entry.kind == "direction":
        angle = value.radians()
        mean = pl.arctan2(angle.sin().mean(), angle.cos().mean()).degrees().round(6)
        is_signed = entry.range is not None and entry.range[1] <= 180
        return (mean if is_signed else mean % 360).alias(name)
    # Rounding hides the order of summation, so that a day is the same however it was batched.
    return value.mean().round_sig_figs(10)
