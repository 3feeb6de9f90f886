from itertools import pairwise
from typing import Literal

from pydantic import Field, field_validator

from turbine_dag.section import Section


class WeatherRuleSettings(Section):
    """Weather rules."""

    heading = "weather_rules"

    source: Literal["auto", "logbook", "stoppages"] = "auto"
    """What counts as a failure. `auto` is the logbook or, if there is none, fault stoppages."""
    incident_hours: float = Field(168, ge=0, le=8760)
    """A component that fails again this soon after its repair is still the same incident."""
    storm_hours: float = Field(24, ge=0, le=8760)
    """Failures of one kind of component anywhere on the farm within this time count once."""
    min_failures: int = Field(10, ge=3)
    """With fewer independent failures than this, nothing is mined."""
    wind_minutes: int = Field(80, ge=0, le=360)
    """How far back from a failure the wind is read."""
    humidity_hours: int = Field(10, ge=0, le=48)
    """How far back the humidity is read."""
    temperature_days: int = Field(30, ge=1, le=365)
    """The span of the mean, minimum and maximum temperature."""
    wind_limits_ms: tuple[float, float, float] = (3, 10, 25)
    """Where low, high and stormy wind begin; below the first it is calm."""
    humidity_limits_pct: tuple[float, float, float, float] = (40, 60, 80, 95)
    """Where moist, corrosive and highly corrosive air and precipitation begin; below is dry."""
    temperature_limits_c: tuple[float, float, float, float, float, float, float] = (
        -10, 0, 5, 10, 20, 25, 30,
    )  # fmt: skip
    """Where freezing, cold, cool, mild, warm, hot and very hot begin; below is frigid."""
    efficient_share: float = Field(0.9, gt=0, le=1)
    """Output is efficient from this share of the site's power curve for the month."""
    major_hours: float = Field(48, gt=0)
    """A failure is major from this much downtime."""
    day_shift_hours: tuple[int, int] = (8, 18)
    """Start and end of the day shift, in the farm's time zone."""
    max_clusters: int = Field(6, ge=2, le=12)
    """The largest k that k-means may choose."""
    min_support: float = Field(0.03, gt=0, le=1)
    """Least share of all failures that a rule covers."""
    min_confidence: float = Field(0.5, ge=0, le=1)
    """Least confidence of such a rule."""
    min_component_support: float = Field(0.3, gt=0, le=1)
    """A rule is also kept if it covers this share of its own component's failures."""
    max_items: int = Field(2, ge=1, le=12)
    """Most conditions in a rule."""
    false_discovery_rate: float = Field(0.05, gt=0, le=0.5)
    """The share of findings that may be chance."""

    @field_validator(
        "wind_limits_ms", "humidity_limits_pct", "temperature_limits_c", "day_shift_hours"
    )
    @classmethod
    def _is_rising(cls, limits: tuple[float, ...]) -> tuple[float, ...]:
        if any(low >= high for low, high in pairwise(limits)):
            raise ValueError("each value must be larger than the one before")
        return limits
