"""The Dagster assets of each step, defined once."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache

import dagster as dg

from turbine_dag.errors import InputError

from .factory import define_assets
from .graph import graph
from .resources import FarmResource
from .state import FarmState
from .step import Step

_MOST_EDGES_DRAWN = 20  # The report reads every table, and its edges would hide the graph.


@cache
def assets_of(step: Step) -> Sequence[dg.AssetsDefinition]:
    if step.define:
        return step.define(step)
    inputs = graph().last_inputs(step) if len(step.reads) > _MOST_EDGES_DRAWN else step.reads
    return [define_assets(step, _state_at_load(), inputs)]


def asset_keys(steps: Iterable[Step]) -> list[dg.AssetKey]:
    return [key for step in steps for assets in assets_of(step) for key in assets.keys]


@cache
def _state_at_load() -> FarmState | None:
    with suppress(InputError):  # The graph can be looked at before there is a farm.
        return FarmResource.from_environment().state()
    return None
