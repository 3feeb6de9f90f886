"""One job for each grain. A run of it selects the assets that are out of date."""

import dagster as dg

from .defined import asset_keys
from .graph import graph
from .step import Grain

_NAMES: dict[Grain, tuple[str, str]] = {
    "farm": ("update_farm", "Builds the assets that concern the whole farm."),
    "turbine": ("update_turbines", "Trains each turbine's own models."),
    "month": ("update_months", "Builds the tables that are kept by turbine and month."),
}

JOBS = {
    grain: dg.define_asset_job(name, selection=keys, description=description)
    for grain, (name, description) in _NAMES.items()
    if (keys := asset_keys(step for step in graph().steps if step.grain == grain))
}
