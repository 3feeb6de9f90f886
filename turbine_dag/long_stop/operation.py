"""The paper's six features for each day, and its regression filter (section 3.1.2)."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

from turbine_dag.operation.running import makes_power

SIGNALS = ("wind_speed_ms", "power_kw", "gearbox_oil_temp_c", "gearbox_bearing_temp_c")
CHANNELS = (
    *SIGNALS,
    *(f"{name}_spread" for name in SIGNALS),
    "short_stop_run",
    "recent_key_codes",
)
_FEWEST_ROWS = 100
_NEAR_RATED = 0.95


def without_outliers(
    scada: pl.DataFrame, training_end: datetime, sigmas: float
) -> tuple[pl.DataFrame, int]:
    """One turbine's rows with wind and power nulled where they disagree, and how many those are.

    The line is fitted on the rising part of the power curve before `training_end`, and held
    between zero and the rating: a line through the whole curve would reject every stormy day.
    """
    wind, power = pl.col("wind_speed_ms"), pl.col("power_kw")
    if not {"wind_speed_ms", "power_kw"} <= set(scada.columns):
        return scada, 0
    producing = scada.filter(pl.col("time") < training_end, makes_power(), wind.is_not_null())
    rating = producing["power_kw"].quantile(0.99) or 0
    rising = producing.filter(power < _NEAR_RATED * rating)
    if rising["wind_speed_ms"].n_unique() < 2 or rising.height < _FEWEST_ROWS:
        return scada, 0
    slope, intercept = np.polyfit(rising["wind_speed_ms"], rising["power_kw"], 1)
    residual = power - (intercept + slope * wind).clip(0, rating)
    is_outlier = (residual.abs() > sigmas * rising.select(residual.std()).item()).fill_null(False)
    kept = scada.with_columns(pl.when(~is_outlier).then(pl.col("wind_speed_ms", "power_kw")))
    return kept, scada.select(is_outlier.sum()).item()


def daily_moments(scada: pl.DataFrame) -> pl.DataFrame:
    """Each signal's count, sum and sum of squares over the day that ends at `time`."""
    absent = [pl.lit(None, pl.Float64).alias(name) for name in SIGNALS if name not in scada.columns]
    values = pl.col(SIGNALS)
    return (
        scada.with_columns(absent)
        .group_by("turbine", pl.col("time").dt.truncate("1d") + timedelta(days=1))
        .agg(
            values.count().name.suffix("_count"),
            values.sum().name.suffix("_sum"),
            values.pow(2).sum().name.suffix("_squares"),
        )
    )


def six_features(outlooks: pl.DataFrame, moments: pl.DataFrame) -> pl.DataFrame:
    """Adds the four signals' daily means, and their spread since the last long stop."""

    def so_far(name: str) -> pl.Expr:
        is_after = pl.col("time") - timedelta(days=1) >= pl.col("spell_start")
        return pl.when(is_after).then(name).fill_null(0).cum_sum().over("turbine", "spell_start")

    def spread(name: str) -> pl.Expr:
        mean, squares = (
            so_far(f"{name}_{m}") / so_far(f"{name}_count") for m in ("sum", "squares")
        )
        return (squares - mean**2).clip(0).sqrt().fill_nan(None).alias(f"{name}_spread")

    return (
        outlooks.join(moments, on=["turbine", "time"], how="left", maintain_order="left")
        .with_columns(
            *(
                (pl.col(f"{name}_sum") / pl.col(f"{name}_count")).fill_nan(None).alias(name)
                for name in SIGNALS
            ),
            *map(spread, SIGNALS),
        )
        .select(*outlooks.columns, *CHANNELS[:-2])
    )
