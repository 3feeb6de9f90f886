"""Lets dbt, which works in a process of its own, run beside the other steps of a run.

Only the computing starts early. The step checks and stores the result in its own turn, so a run
that ends before then has changed nothing in the lake.
"""

import logging
import threading
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field

import dagster as dg

from turbine_dag.lake.names import Partition
from turbine_dag.lake.store import WHOLE_FARM

from ..building.build import step_lock
from ..given import Given
from ..staleness.declaration import Compute, Computed, Step
from ..staleness.graph import Graph
from ..staleness.state import FarmState, has_same_recipe


def priority(step: Step, graph: Graph) -> int:
    """What dbt reads goes first, and its own turn comes last."""
    if step.dbt_nodes:
        return -1
    return int(step in graph.with_ancestors(other for other in graph.steps if other.dbt_nodes))


@dataclass(frozen=True)
class _Started:
    work: Mapping[Partition, str]
    result: Future[Computed]
    log: list[logging.LogRecord]


@dataclass
class HeadStarts:
    """Those of one run."""

    thread: Executor
    _finished: set[str] = field(default_factory=set)
    _started: dict[str, _Started] = field(default_factory=dict)

    def after(self, finished: Step, state: FarmState, planned: Collection[str]) -> None:
        """Start those of the run's `planned` steps that now wait for no other."""
        self._finished.add(finished.name)
        waiting = set(planned) - self._finished
        for step in state.graph.steps:
            if not step.dbt_nodes or step.name not in waiting or step.name in self._started:
                continue
            before = state.graph.with_ancestors(state.graph.parents(step))
            if waiting.isdisjoint(s.name for s in before) and (work := _new_data(state, step)):
                log: list[logging.LogRecord] = []
                result = self.thread.submit(_compute, Given(state, step), log)
                self._started[step.name] = _Started(work, result, log)

    def take(self, step: Step, work: Mapping[Partition, str]) -> Compute:
        """What stands in for the step's `compute`, once that has ended."""
        if started := self._started.pop(step.name, None):
            wait([started.result])
            for record in started.log:
                dg.get_dagster_logger().handle(record)
            if started.work == work:
                return lambda _: started.result.result()
        return step.compute


def _new_data(state: FarmState, step: Step) -> dict[Partition, str]:
    """Nothing if all of it must be built: that needs the memory for itself."""
    work, receipt = state.stale(step), state.receipts(step).get(WHOLE_FARM)
    return work if work and receipt and has_same_recipe(receipt, work[WHOLE_FARM]) else {}


def _compute(given: Given, log: list[logging.LogRecord]) -> Computed:
    with _holding_back(log), step_lock(given.state, given.step):
        return given.step.compute(given)


@contextmanager
def _holding_back(log: list[logging.LogRecord]) -> Iterator[None]:
    """Or Dagster would show this thread's messages under whichever step was at work."""
    own, logger = threading.get_ident(), dg.get_dagster_logger()

    def is_of_others(record: logging.LogRecord) -> bool:
        if record.thread == own:
            log.append(record)
        return record.thread != own

    logger.addFilter(is_of_others)
    try:
        yield
    finally:
        logger.removeFilter(is_of_others)
