"""The one definition of running and of curtailed."""

import polars as pl

from turbine_dag.tables import CURTAILED, PRODUCING

_IDLE_KW = 1.0  # A resting turbine's meter may read a little above zero.


def makes_power(power_kw: pl.Expr = pl.col("power_kw")) -> pl.Expr:
    """What decides whether a row is running, for work that comes before its state is known."""
    return power_kw > _IDLE_KW


def is_running() -> pl.Expr:
    """Over `operating_states`: the turbine makes power, freely or held down."""
    return pl.col("state").is_in([PRODUCING, CURTAILED])


def is_curtailed() -> pl.Expr:
    """Over `operating_states`: it makes clearly less than the wind would give."""
    return pl.col("state") == CURTAILED
