"""Which signals are watched, for which component, and in which direction."""

from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.signals import registry

Floats = NDArray[np.float64]

POWER = "power_kw"
AMBIENT = "ambient_temp_c"
SENSOR = ("turbine", "signal")


@cache
def components() -> dict[str, str]:
    """Each watched signal's component. Lost power points to no single part."""
    signals = registry().values()
    return {s.name: str(s.component) for s in signals if s.is_component_temperature} | {
        POWER: "other"
    }


def component_of() -> pl.Expr:
    return pl.col("signal").replace_strict(components(), default=None, return_dtype=pl.String)


def bad_direction() -> pl.Expr:
    """Trouble makes a temperature rise and power fall."""
    return pl.when(signal=POWER).then(-1.0).otherwise(1.0)


def end_of(day: pl.Expr) -> pl.Expr:
    """The moment at which a day's data is all in."""
    return (day + pl.duration(days=1)).cast(pl.Datetime("us", "UTC"))
