"""Which signals are watched, for which component, in which direction, and beside which siblings."""

from collections.abc import Iterable

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.signals import known_signals, signal

Floats = NDArray[np.float64]

POWER = "power_kw"
AMBIENT = "ambient_temp_c"
WIND = "wind_speed_ms"
SET_POINT = "power_setpoint_kw"
SPEEDS = ("generator_speed_rpm", "rotor_speed_rpm")
DIRECTIONS = ("nacelle_direction_deg", "wind_direction_deg")
AIRS = (AMBIENT, "spinner_temp_c", "hub_temp_c", "nacelle_temp_c")
"""What can tell the temperature of the air, the best first."""

SENSOR = ("turbine", "signal")
PART = ("turbine", "component")


def watched(columns: Iterable[str]) -> list[str]:
    """Power, and the components' temperatures and pressures."""
    return [s.name for s in known_signals(columns) if s.component or s.name == POWER]


def needed(columns: Iterable[str]) -> list[str]:
    """The watched signals, and those that tell their conditions."""
    present = list(columns)
    inputs = [name for name in (AMBIENT, WIND, SET_POINT, *SPEEDS, *DIRECTIONS) if name in present]
    return [*watched(present), *inputs]


def component_of(name: str) -> str:
    """Lost power points to no single part."""
    return "other" if name == POWER else signal(name).component or "sensors"


def is_temperature(name: str) -> bool:
    """Trouble makes a temperature rise by degrees, and anything else fall by a share."""
    return signal(name).unit == "°C"


def siblings_of(name: str, among: Iterable[str]) -> list[str]:
    """Like sensors side by side. A gearbox's temperatures all count, since one oil joins them."""

    def family(name: str) -> str | None:
        entry = signal(name)
        return "gearbox" if entry.component == "gearbox" and is_temperature(name) else entry.group

    own = family(name)
    return [other for other in among if own and other != name and family(other) == own]


def runs_of(*keys: str) -> pl.Expr:
    """Numbers the groups of a frame that is sorted by `keys`. `over` is far quicker with that."""
    return pl.struct(keys).rle_id()


def end_of(day: pl.Expr) -> pl.Expr:
    """The moment at which a day's data is all in."""
    return (day + pl.duration(days=1)).cast(pl.Datetime("us", "UTC"))
