"""The wind to judge a turbine by: its own anemometer's unless, over a day, the others belie it."""

import polars as pl

from turbine_dag.operation.curve import on_curve
from turbine_dag.operation.readings import DAY, in_standard_air

_CLEAR_WIND_MS = 2
"""Neighbours overrule a stopped turbine's anemometer only this far above its start wind."""
_STOPPED_BIAS = 0.05
_STOPPED_DISAGREEMENT = 0.15
_RUNNING_DISAGREEMENT = 0.25
_FEWEST_ROWS = 12  # For less than two hours, one turbine may well stand in another's lee.

_OWN, _OTHERS = pl.col("wind_speed_ms"), pl.col("neighbours_ms")
_IS_RUNNING = pl.col("is_running")


def with_wind(slots: pl.DataFrame, normal: pl.DataFrame) -> pl.DataFrame:
    """Adds `wind_ms`, `standard_wind_ms` and `is_neighbours_wind` to one turbine's rows."""
    slots = slots.with_columns(_OTHERS * pl.col("neighbour_ratio"))
    is_belied = _OWN.is_null() | _is_wrong_when_stopped() | _is_wrong_when_running(slots, normal)
    return (
        slots.with_columns(is_neighbours_wind=is_belied.fill_null(False) & _OTHERS.is_not_null())
        .with_columns(wind_ms=pl.when("is_neighbours_wind").then(_OTHERS).otherwise(_OWN))
        .with_columns(standard_wind_ms=in_standard_air(pl.col("wind_ms")))
    )


def _is_wrong_when_stopped() -> pl.Expr:
    start, bias = pl.col("start_ms"), pl.col("stopped_ratio")
    in_clear_wind = ~_IS_RUNNING & (start + _CLEAR_WIND_MS <= _OTHERS)
    in_any_wind = ~_IS_RUNNING & (pl.min_horizontal(_OWN / bias, _OTHERS) >= start)
    return (in_any_wind & ((bias - 1).abs() > _STOPPED_BIAS)) | (
        in_clear_wind & (_disagreement(in_clear_wind) > _STOPPED_DISAGREEMENT)
    )


def _is_wrong_when_running(slots: pl.DataFrame, normal: pl.DataFrame) -> pl.Series:
    """While it runs, its power says which of the two is right."""
    can_compare = _IS_RUNNING & _OWN.is_not_null() & _OTHERS.is_not_null()

    def misfit(wind: pl.Expr) -> pl.Series:
        possible = on_curve(slots["time"], slots.select(in_standard_air(wind)).to_series(), normal)
        return (slots["power_kw"] - possible["possible_kw"]).abs()

    daily = pl.when(can_compare).then(pl.col("own", "others")).mean().over(DAY)
    return (
        slots.with_columns(own=misfit(_OWN), others=misfit(_OTHERS))
        .with_columns(daily)
        .select(
            can_compare
            & (_disagreement(can_compare) > _RUNNING_DISAGREEMENT)
            & (pl.col("own") > 2 * pl.col("others"))
        )
        .to_series()
    )


def _disagreement(among: pl.Expr) -> pl.Expr:
    """By what share the two winds differ over some of a day's rows."""
    own, others = (pl.when(among & _OWN.is_not_null()).then(wind) for wind in (_OWN, _OTHERS))
    return pl.when(own.count().over(DAY) >= _FEWEST_ROWS).then(
        (own.sum().over(DAY) / others.sum().over(DAY) - 1).abs()
    )
