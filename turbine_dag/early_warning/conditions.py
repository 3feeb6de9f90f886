"""A turbine's hours of steady production: what its sensors read, and under what conditions.

A part's temperature follows its losses and the air with some lag. So the features are terms in
load, speed and ambient temperature, each also smoothed at three time scales. No temperature of
the turbine is a feature, which keeps a fault from explaining itself away.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.early_warning.editions import Days
from turbine_dag.early_warning.watched import AMBIENT, POWER, Floats, components
from turbine_dag.tables import STEP, STEPS_PER_DAY

WIND = "wind_speed_ms"
SPEEDS = ("generator_speed_rpm", "rotor_speed_rpm")
SET_POINT = "power_setpoint_kw"
COLUMNS = (*components(), AMBIENT, WIND, *SPEEDS, SET_POINT)
"""Every signal that the early warning reads."""

_STEPS_PER_HOUR = STEPS_PER_DAY // 24
_HALF_LIVES_HOURS = (0.3, 1.5, 6)
_WIND_KNOTS_MS = np.arange(3, 15)
_WARMED_UP = 0.7
_FORGOTTEN_AFTER_DAYS = 8


@dataclass(frozen=True)
class Hours:
    """Hourly means, with NaN where a reading is missing."""

    days: Days
    thermal: Floats
    """The features for temperatures, a row for each hour."""
    aerodynamic: Floats
    """The features for power."""
    air: Floats
    """The ambient temperature of the last hours."""
    measured: dict[str, Floats]

    def features(self, signal: str) -> Floats:
        return self.aerodynamic if signal == POWER else self.thermal


def steady_hours(
    scada: pl.DataFrame, signals: Sequence[str], speed_signal: str, full_set_point: float
) -> Hours:
    """From one turbine's valid values. Each hour depends only on itself and earlier rows."""
    day_of_hour, slots = _grid(scada["time"])

    def read(name: str) -> Floats:
        values = np.full(len(day_of_hour) * _STEPS_PER_HOUR, np.nan)
        if name in scada.columns:
            values[slots] = scada[name].cast(pl.Float64).to_numpy()
        return values

    # A missing row counts as standstill, since exports often leave out the idle ones.
    power, ambient, wind = read(POWER), read(AMBIENT), read(WIND)
    is_producing = power > 0
    running = is_producing.astype(np.float64)
    load, speed = np.where(is_producing, power, 0), np.where(is_producing, read(speed_signal), 0)
    is_steady = (is_producing & (_smoothed(running, 1) > _WARMED_UP)).reshape(-1, _STEPS_PER_HOUR)
    kept = np.flatnonzero(is_steady.sum(axis=1) >= _STEPS_PER_HOUR / 2)
    rows = np.flatnonzero(is_steady[kept])
    rows = kept[rows // _STEPS_PER_HOUR] * _STEPS_PER_HOUR + rows % _STEPS_PER_HOUR
    counts = is_steady[kept].sum(axis=1)
    firsts = np.cumsum(counts) - counts

    def hourly(values: Floats) -> Floats:
        return np.add.reduceat(values[rows], firsts) / counts

    terms = (
        *(running, np.sqrt(load), load, load**2, load**3),
        *(speed, speed**2),
        *(ambient, ambient * load, ambient * speed),
    )
    thermal = [
        hourly(_smoothed(term, half_life) if half_life else term)
        for term in terms
        for half_life in (0, *_HALF_LIVES_HOURS)
    ]
    # Ramps make a power curve that stays flat beyond the strongest wind yet seen.
    wind *= np.cbrt(288.15 / (273.15 + np.nan_to_num(ambient, nan=15)))  # For the air's density.
    ramps = [hourly(np.clip(wind - knot, 0, 1)) for knot in _WIND_KNOTS_MS]
    measured = {name: hourly(read(name)) for name in signals}
    if POWER in measured:
        set_point = read(SET_POINT)
        is_held_down = (set_point < 0.98 * full_set_point) & (power > 0.9 * set_point)
        measured[POWER] = hourly(np.where(is_held_down | np.isnan(wind), np.nan, power))
    air = hourly(_smoothed(ambient, _HALF_LIVES_HOURS[1]))
    return Hours(day_of_hour[kept], np.column_stack(thermal), np.column_stack(ramps), air, measured)


def _grid(times: pl.Series) -> tuple[Days, NDArray[np.intp]]:
    """An unbroken 10-minute grid with long gaps shortened: each hour's day, each row's slot."""
    stamps = times.to_numpy()
    dates = stamps.astype("datetime64[D]")
    days, day_of_row = np.unique(dates, return_inverse=True)
    lengths = np.append(np.minimum(np.diff(days).astype(int), _FORGOTTEN_AFTER_DAYS), 1)
    first_slots = (np.cumsum(lengths) - lengths) * STEPS_PER_DAY
    slots = first_slots[day_of_row] + (stamps - dates) // np.timedelta64(STEP)
    return np.repeat(days, lengths * 24), slots


def _smoothed(values: Floats, half_life_hours: float) -> Floats:
    """An exponentially weighted mean of the values so far, passing over NaN."""
    known = pl.Series(values, nan_to_null=True)
    return known.ewm_mean(half_life=half_life_hours * _STEPS_PER_HOUR).to_numpy()
