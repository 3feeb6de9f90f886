"""Brings a farm up to date, one Dagster run after another."""

import time
from collections.abc import Callable, Collection, Sequence
from itertools import count

import dagster as dg

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.lake.names import Partition
from turbine_dag.unattended.announcing import announce

from ..adapter.defined import Defined, defined
from ..adapter.liveness import live_runs
from ..adapter.scope import Scope
from ..adapter.selection import selected_steps
from ..building.build import progress
from ..building.farm_graph import state_of
from ..staleness.declaration import Step
from ..staleness.state import FarmState
from .outcomes import failure_reason, note_failed_runs, was_interrupted
from .planner import PlannedRun, plan, request_retraining, retry_failures
from .time_left import TimeLeft

_MOST_LOADS = 3
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def refresh(
    selection: Sequence[str] = (),
    retrain: bool = False,
    rebuild: Callable[[Partition], bool] | None = None,
) -> tuple[int, dict[str, str]]:
    """`bring_up_to_date` for the command line, on the farm's own instance."""
    # It patches Dagster, which a shared instance must not get.
    from ..adapter.instance import open_instance
    from .pruning import prune_runs

    scope = Scope.from_environment()
    with open_instance() as instance:
        _wait_for_other_runs(scope, instance)
        # Before the work too: a run that is killed each time would never get to say so.
        if note_failed_runs(scope, instance):
            announce(scope.folder)
        try:
            outcome = bring_up_to_date(scope, instance, selection, retrain, rebuild)
        finally:
            note_failed_runs(scope, instance)
        prune_runs(Farm.open(scope.folder), instance)
    return outcome


def bring_up_to_date(
    scope: Scope,
    instance: dg.DagsterInstance,
    selection: Sequence[str] = (),
    retrain: bool = False,
    rebuild: Callable[[Partition], bool] | None = None,
) -> tuple[int, dict[str, str]]:
    """Build what is out of date among `selection` and all that it needs.

    Returns the number of runs, and the reason for each step of an analysis that failed.
    The turbine-months that `rebuild` picks are built whether they are out of date or not.
    """
    graph, state = defined(scope).graph, _state(scope)
    among: Collection[Step] = graph.steps
    if selection:
        among = graph.with_ancestors(selected_steps(defined(scope), selection))
    retry_failures(state)
    if retrain:
        request_retraining(state, among)
    for step in among:
        if rebuild and step.grain == "month":
            state.ledger.expire(step.name, filter(rebuild, state.receipts(step)))
    time_left = TimeLeft({step.name for step in among if not state.receipts(step)})
    progress.addHandler(time_left)
    try:
        runs = _run_until_current(scope, instance, among)
    finally:
        progress.removeHandler(time_left)
    return runs, _state(scope).failures(among)


def _state(scope: Scope) -> FarmState:
    return state_of(Farm.open(scope.folder))


def _run_until_current(scope: Scope, instance: dg.DagsterInstance, among: Collection[Step]) -> int:
    tried: list[str] = []
    phases, needed = defined(scope).graph.phases, defined(scope).enough_for(among)
    for phase in phases:  # A phase cannot outdate an earlier one, so none is planned twice.
        steps = [step for step in phase if step in among]
        # An export may be appended to faster than it is loaded, and the rest must not starve.
        for _ in range(_MOST_LOADS) if phase is phases[0] else count():
            if not (runs := plan(needed, _state(scope), instance, steps)):
                break
            for run in runs:
                if tried.count(run.key) > 1:
                    names = ", ".join(step.name for step in run.steps)
                    raise InputError(f"{names} stayed out of date. `turbine-dag ui` shows the log.")
                tried.append(run.key)
                _execute(needed, run, instance)
    return len(tried)


def _wait_for_other_runs(scope: Scope, instance: dg.DagsterInstance) -> None:
    """Queued runs are not waited for: they wait for a daemon, which may not be running."""
    while any(r.status == dg.DagsterRunStatus.STARTED for r in live_runs(instance, scope.folder)):
        progress.info("Waiting for a run that is under way")
        time.sleep(1)


def _execute(needed: Defined, run: PlannedRun, instance: dg.DagsterInstance) -> None:
    scope, request = needed.scope, run.as_request(needed)
    job = needed.definitions.resolve_job_def(str(request.job_name))
    result = job.execute_in_process(
        run_config=_QUIET,
        instance=instance,
        asset_selection=request.asset_selection,
        tags=run.tags | scope.run_tags,
        raise_on_error=False,
    )
    failures = result.get_step_failure_events()
    if any(map(was_interrupted, failures)):
        raise KeyboardInterrupt
    recorded = _state(scope).failures(run.steps)
    for event in failures:
        # An analysis that failed has said so in its receipt, and the rest goes on without it.
        if scope.bare(str(event.step_key)) not in recorded:
            raise InputError(failure_reason(event))
