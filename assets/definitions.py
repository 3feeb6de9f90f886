"""The Dagster definitions. They serve the farm named by the TURBINE_DAG_FARM variable."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import dagster as dg

from turbine_dag.errors import InputError

from .factory import define_assets
from .graph import graph
from .planner import JOB_NAMES
from .resources import FarmResource
from .step import Step

farm = FarmResource.from_environment()


@cache
def assets_of(step: Step) -> Sequence[dg.AssetsDefinition]:
    if step.define:
        return step.define(step)
    code_version = None
    with suppress(InputError):  # The graph can be looked at before there is a farm.
        code_version = farm.state().recipe(step)
    return [define_assets(step, code_version)]


def asset_keys(steps: Sequence[Step]) -> list[dg.AssetKey]:
    return [key for step in steps for assets in assets_of(step) for key in assets.keys]


defs = dg.Definitions(
    assets=[assets for step in graph().steps for assets in assets_of(step)],
    jobs=[
        dg.define_asset_job(name, selection=keys)
        for grain, name in JOB_NAMES.items()
        if (keys := asset_keys([step for step in graph().steps if step.grain == grain]))
    ],
    resources={"farm": farm},
    # Each step of the multiprocess executor would pay seconds for the imports again.
    executor=dg.in_process_executor,
)
