"""The farm that the definitions serve."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from pydantic import PrivateAttr

from turbine_dag.farm.folder import Farm
from turbine_dag.threads import helpers

from ..building.farm_graph import state_of
from ..staleness.state import FarmState
from .head_starts import HeadStarts
from .liveness import showing_life

ONLY_STALE_TAG = "turbine_dag/only_stale"
"""On runs that the planner asked for. A run launched by hand builds all that it selects."""
SETTLE_TAG = "turbine_dag/settle_seconds"


class FarmResource(dg.ConfigurableResource):
    """A farm's folder. Its settings are read anew for each step, so edits need no reload."""

    folder: str
    _head_starts: HeadStarts = PrivateAttr()

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator["FarmResource"]:
        if context.run is None:  # A sensor or a schedule.
            yield self
        else:
            with showing_life(Path(self.folder), context.run.run_id), helpers(1) as thread:
                self._head_starts = HeadStarts(thread)
                yield self

    @property
    def head_starts(self) -> HeadStarts:
        return self._head_starts

    def state(self, settle_seconds: float = 0) -> FarmState:
        return state_of(Farm.open(self.folder), settle_seconds)

    def state_for(self, context: dg.AssetExecutionContext) -> FarmState:
        return self.state(float(context.run.tags.get(SETTLE_TAG, 0)))
