"""Runs steps with neither Dagster nor dbt in between: for plain frames, tests and benchmarks."""

import os
from pathlib import Path

import polars as pl

from turbine_dag.errors import InputError, MissingDataError
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.polling import request_fetch
from turbine_dag.ingest.tables import SOURCE_FILES
from turbine_dag.lake.names import Partition
from turbine_dag.schema import Table
from turbine_dag.tables import ANALYSIS_STATUS, DATA_QUALITY, MODEL_SCORES

from ..lineage.results import status_tables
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


def build_analysis(folder: Path, analysis: str) -> dict[str, pl.DataFrame]:
    """Build one analysis, and give its public tables with what says how far to trust them."""
    farm = Farm.open(folder)
    build_directly(folder, SOURCE_FILES.name)
    if problems := farm.lake.read(SOURCE_FILES)["problem"].drop_nulls().to_list():
        raise InputError(" ".join(problems).replace(f"{folder}{os.sep}", ""))
    steps = [step for step in graph_of(farm).steps if step.analysis == analysis]
    build_directly(folder, *(step.writes[0].name for step in steps))
    outcomes = status_tables(state_of(farm))
    state, reason = (
        outcomes[ANALYSIS_STATUS].filter(analysis=analysis).select("state", "reason").row(0)
    )
    if state == "skipped":
        raise MissingDataError(reason)
    tables = [asset for step in steps for asset in step.writes if isinstance(asset, Table)]
    found = {table.name: farm.lake.read(table) for table in tables if not table.is_internal}
    scores = (farm.lake.read(table) for table in tables if table.part_of == MODEL_SCORES.name)
    found[MODEL_SCORES.name] = MODEL_SCORES.conform(pl.concat([MODEL_SCORES.empty(), *scores]))
    found[DATA_QUALITY.name] = farm.lake.read(DATA_QUALITY)
    return found | {table.name: table.conform(rows) for table, rows in outcomes.items()}
