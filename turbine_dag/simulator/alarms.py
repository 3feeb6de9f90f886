"""Every alarm that a simulated turbine can raise, with its true category and component."""

from enum import Enum


class Alarm(Enum):
    """A message's braces are filled with readings."""

    SELF_TEST = "1001", "Information", "information", "other", "Self-test passed, battery {:.1f} V"
    WIND_REPORT = "1002", "Information", "information", "other", "Mean wind speed {:.1f} m/s"

    SERVICE = "1101", "Stop", "maintenance", "other", "Scheduled service"
    INSPECTION = "1102", "Stop", "maintenance", "other", "Manual stop for inspection"
    GEARBOX_REPAIR = "1111", "Stop", "maintenance", "gearbox", "Repair of gearbox"
    BEARING_REPAIR = (
        "1112",
        "Stop",
        "maintenance",
        "generator_bearing",
        "Repair of generator bearing",
    )
    HYDRAULIC_REPAIR = "1113", "Stop", "maintenance", "hydraulic", "Repair of hydraulic unit"
    YAW_REPAIR = "1114", "Stop", "maintenance", "yaw", "Repair of yaw drive"
    BRAKE_REPAIR = "1115", "Stop", "maintenance", "brake", "Repair of rotor brake"

    STORM = "1201", "Stop", "environment", "other", "High wind cut-out"
    GRID_LOSS = "1301", "Stop", "grid", "other", "Grid loss"
    GRID_VOLTAGE = "1302", "Stop", "grid", "other", "Grid voltage low"
    CURTAILMENT = "1401", "Information", "requested", "other", "Curtailment by grid operator"
    OWNER_STOP = "1402", "Stop", "requested", "other", "Remote stop by owner"

    # Trips at random, on every farm.
    OIL_PRESSURE = "2001", "Stop", "fault", "gearbox", "Gearbox oil pressure low"
    CONVERTER_TRIP = "2002", "Stop", "fault", "converter", "Converter trip"
    OVERCURRENT = "2003", "Stop", "fault", "generator", "Generator overcurrent"

    # Raised in the seconds after a fault, as its consequences.
    CONVERTER_NOT_READY = "2101", "Stop", "fault", "converter", "Converter not ready"
    SAFETY_CHAIN = "2102", "Stop", "fault", "controller", "Safety chain open"

    # Frequent, and related to nothing.
    VANE_MISMATCH = "2201", "Warning", "fault", "sensors", "Warning: wind vane signal mismatch"
    SLOW_LINK = "2202", "Warning", "fault", "controller", "Warning: controller communication slow"
    TOWER_SWAY = "2203", "Warning", "fault", "tower", "Warning: tower vibration high"

    GEARBOX_BEARING_FAILURE = "3001", "Stop", "fault", "gearbox", "Gearbox bearing failure"
    GENERATOR_BEARING_FAILURE = (
        "3002",
        "Stop",
        "fault",
        "generator_bearing",
        "Generator bearing failure",
    )
    DERATING = "3101", "Warning", "fault", "gearbox", "Warning: gearbox bearing hot, power derated"

    HYDRAULIC_WARNING = "3201", "Warning", "fault", "hydraulic", "Warning: hydraulic oil level low"
    HYDRAULIC_TRIP = "3202", "Stop", "fault", "hydraulic", "Hydraulic pressure low"
    HYDRAULIC_FAILURE = "3203", "Stop", "fault", "hydraulic", "Hydraulic pump failure"
    YAW_WARNING = "3211", "Warning", "fault", "yaw", "Warning: yaw motor current high"
    YAW_TRIP = "3212", "Stop", "fault", "yaw", "Yaw motor overload"
    YAW_FAILURE = "3213", "Stop", "fault", "yaw", "Yaw drive failure"
    BRAKE_FAILURE = "3221", "Stop", "fault", "brake", "Rotor brake failure"

    CONVERTER_HOT = "3301", "Stop", "fault", "converter", "Converter temperature too high"
    BREAKER_TRIP = "3401", "Stop", "fault", "electrical", "Main circuit breaker trip"
    PITCH_FAILURE = "3501", "Stop", "fault", "pitch", "Pitch drive fault"
    BLADE_FAILURE = "3601", "Stop", "fault", "blades", "Blade damage detected"
    ANEMOMETER_FAILURE = "3602", "Stop", "fault", "sensors", "Anemometer failure"
    YAW_BRAKE_FAILURE = "3603", "Stop", "fault", "yaw", "Yaw system fault"
    PITCH_BATTERY = "3701", "Stop", "fault", "pitch", "Pitch battery fault"
    YAW_SENSOR = "3702", "Stop", "fault", "yaw", "Yaw position error"

    def __init__(self, code: str, status: str, category: str, component: str, message: str) -> None:
        self.code = code
        self.status = status
        self.category = category
        self.component = component
        self.message = message
