"""Brings a farm up to date from the command line, one Dagster run after another."""

import time
from collections.abc import Callable, Collection, Sequence
from itertools import count

import dagster as dg

from turbine_dag.errors import InputError
from turbine_dag.lake.names import Partition
from turbine_dag.unattended.announcing import announce

from .build import progress
from .defined import asset_keys
from .definitions import defs
from .graph import graph
from .instance import open_instance
from .liveness import live_runs
from .outcomes import failed_steps, failure_reason, note_failed_runs, was_interrupted
from .planner import PlannedRun, plan, request_retraining, retry_failures
from .pruning import prune_runs
from .resources import FarmResource
from .selection import selected_steps
from .step import Step

_MOST_LOADS = 3
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}

_farm = FarmResource.from_environment()


def refresh(
    selection: Sequence[str] = (),
    retrain: bool = False,
    rebuild: Callable[[Partition], bool] | None = None,
) -> tuple[int, dict[str, str]]:
    """Build what is out of date among `selection` and all that it needs.

    Returns the number of runs, and the reason for each step of an analysis that failed.
    The turbine-months that `rebuild` picks are built whether they are out of date or not.
    """
    among = graph().with_ancestors(selected_steps(selection)) if selection else graph().steps
    with open_instance() as instance:
        _wait_for_other_runs(instance)
        state = _farm.state()
        # Before the work too: a run that is killed each time would never get to say so.
        if note_failed_runs(state.farm.folder, instance):
            announce(state.farm.folder)
        retry_failures(state)
        if retrain:
            request_retraining(state, among)
        for step in among:
            if rebuild and step.grain == "month":
                state.ledger.expire(step.name, filter(rebuild, state.receipts(step)))
        try:
            runs = _run_until_current(instance, among)
        finally:
            note_failed_runs(state.farm.folder, instance)
        prune_runs(state.farm, instance)
    return runs, failed_steps(_farm.state(), among)


def _run_until_current(instance: dg.DagsterInstance, among: Collection[Step]) -> int:
    tried: list[str] = []
    for phase in graph().phases:  # A phase cannot outdate an earlier one, so none is planned twice.
        steps = [step for step in phase if step in among]
        # An export may be appended to faster than it is loaded, and the rest must not starve.
        for _ in range(_MOST_LOADS) if phase is graph().phases[0] else count():
            if not (runs := plan(_farm.state(), instance, steps)):
                break
            for run in runs:
                if tried.count(run.key) > 1:
                    names = ", ".join(step.name for step in run.steps)
                    raise InputError(f"{names} stayed out of date. `turbine-dag ui` shows the log.")
                tried.append(run.key)
                _execute(run, instance)
    return len(tried)


def _wait_for_other_runs(instance: dg.DagsterInstance) -> None:
    """Queued runs are not waited for: they wait for a daemon, which may not be running."""
    folder = _farm.state().farm.folder
    while any(r.status == dg.DagsterRunStatus.STARTED for r in live_runs(instance, folder)):
        progress.info("Waiting for a run that is under way")
        time.sleep(1)


def _execute(run: PlannedRun, instance: dg.DagsterInstance) -> None:
    result = defs.resolve_job_def(run.job_name).execute_in_process(
        run_config=_QUIET,
        instance=instance,
        asset_selection=asset_keys(run.steps),
        tags=run.tags,
        raise_on_error=False,
    )
    failures = result.get_step_failure_events()
    if any(map(was_interrupted, failures)):
        raise KeyboardInterrupt
    recorded = failed_steps(_farm.state(), run.steps)
    for event in failures:
        # An analysis that failed has said so in its receipt, and the rest goes on without it.
        if event.step_key not in recorded:
            raise InputError(failure_reason(event))
