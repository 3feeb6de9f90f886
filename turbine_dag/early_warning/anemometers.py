"""Tells a drifting anemometer from a turbine that makes too little.

Either moves a turbine off its power curve. Only the anemometer also moves its wind against the
neighbours'. Wakes move that too, but leave the power curve alone, so it takes both.
"""

import polars as pl

from turbine_dag.early_warning.tables import COMPARISONS
from turbine_dag.normal_behaviour.residuals import LASTING_WINDOWS, smoothed
from turbine_dag.normal_behaviour.sisters import among_others
from turbine_dag.normal_behaviour.watched import WIND

_LIMIT_PCT, _SLACK_PCT = 5, 2
_POWER_PER_WIND = 2.2
"""Below rated wind, power changes by about this many per cent for one of wind."""
_LEAST_WIND_MS = 4
_REFERENCE_DAYS = 60
_DRIFT_WINDOWS = {"all": 45}
"""A fortnight's wind from one side can move a turbine in a wake as far as a drift does."""


def wind_errors(power: pl.DataFrame, sensor_days: pl.DataFrame) -> pl.DataFrame:
    """For power's `distances`: how much too high the wind reads, by each witness, in per cent."""
    wind = pl.col(WIND) if WIND in sensor_days.columns else pl.lit(None, pl.Float64).alias(WIND)
    winds = sensor_days.select("turbine", "date", wind, turbine_type=0).drop_nulls()
    others = among_others(winds, pl.col(WIND))
    around = (pl.col("lower") + pl.col("upper")) / 2
    ratio = pl.col("ratio")
    so_far = ratio.rolling_median(_REFERENCE_DAYS, min_samples=1)
    reference = pl.when(pl.int_range(pl.len()) < _REFERENCE_DAYS).then(so_far).forward_fill()
    winds = (
        winds.hstack(others)
        .filter(pl.col("others") >= 2, around >= _LEAST_WIND_MS)
        .with_columns(ratio=pl.col(WIND) / around)
        .select("turbine", "date", WIND, distance=(100 * (ratio / reference - 1)).over("turbine"))
    )
    implied = (pl.col("raw") - pl.col("fleet_shift")) / _POWER_PER_WIND
    return (
        power.join(winds, on=["turbine", "date"], maintain_order="left")
        .with_columns(
            by_neighbours=smoothed(pl.col("distance"), LASTING_WINDOWS),
            lasting=smoothed(pl.col("distance"), _DRIFT_WINDOWS),
            by_power=smoothed(implied, _DRIFT_WINDOWS),
        )
        .drop_nulls("by_neighbours")
    )


def anemometer_drifts(errors: pl.DataFrame) -> pl.DataFrame:
    """`comparisons` for the wind speed."""
    side = pl.when(pl.col("lasting") < 0).then(-1).otherwise(1)
    # The neighbours give the size, as far as the power curve bears out at least two thirds of it.
    level = pl.min_horizontal(side * pl.col("lasting"), 1.5 * side * pl.col("by_power"))
    return COMPARISONS.conform(
        errors.filter("is_held_back").with_columns(
            measured=WIND,
            distance=side * pl.col("distance"),
            level=level,
            per_unit=side,
            limit=_LIMIT_PCT,
            slack=_SLACK_PCT,
            component=pl.lit("sensors"),
            signal=pl.lit(WIND),
            view=pl.lit("anemometer_drift"),
        )
    )


def without_misread_wind(power: pl.DataFrame, errors: pl.DataFrame) -> pl.DataFrame:
    """Power's `comparisons`, with no shortfall where the anemometer explains half of it."""
    high = errors.select("turbine", "date", explained=_POWER_PER_WIND * pl.col("by_neighbours"))
    level = pl.col("level")
    is_explained = pl.col("explained").forward_fill().over("turbine", "view") > level / 2
    return (
        power.join(high, on=["turbine", "date"], how="left", maintain_order="left")
        .with_columns(level=pl.when(is_explained).then(level.clip(upper_bound=0)).otherwise(level))
        .drop("explained")
    )
