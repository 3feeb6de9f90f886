"""Decides which Dagster runs bring a farm one phase closer to being up to date."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import dagster as dg

from turbine_dag.lake.marks import digest
from turbine_dag.lake.names import Partition, unescape_name
from turbine_dag.tables import RAW_SCADA

from ..adapter import partitions
from ..adapter.defined import Defined
from ..adapter.resources import ONLY_STALE_TAG, SETTLE_TAG
from ..adapter.scope import Scope
from ..building.farm_graph import remove_dropped_models
from ..staleness.declaration import Step
from ..staleness.state import FarmState


@dataclass(frozen=True)
class PlannedRun:
    steps: Sequence[Step]
    tags: dict[str, str]
    key: str
    """The same for the same work on the same inputs."""

    def as_request(self, defined: Defined) -> dg.RunRequest:
        return dg.RunRequest(
            job_name=defined.jobs[self.steps[0].grain].name,
            asset_selection=defined.keys(self.steps),
            partition_key=self.tags.get("dagster/partition"),
            tags=self.tags,
        )


def plan(
    defined: Defined,
    state: FarmState,
    instance: dg.DagsterInstance,
    among: Collection[Step] | None = None,
    workers: int = 1,
) -> list[PlannedRun]:
    """The runs for the first phase with work to do; none if all is up to date.

    They do not depend on each other, and there are enough of them to keep `workers` busy.
    Turbines and months that are new get registered.
    """
    tags = {ONLY_STALE_TAG: "true", SETTLE_TAG: str(state.settle_seconds)}
    scope = defined.scope
    partitions.register(instance, state.receipts_of(RAW_SCADA), scope)  # The instance may be new.
    remove_dropped_models(state.farm)
    # By name, since a farm's own code may have been loaded again.
    names = defined.assets.keys() if among is None else {step.name for step in among}
    for phase in state.graph.phases:
        steps = [step for step in phase if step.name in names and step.name in defined.assets]
        stale = {step: work for step in steps if (work := state.stale(step))}
        keys = {step: digest(step.name, sorted(work.items())) for step, work in stale.items()}
        runs = [
            PlannedRun([step], tags | span, digest(keys[step], span))
            for step, work in stale.items()
            if step.grain != "farm"
            for span in _ranges(scope, instance, work.keys(), workers)
        ]
        # The steps after a stale one join its run, and do nothing if its output stays the same.
        together: list[Step] = []
        for step in steps:
            causes = [parent for parent in state.graph.parents(step) if parent in together]
            if state.is_trained(step):  # New data alone will not outdate it.
                causes = [parent for parent in causes if parent.trains]
            if step.grain == "farm" and (step in stale or causes):
                together.append(step)
        if together:
            runs.append(PlannedRun(together, tags, digest([keys.get(step) for step in together])))
        if runs:
            return runs
    return []


def retry_failures(state: FarmState) -> None:
    """A step that failed is left alone until its inputs change, or until this is called."""
    for step in state.graph.steps:
        failed = [p for p, receipt in state.receipts(step).items() if receipt.state == "failed"]
        if failed:
            state.ledger.expire(step.name, failed)


def request_retraining(state: FarmState, among: Collection[Step] | None = None) -> None:
    for step in state.graph.steps if among is None else among:
        if step.trains:
            state.ledger.expire(step.name)


def _ranges(
    scope: Scope, instance: dg.DagsterInstance, work: Collection[Partition], workers: int
) -> list[dict[str, str]]:
    partitions.register(instance, work, scope)
    turbines = [
        unescape_name(key) for key in instance.get_dynamic_partitions(scope.name("turbine"))
    ]
    months = instance.get_dynamic_partitions(scope.name("month"))
    widest = math.ceil(len({partition.turbine for partition in work}) / workers)
    return [
        {"dagster/partition": str(partitions.to_key(first))}
        if first == last
        else {
            "dagster/asset_partition_range_start": str(partitions.to_key(first)),
            "dagster/asset_partition_range_end": str(partitions.to_key(last)),
        }
        for first, last in partitions.rectangles(work, turbines, months, widest)
    ]
