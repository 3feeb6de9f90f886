"""Runs steps with neither Dagster nor dbt in between: for tests, benchmarks and debuggers."""

from pathlib import Path

from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.polling import request_fetch
from turbine_dag.lake.names import Partition

from .build import build
from .farm_graph import graph_of, state_of


def build_directly(folder: Path, *assets: str) -> dict[str, list[Partition]]:
    """Build what is out of date for `assets`, or for all; return each step's partitions."""
    farm, done = Farm.open(folder), {}
    graph = graph_of(farm)
    steps = graph.with_ancestors(map(graph.producer, assets)) if assets else graph.steps
    request_fetch(farm)
    for step in graph.steps:
        state = state_of(farm)
        if step in steps and not step.dbt_nodes and (stale := state.stale(step)):
            build(state, step, stale)
            done[step.name] = sorted(stale)
    return done
