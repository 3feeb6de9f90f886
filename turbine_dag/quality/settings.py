"""What counts as a bad value, a gap and a complete day."""

from typing import Annotated

from pydantic import Field, field_validator

from turbine_dag.section import Section

CONTEXT_HOURS = 48
"""How far a month looks into its neighbours to see a frozen run whole."""


class QualitySettings(Section):
    """Checks on SCADA values."""

    heading = "quality"

    sentinels: tuple[float, ...] = (
        *(-99999, -32768, -9999.9, -9999, -999.9, -999, -273.2, -273.15),
        *(999, 999.9, 9999, 32767, 65535, 99999),
    )
    """Values that loggers write for "no reading". One that is plausible for the signal, such as
    999 kW, is believed, unless it is -9999 or lower."""
    ranges: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """Plausible ranges that replace the registry's, such as { power_kw = [-100, 2300] }. Without
    one, power may reach 1.5 times the rating that the data shows."""
    frozen_hours: dict[str, Annotated[float, Field(ge=0.5, le=CONTEXT_HOURS)]] = Field(
        default_factory=dict
    )
    """How long a signal may hold one value, replacing the registry's limit, which is longer in
    months when a sensor is coarse."""
    calm_wind_ms: float = Field(4.0, ge=0)
    """In less wind than this, a turbine that is not producing may rightly hold steady values."""
    gap_minutes: int = Field(60, ge=10)
    """Missing rows in a row count as a gap from this length."""
    min_coverage: float = Field(0.9, gt=0, le=1)
    """The share of rows that a month needs to pass the coverage check, and a day to be complete."""

    @field_validator("ranges")
    @classmethod
    def _low_before_high(
        cls, ranges: dict[str, tuple[float, float]]
    ) -> dict[str, tuple[float, float]]:
        if any(low >= high for low, high in ranges.values()):
            raise ValueError("write each range as [lowest, highest]")
        return ranges
