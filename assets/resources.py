"""The farm that the definitions serve."""

import os
from pathlib import Path

import dagster as dg

from turbine_dag.farm.folder import FARM_VARIABLE, Farm

from .state import FarmState

ONLY_STALE_TAG = "turbine_dag/only_stale"
"""On runs that the planner asked for. A run launched by hand builds all that it selects."""
SETTLE_TAG = "turbine_dag/settle_seconds"


class FarmResource(dg.ConfigurableResource):
    """A farm's folder. Its settings are read anew for each step, so edits need no reload."""

    folder: str

    @classmethod
    def from_environment(cls) -> "FarmResource":
        return cls(folder=str(Path(os.environ.get(FARM_VARIABLE, "demo-farm")).resolve()))

    def state(self, settle_seconds: float = 0) -> FarmState:
        return FarmState(Farm.open(self.folder), settle_seconds)

    def state_for(self, context: dg.AssetExecutionContext) -> FarmState:
        return self.state(float(context.run.tags.get(SETTLE_TAG, 0)))
