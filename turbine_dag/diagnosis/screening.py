"""Cleansing and correlation screening (Hsu et al. 2020, sections III-A and III-B)."""

import polars as pl

from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.diagnosis.tables import CLEANSING, POWER_CORRELATIONS
from turbine_dag.errors import MissingDataError, no_source
from turbine_dag.signals import known_signals
from turbine_dag.tables import STEPS_PER_DAY

POWER = "power_kw"
_MIN_FLEET = 3
_MAD_TO_SIGMA = 1.4826


def recorded(days: pl.DataFrame, name: str) -> bool:
    return name in days.columns and days[name].n_unique() > 2


def usable_days(daily: pl.DataFrame, settings: DiagnosisSettings) -> pl.DataFrame:
    """Days with power and enough rows. A mean of far fewer rows than its day has becomes null."""
    if daily.is_empty():
        raise no_source("scada", "SCADA data")
    if not recorded(daily, POWER):
        raise MissingDataError(f"Diagnosis needs some days of `{POWER}` in the SCADA data.")
    thin = pl.col("incomplete_signals")
    signals = [name for name, dtype in daily.schema.items() if dtype.is_float()]
    return (
        daily.filter(pl.col("valid_rows") >= settings.min_day_share * STEPS_PER_DAY)
        .with_columns(
            pl.when(~(pl.col("is_complete") & thin.list.contains(name))).then(name)
            for name in signals
        )
        .drop_nulls(POWER)
        .sort("turbine", "date")
    )


def cleanse(daily: pl.DataFrame, settings: DiagnosisSettings) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The usable days of the turbines that have enough of them, and the `cleansing` table."""
    days = usable_days(daily, settings)
    period = daily.select((pl.col("date").max() - pl.col("date").min()).dt.total_days() + 1).item()
    kept = days.group_by("turbine").agg(kept_rows=pl.col("valid_rows").sum(), kept_days=pl.len())
    cleansing = (
        daily.group_by("turbine")
        .agg(pl.col("rows").sum())
        .join(kept, on="turbine", how="left")
        .fill_null(0)
        .with_columns(kept_share=pl.col("kept_rows") / (period * STEPS_PER_DAY))
        .with_columns(
            is_kept=(pl.col("kept_share") >= settings.min_kept_share)
            & (pl.col("kept_days") >= settings.min_days)
        )
    )
    if not cleansing["is_kept"].any():
        raise MissingDataError(
            f"No turbine has enough usable days to diagnose: it takes {settings.min_days}, and "
            f"{settings.min_kept_share:.0%} of the farm's period."
        )
    turbines = cleansing.filter("is_kept")["turbine"].to_list()
    return days.filter(pl.col("turbine").is_in(turbines)), CLEANSING.conform(cleansing)


def power_correlations(days: pl.DataFrame, settings: DiagnosisSettings) -> pl.DataFrame:
    """`power_correlations`. A turbine departs only beyond three of the fleet's robust σ, too."""
    levels = [s.name for s in known_signals(days.columns) if s.kind == "level" and s.name != POWER]
    signals = {*levels, *settings.features} & set(days.select(pl.selectors.float()).columns)
    if not signals:
        return POWER_CORRELATIONS.empty()
    r = pl.col("correlation")
    shortfall = (r.median().over("signal") - r) * pl.col("fleet_correlation").sign()
    spread = _MAD_TO_SIGMA * (r - r.median()).abs().median().over("signal")
    correlations = (
        days.group_by("turbine")
        .agg(
            pl.when(pl.col(name).count() >= settings.min_days, pl.col(name).std() > 1e-6)
            .then(pl.corr(name, POWER).round(6))
            .alias(name)
            for name in sorted(signals)
        )
        .unpivot(index="turbine", variable_name="signal", value_name="correlation")
        .filter(r.is_finite())
        .with_columns(fleet_correlation=r.mean().over("signal").round(6))
        .with_columns(is_kept=pl.col("fleet_correlation").abs() > settings.min_correlation)
        .with_columns(
            is_departing=pl.col("is_kept")
            & (pl.len().over("signal") >= _MIN_FLEET)
            & (shortfall > settings.correlation_drop)
            & (shortfall > 3 * spread)
        )
    )
    return POWER_CORRELATIONS.conform(correlations)
