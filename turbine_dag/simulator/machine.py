"""A geared turbine: from the weather and its history to its SCADA signals."""

from typing import NamedTuple

import numpy as np

from turbine_dag.signals import signal
from turbine_dag.simulator.clock import DAY, STEPS_PER_HOUR, Floats, lagged, wander
from turbine_dag.simulator.history import History

RATED_MS = 11.5
CUT_IN_MS = 3
RATED_RPM = 15


class _Thermal(NamedTuple):
    """A part's steady temperature in °C is the sum of these terms; it gets there with a lag."""

    base: float
    per_ambient_degree: float
    at_full_speed: float
    at_full_load: float
    at_full_load_squared: float
    lag_hours: float


_THERMAL = {
    "gearbox_oil_temp_c": _Thermal(27, 0.35, 17, 14, 0, 1.5),
    "gearbox_bearing_temp_c": _Thermal(29, 0.25, 22, 12, 0, 0.7),
    "main_bearing_temp_c": _Thermal(14, 0.7, 11, 4, 0, 3),
    "generator_bearing_temp_c": _Thermal(19, 0.65, 15, 6, 9, 1),
    "generator_stator1_temp_c": _Thermal(27, 0.6, 12, 15, 38, 0.8),
    "generator_stator2_temp_c": _Thermal(27, 0.6, 12, 15, 38, 0.8),
    "generator_stator3_temp_c": _Thermal(27, 0.6, 12, 15, 38, 0.8),
    "transformer_temp_c": _Thermal(32, 0.8, 0, 8, 30, 2.5),
    "converter_temp_c": _Thermal(28, 0.35, 3, 13, 4, 0.25),
    "hydraulic_oil_temp_c": _Thermal(19, 0.75, 7, 2, 0, 2),
    "nacelle_temp_c": _Thermal(9, 0.9, 3, 5, 0, 1.2),
}
# Thermostats, as the temperature that a part would reach against the one that it is held to.
_THERMOSTATS = {
    "gearbox_oil_temp_c": ((0, 52, 152), (0, 52, 92)),  # a cooler opens at 52 °C
    "hydraulic_oil_temp_c": ((-75, 25, 125), (10, 25, 125)),  # a heater works below 25 °C
    "nacelle_temp_c": ((-70, 30, 130), (-70, 30, 80)),  # a fan starts at 30 °C
}
_THERMOSTAT_SPREAD_C = 1.5
_COOLING = 0.94, 1.06
_BEARING_HEAT_IN_OIL = 0.25


def scada_signals(
    history: History, rng: np.random.Generator, build: np.random.Generator
) -> tuple[dict[str, Floats], Floats]:
    """Every signal as a sound sensor would report it, with NaN for no value.

    With them comes the share of rated power that the wind had to give. `build` draws how this
    turbine differs harmlessly from its sisters.
    """
    site, running = history.site, history.running
    rows = len(site.clock)

    def noise(spread: float) -> Floats:
        return rng.normal(0, spread, rows)

    wind = site.wind * rng.normal(1, 0.025) * (1 + 0.05 * wander(rng, rows, 0.4))
    ambient = site.temperature + 0.2 * wander(rng, rows, 6)
    in_wind = np.clip((wind - CUT_IN_MS + 0.3) / 0.6, 0, 1)
    turning = running * in_wind
    harvest = history.efficiency * 288 / (273 + ambient)
    possible = _power_curve(wind * harvest ** (1 / 3) * rng.normal(1, 0.007))
    allowed = np.minimum(
        possible * history.derating, np.minimum(history.setpoint, history.hidden_cap)
    )
    load = running * allowed
    speed = turning * np.clip(wind / 9.5, 0.6, 1) + (1 - turning) * np.minimum(0.01 * wind, 0.05)
    spilled = 4.6 * np.clip(wind - RATED_MS, 0, None) ** 0.66 + 10 * (possible - allowed)
    rotor_rpm = RATED_RPM * speed * (1 + noise(0.004))
    scatter = 0.003 + 0.06 * load * (1 - load)
    counter = rng.uniform(10_000, 40_000) + np.cumsum(running) / STEPS_PER_HOUR

    signals = {
        "wind_speed_ms": np.abs(wind * history.wind_gain * rng.normal(1, 0.01) + noise(0.15)),
        "wind_direction_deg": (
            site.direction + history.direction_error + rng.normal(0, 3) + noise(4)
        )
        % 360,
        "ambient_temp_c": ambient + rng.normal(0, 0.4) + noise(0.1),
        "power_kw": history.rated_kw * (load + turning * scatter * noise(1))
        + (1 - turning) * (noise(1) - 6),
        "power_setpoint_kw": history.rated_kw * history.setpoint,
        "reactive_power_kvar": turning * (60 * wander(rng, rows, 8) - 150 * load) + noise(3),
        "rotor_speed_rpm": rotor_rpm,
        "generator_speed_rpm": np.abs(history.gear_ratio * rotor_rpm + noise(1.5)),
        "pitch_angle_deg": running * (spilled + 24 * (1 - in_wind))
        + 88 * (1 - running)
        + noise(0.2),
        "maintenance_counter_h": np.where(history.is_attended, np.nan, counter),
    }
    cooling = {signal(name).component: build.uniform(*_COOLING) for name in _THERMAL}
    for name, part in _THERMAL.items():
        own_heat = (
            part.at_full_speed * speed
            + part.at_full_load * load
            + part.at_full_load_squared * load**2
        )
        own_heat *= cooling[signal(name).component]
        steady = part.base + part.per_ambient_degree * ambient + own_heat * rng.normal(1, 0.03)
        if name in _THERMOSTATS:
            setting = build.normal(0, _THERMOSTAT_SPREAD_C)
            steady = np.interp(steady - setting, *_THERMOSTATS[name]) + setting
        steady += history.at_load.get(name, 0) * load
        steady += history.at_high_load.get(name, 0) * ((load - 0.6) / 0.25).clip(0, 1)
        steady += turning * _friction(history, name) + history.overheating.get(name, 0)
        sensor_error = rng.normal(0, 1.2) + 0.3 * wander(rng, rows, 3 * DAY) + noise(0.3)
        signals[name] = lagged(steady, part.lag_hours) + sensor_error
    return signals, possible


def _power_curve(wind: Floats) -> Floats:
    """The share of rated power: cubic in the wind, with a rounded knee."""
    cubic = np.clip((wind**3 - CUT_IN_MS**3) / ((RATED_MS - 0.7) ** 3 - CUT_IN_MS**3), 0, None)
    return cubic / (1 + cubic**8) ** (1 / 8)


def _friction(history: History, name: str) -> Floats | float:
    if name == "gearbox_oil_temp_c":
        return _BEARING_HEAT_IN_OIL * history.friction.get("gearbox_bearing_temp_c", 0)
    return history.friction.get(name, 0)
