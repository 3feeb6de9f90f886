"""What to check first, and how hot a part may get. The first entry that fits a name counts."""

from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.normal_behaviour.watched import component_of, is_temperature

_COOLING = "its cooling: fans, filters and air paths"
_CHECKS = {
    "gearbox_oil_pressure": "the oil filter, pump and oil level",
    "gearbox_oil": "the oil cooler, its fan and thermostatic valve, and the oil level",
    "gearbox_bearing": "the oil filter for metal, the oil supply to the bearing, and its vibration",
    "gearbox": "the oil cooler, and the oil filter for metal",
    "generator_bearing": "its greasing, the shaft's alignment, and its vibration",
    "main_bearing": "its grease for metal, its seals, and its vibration",
    "generator_slip_ring": "the brushes, and the slip ring's filter and fan",
    "generator": "the generator's fans, filters and heat exchanger",
    "transformer": "the transformer's fans and air inlets, then its connections",
    "converter": "the coolant's level and pump, and the cabinet's fans and filters",
    "hydraulic_pressure": "for leaks, then the accumulators and the pump",
    "hydraulic": "how long the pump runs, the accumulators' charge, and for leaking valves",
    "pitch": "the blade bearing's greasing, and the motor's brake",
    "busbar": "the connections, with a thermal camera",
    "power": "the blades, the pitch and yaw settings, the anemometer, and any limit on power",
}
_ALONE = "this sensor against a hand-held one, then "
_TYPICAL_LIMITS_C = {
    "gearbox_oil": 80,
    "gearbox": 90,
    "generator_bearing": 95,
    "main_bearing": 70,
    "generator_stator": 155,
    "transformer_phase": 130,
    "hydraulic": 65,
    "converter_water": 60,
    "nacelle": 60,
}


def first_check(name: str, may_be_sensor: bool) -> str:
    keys = (key for key in _CHECKS if name.startswith(key))
    check = _CHECKS.get(next(keys, component_of(name)), _COOLING)
    return f"{_ALONE if may_be_sensor and is_temperature(name) else ''}{check}"


def temperature_limit(name: str, settings: EarlyWarningSettings) -> float | None:
    typical = (limit for key, limit in _TYPICAL_LIMITS_C.items() if name.startswith(key))
    return settings.temperature_limits_c.get(
        name, next(typical, None) if is_temperature(name) else None
    )
