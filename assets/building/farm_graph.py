"""The graph of one farm: our steps, and those of its own analyses and dbt models."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from graphlib import CycleError
from pathlib import Path

from turbine_dag.additions.analyses import Addition
from turbine_dag.discovery import modules_of
from turbine_dag.farm.folder import Farm
from turbine_dag.lake.store import WHOLE_FARM

from .. import lineage
from ..staleness.declaration import Files, Output, Step, StepFailedError
from ..staleness.graph import Graph
from ..staleness.state import FarmState

_LATEST: dict[Path, tuple[object, Graph]] = {}
_DBT_STEP = "farm_models"


def state_of(farm: Farm, settle_seconds: float = 0) -> FarmState:
    return FarmState(farm, graph_of(farm), settle_seconds)


@cache
def built_in_graph() -> Graph:
    declared = (value for module in modules_of(lineage) for value in vars(module).values())
    return Graph(value for value in declared if isinstance(value, Step))


def graph_of(farm: Farm) -> Graph:
    if not (farm.additions or farm.dbt_version):
        return built_in_graph()
    version = farm.additions, farm.dbt_version
    if farm.folder not in _LATEST or _LATEST[farm.folder][0] != version:
        _LATEST[farm.folder] = version, _extended(farm)
    return _LATEST[farm.folder][1]


def remove_dropped_models(farm: Farm) -> None:
    """The tables of a dbt/ folder that is gone. No step is left that would remove them."""
    if not farm.dbt_version and (receipts := farm.lake.receipts.load(_DBT_STEP)):
        for path in (path for receipt in receipts.values() for path in receipt.paths()):
            (farm.folder / path).unlink(missing_ok=True)
        farm.lake.receipts.update(_DBT_STEP, dict.fromkeys(receipts))


def _extended(farm: Farm) -> Graph:
    added: list[Step] = []
    for addition in farm.additions:
        steps = [
            replace(
                step,
                analysis=step.analysis or addition.name,
                farm_files=[*step.farm_files, str(addition.path)],
                addition=addition,
            )
            for step in addition.declared(Step)
            if step not in built_in_graph().steps and step.compute not in (s.compute for s in added)
        ]
        problem = addition.problem or _misfit(addition, steps, added)
        added += [_failing(addition, problem)] if problem else steps
    if farm.dbt_version:
        from ..dbt.farm_models import farm_models_step

        added.append(farm_models_step(farm, _joined(added, farm.additions)))
    return _joined(added, farm.additions)


def _joined(added: Sequence[Step], additions: Sequence[Addition] = ()) -> Graph:
    assets = [asset for step in added for asset in step.writes]
    code = [str(addition.path) for addition in additions if addition.path]
    ours = (
        replace(
            step,
            reads=[*step.reads, *filter(step.gathers, assets)],
            farm_files=[*step.farm_files, *code],
        )
        if step.gathers
        else step
        for step in built_in_graph().steps
    )
    return Graph([*ours, *added])


def _misfit(addition: Addition, steps: Sequence[Step], earlier: Sequence[Step]) -> str | None:
    """Why an addition's steps cannot join the graph."""

    def at(step: Step, problem: str) -> str:
        code = step.compute.__code__
        return f"{code.co_filename}, line {code.co_firstlineno}: {step.name} {problem}"

    others = [*built_in_graph().steps, *earlier]
    step_names = {_DBT_STEP, *(step.name for step in others)}
    names = {_DBT_STEP, *(asset.name for step in others for asset in step.writes)}
    for step in steps:
        if problem := step.mistake():
            return at(step, problem)
        written = [asset.name for asset in step.writes]
        if taken := names.intersection(written) | step_names & {step.name}:
            return at(step, f"uses the name {min(taken)}, which is taken. Choose another.")
        names.update(written)
        step_names.add(step.name)
    for step in steps:
        if unknown := {asset.name for asset in step.reads} - names:
            return at(step, f"reads {min(unknown)}, which no step writes.")
    try:
        _joined([*earlier, *steps])
    except CycleError as cycle:
        circle = ", ".join(step.name for step in cycle.args[1][1:])
        own = next(step for step in cycle.args[1] if step.addition is addition)
        return at(own, f"is in a circle of steps that read each other: {circle}.")
    return None


def _failing(addition: Addition, problem: str) -> Step:
    """Stands in the graph for an addition that could not be loaded."""

    def fail(_: object) -> Output:
        raise StepFailedError(problem)

    name = "".join(c if c.isascii() and c.isalnum() else "_" for c in addition.name)
    fail.__name__ = f"load_{name}"
    return Step(
        fail,
        group=name,
        writes=[Files(fail.__name__, f"The analysis `{addition.name}`, which cannot be loaded.")],
        analysis=addition.name,
        inputs=lambda _: {WHOLE_FARM: problem},
        addition=addition,
    )
