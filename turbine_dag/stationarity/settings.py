from typing import Literal

from pydantic import Field

from turbine_dag.section import Section


class StationaritySettings(Section):
    """Stationarity tests, and the features made from them."""

    heading = "stationarity"

    rule: Literal["adf_and_kpss", "adf"] = "adf_and_kpss"
    """Which tests a feature must pass. KPSS also fails many series that are only slow."""
    turbines: int = Field(12, ge=1)
    """At most this many are tested, spread evenly over the farm."""
    days: int = Field(60, ge=1)
    """The test takes this much from the end of a signal's longest unbroken run."""
