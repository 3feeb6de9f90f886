"""Finds the unit that a column is in, and converts it to the registry's."""

import math
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from statistics import median

import polars as pl

from turbine_dag.signals import signal

TEMPERATURES = "temperatures"
"""The key of `units` that stands for every temperature column."""

SENTINELS = (
    -999999.0, -99999.0, -32768.0, -32767.0, -9999.9, -9999.0, -999.9, -999.0, -273.2, -273.15,
    9999.0, 32767.0, 65535.0, 999999.0,
)  # fmt: skip
"""What is neither converted nor averaged, so that the quality checks still see it. They have their
own list, which is a setting: a file is parsed once, and must not depend on that."""
_NINES = (999.0, 999.9, 9999.0, 99999.0)
"""Sentinels that can also be readings, such as 99999 Pa."""

# For each unit of the registry: the units that convert to it, each with factor and spellings.
_FAMILIES: dict[str, dict[str, tuple[float, str]]] = {
    "kW": {
        "kW": (1, "kilowatt"), "W": (1e-3, "watt watts"), "MW": (1e3, "megawatt"), "GW": (1e6, ""),
    },
    "kvar": {"kvar": (1, ""), "var": (1e-3, ""), "Mvar": (1e3, "")},
    "kWh": {"kWh": (1, ""), "Wh": (1e-3, ""), "MWh": (1e3, ""), "GWh": (1e6, "")},
    "°C": {
        "°C": (1, "c degc celsius oc"),
        "K": (1, "kelvin °k degk"),
        "°F": (5 / 9, "f degf fahrenheit"),
    },
    "m/s": {
        "m/s": (1, "ms mps ms-1 m/sec ms**-1"),
        "km/h": (1 / 3.6, "kmh kph kmph km/hr"),
        "mph": (0.44704, ""),
        "ft/s": (0.3048, ""),
        "kn": (1852 / 3600, "kt kts knots"),
    },
    "hPa": {
        "hPa": (1, ""), "mbar": (1, "mb"), "Pa": (0.01, ""), "kPa": (10, ""), "bar": (1e3, ""),
        "MPa": (1e4, ""), "psi": (68.94757, ""), "inHg": (33.86389, ""), "mmHg": (1.333224, ""),
    },
    "°": {"°": (1, "deg degree degrees grad o"), "rad": (57.29577951308232, "")},
    "rpm": {"rpm": (1, "1/min u/min r/min min-1 tr/min"), "rad/s": (9.549296585513721, "")},
    "h": {
        "h": (1, "hr hrs hour hours"), "s": (1 / 3600, "sec secs second seconds"),
        "min": (1 / 60, "mins minute minutes"), "d": (24, "day days"),
        "msec": (1 / 3.6e6, "millis milliseconds"),
    },
    "V": {"V": (1, "volt"), "kV": (1e3, "")},
    "A": {"A": (1, "amp amps"), "kA": (1e3, "")},
    "mm": {"mm": (1, ""), "cm": (10, ""), "m": (1e3, ""), "in": (25.4, "inch")},
    "%": {"%": (1, "pct percent %rh"), "fraction": (100, "")},
    "Hz": {"Hz": (1, "")},
    # No signal is in these, so a specific or absolute humidity is never taken for the relative.
    "g/kg": {"g/kg": (1, ""), "kg/kg": (1e3, "")},
    "g/m3": {"g/m3": (1, "")},
}  # fmt: skip
_ZERO = {"K": 273.15, "°F": 32.0}
_SIZE = {
    unit: (family, size) for family, units in _FAMILIES.items() for unit, (size, _) in units.items()
}
_SPELLINGS = {
    spelling: unit
    for units in _FAMILIES.values()
    for unit, (_, others) in units.items()
    for spelling in (unit.lower(), *others.split())
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_,-]+)((?:deg[\s_]|km[\s_]|m[\s_])?[^\s_,]+)", re.I)


@lru_cache(maxsize=4096)
def unit_named(text: str) -> str | None:
    """The unit that `text` spells, if any."""
    text = unicodedata.normalize("NFKC", text).lower().replace("km_h", "kmh").replace("m_s", "ms")
    return _SPELLINGS.get(re.sub(r"[\s_()\[\]{}.]", "", text).replace("oc", "°c"))


