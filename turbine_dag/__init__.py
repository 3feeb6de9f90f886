"""Wind turbine predictive maintenance: exports in, a checked lake and a watchlist out.

`create_farm` and `open_farm` work on a farm's folder. Each of the other functions runs one method
on plain frames. Nothing heavy is imported until it is called.
"""

from turbine_dag.api.farms import WindFarm, create_farm, open_farm
from turbine_dag.api.methods import (
    Results,
    diagnose,
    find_alerts,
    find_weather_rules,
    forecast_faults,
    forecast_long_stops,
)
from turbine_dag.errors import InputError, MissingDataError

__all__ = [
    "InputError",
    "MissingDataError",
    "Results",
    "WindFarm",
    "create_farm",
    "diagnose",
    "find_alerts",
    "find_weather_rules",
    "forecast_faults",
    "forecast_long_stops",
    "open_farm",
]
