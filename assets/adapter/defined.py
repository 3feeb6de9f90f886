"""A farm's Dagster assets and the jobs that build them, defined once."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import dagster as dg

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm

from ..building.farm_graph import built_in_graph, state_of
from ..staleness.declaration import Grain, Step
from ..staleness.graph import Graph
from .factory import define_assets
from .head_starts import priority
from .resources import FarmResource
from .scope import Scope

_MOST_EDGES_DRAWN = 20  # The report reads every table, and its edges would hide the graph.
_JOBS: dict[Grain, tuple[str, str]] = {
    "farm": ("update_farm", "Builds the assets that concern the whole farm."),
    "turbine": ("update_turbines", "Trains each turbine's own models."),
    "month": ("update_months", "Builds the tables that are kept by turbine and month."),
}


class Defined:
    def __init__(self, scope: Scope, has_dbt: bool = True) -> None:
        self.scope, self._state = scope, None
        with suppress(InputError):  # The graph can be looked at before there is a farm.
            self._state = state_of(Farm.open(scope.folder))
        self.graph = self._state.graph if self._state else built_in_graph()
        if not has_dbt:
            self.graph = Graph(step for step in self.graph.steps if not self._needs_dbt([step]))

    def enough_for(self, steps: Iterable[Step]) -> "Defined":
        """dbt takes seconds to list its models for the first time, which loading need not pay."""
        return self if self._needs_dbt(steps) else self._without_dbt

    @cached_property
    def assets(self) -> dict[str, dg.AssetsDefinition]:
        """By the step's name."""
        return {step.name: self._define(step) for step in self.graph.steps}

    @cached_property
    def jobs(self) -> dict[Grain, Any]:
        """One for each grain. A run of it selects the assets that are out of date."""
        keys = {
            grain: self.keys(step for step in self.graph.steps if step.grain == grain)
            for grain in _JOBS
        }
        keys["turbine"] = keys["turbine"] or [self.scope.key("normal_behaviour_models")]
        return {grain: self.job(name, keys[grain], words) for grain, (name, words) in _JOBS.items()}

    @cached_property
    def definitions(self) -> dg.Definitions:
        return dg.Definitions(
            assets=self.assets.values(),
            jobs=self.jobs.values(),
            resources={self.scope.resource_key: FarmResource(folder=str(self.scope.folder))},
            executor=None if self.scope.prefix else dg.in_process_executor,
        )

    def job(self, name: str, selection: Any, description: str) -> Any:
        return dg.define_asset_job(
            self.scope.name(name),
            selection,
            description=description,
            run_tags=self.scope.run_tags,
            # Each step of the multiprocess executor would pay seconds for the imports again.
            executor_def=dg.in_process_executor,
        )

    def keys(self, steps: Iterable[Step]) -> list[dg.AssetKey]:
        """Without those of a farm's own that were added or removed since these were defined."""
        found = []
        for step in steps:
            if step.name in self.assets:
                loaded = self.graph.step(step.name).writes
                gone = {asset.name for asset in loaded} - {asset.name for asset in step.writes}
                found += [key for key in self.assets[step.name].keys if key.path[-1] not in gone]
        return found

    @cached_property
    def _without_dbt(self) -> "Defined":
        return Defined(self.scope, has_dbt=False)

    def _needs_dbt(self, steps: Iterable[Step]) -> bool:
        return any(step.dbt_nodes for step in self.graph.with_ancestors(steps))

    def _define(self, step: Step) -> dg.AssetsDefinition:
        is_crowded = len(step.reads) > _MOST_EDGES_DRAWN
        inputs = self.graph.last_inputs(step) if is_crowded else step.reads
        return define_assets(self.scope, step, self._state, inputs, priority(step, self.graph))


@cache
def defined(scope: Scope) -> Defined:
    return Defined(scope)