@lru_cache(maxsize=65_536)
def split_unit(header: str) -> tuple[str, str | None]:
    """A header without the unit at its end, and that unit as written."""
    header = unicodedata.normalize("NFKC", header).strip()
    if len(header) > 300:
        return header, None
    if found := _BRACKETED.fullmatch(header):
        return (found[1], found[2]) if unit_named(found[2]) else (header, None)
    found = _SUFFIXED.fullmatch(header)
    return (found[1], found[2]) if found and unit_named(found[2]) else (header, None)


def is_convertible(unit: str, to: str) -> bool:
    return unit in _SIZE and to in _SIZE and _SIZE[unit][0] == _SIZE[to][0]


def factor(unit: str, to: str) -> float:
    return _SIZE[unit][1] / _SIZE[to][1]


def in_unit(value: float, unit: str, to: str) -> float:
    return value if unit == to else (value - _ZERO.get(unit, 0.0)) * factor(unit, to)


def convert(values: pl.Series, unit: str, name: str) -> pl.Series:
    """`values` in the unit of signal `name`. Sentinels stay, for the quality checks to find."""
    entry = signal(name)
    low, high = entry.range or (-math.inf, math.inf)
    zero, scale = _ZERO.get(unit, 0.0), factor(unit, entry.unit)
    implausible = [value for value in _NINES if not low <= (value - zero) * scale <= high]
    kept = [*(value for value in SENTINELS if value not in _NINES), *implausible]
    # Rounding removes the last-digit noise by which a converted file would differ from a clean one.
    converted = ((values - zero) * scale).round(9)
    return values.zip_with(values.is_in(kept).fill_null(False), converted)


def units_shown_by_values(frame: pl.DataFrame, signals: Collection[str]) -> dict[str, str]:
    """The units of those `signals` whose values leave no doubt, by signal or `TEMPERATURES`."""
    temperatures = [name for name in signals if signal(name).unit == "°C"]
    found = {
        "power_kw": _power_unit(frame) if "power_kw" in signals else None,
        "air_pressure_hpa": _pressure_unit(frame) if "air_pressure_hpa" in signals else None,
        "relative_humidity_pct": _humidity_unit(frame)
        if "relative_humidity_pct" in signals
        else None,
        TEMPERATURES: _temperature_unit(frame, temperatures),
    }
    return {name: unit for name, unit in found.items() if unit}


def _quantile(values: pl.Series, share: float) -> float | None:
    """A quantile of real readings. A value that never moves may be an unknown sentinel."""
    values = values.filter(~values.is_in(SENTINELS))
    return values.quantile(share) if len(values) < 3 or values.min() != values.max() else None


def _power_unit(frame: pl.DataFrame) -> str | None:
    # No turbine makes 25 MW, and none of utility scale stays under 25 kW in a working wind.
    power = frame["power_kw"]
    high = _quantile(power, 0.75)
    if high is None:
        return None
    beyond = power.filter(~power.is_between(-500, 25_000) & ~power.is_in(SENTINELS))
    if high > 25_000 or (_quantile(power, 0.25) or 0) < -500:
        return "W" if beyond.n_unique() > 1 or len(power) < 3 else None
    if "wind_speed_ms" not in frame.columns:
        return "kW" if high > 25 else None
    working = _quantile(power.filter(frame["wind_speed_ms"].is_between(5, 25)), 0.5) or 0
    if 25 < working < 25_000:
        return "kW"
    return "MW" if working > 0.02 and (_quantile(power, 0.99) or 0) < 25 else None


def _humidity_unit(frame: pl.DataFrame) -> str | None:
    high = _quantile(frame["relative_humidity_pct"], 0.75)
    return None if not high else "fraction" if high <= 1 else "%"


def _pressure_unit(frame: pl.DataFrame) -> str | None:
    middle = frame["air_pressure_hpa"].median()
    if not isinstance(middle, float):
        return None
    return next((u for u in ("hPa", "Pa", "kPa") if 600 < middle * factor(u, "hPa") < 1100), None)


def _temperature_unit(frame: pl.DataFrame, names: Collection[str]) -> str | None:
    middles = {name: m for name in names if (m := _quantile(frame[name], 0.5)) is not None}
    if middles and 230 < median(middles.values()) < 420:
        return "K"
    ambient = middles.get("ambient_temp_c")
    if ambient is None:
        return None
    if 50 < ambient < 125:
        return "°F"
    # A cool day reads alike in both, but a working gearbox or bearing does not.
    parts = [middle for name, middle in middles.items() if re.search("oil|bearing", name)]
    if parts and 110 < median(parts) < 200:
        return "°F"
    return "°C" if (median(parts) < 85 if parts else ambient < 32) else None
