"""Brings a farm up to date from the command line, one Dagster run after another."""

from collections.abc import Collection, Sequence

import dagster as dg

from turbine_dag.errors import InputError
from turbine_dag.toml_file import suggest

from .definitions import asset_keys, defs, farm
from .graph import graph
from .planner import PlannedRun, plan, retry_failures
from .step import Step

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def refresh(selection: Sequence[str] = (), retrain: bool = False) -> int:
    """Build what is out of date among `selection` and all that it needs; count the runs."""
    among = graph().with_ancestors(_selected_steps(selection)) if selection else graph().steps
    state = farm.state()
    retry_failures(state)
    for step in among:
        if retrain and step.trains:
            state.ledger.expire(step.name)
    tried: set[str] = set()
    with dg.DagsterInstance.get() as instance:
        while runs := plan(farm.state(), instance, among):
            for run in runs:
                if run.key in tried:
                    raise InputError(_stuck(run))
                tried.add(run.key)
                _execute(run, instance)
    return len(tried)


def _selected_steps(selection: Sequence[str]) -> Collection[Step]:
    """Dagster's selection syntax applies: `raw_scada+`, `group:marts`."""
    all_assets = defs.resolve_asset_graph()
    keys: set[dg.AssetKey] = set()
    for text in (part.strip() for entry in selection for part in entry.split(",")):
        try:
            found = dg.AssetSelection.from_string(text).resolve(all_assets)
        except Exception:  # The parser's errors have no common base.
            found = set()
        if not found:
            remedy = suggest(text, graph().asset_names)
            raise InputError(f"--select {text} names no asset. {remedy}")
        keys |= found
    return [step for step in graph().steps if keys.intersection(asset_keys([step]))]


def _execute(run: PlannedRun, instance: dg.DagsterInstance) -> None:
    result = defs.resolve_job_def(run.job_name).execute_in_process(
        run_config=_QUIET,
        instance=instance,
        asset_selection=asset_keys(run.steps),
        tags=run.tags,
        raise_on_error=False,
    )
    state = farm.state()
    recorded = {
        step.name
        for step in run.steps
        if any(receipt.state == "failed" for receipt in state.receipts(step).values())
    }
    for event in result.get_step_failure_events():
        # An analysis that failed has said so in its receipt, and the rest goes on without it.
        if event.step_key not in recorded:
            raise InputError(_explain(event))


def _explain(event: dg.DagsterEvent) -> str:
    failure = event.step_failure_data
    if failure.user_failure_data and failure.user_failure_data.description:
        return failure.user_failure_data.description
    error = (failure.error and failure.error.cause) or failure.error
    cause = error.message.strip().splitlines()[0] if error else "no reason given"
    return (
        f"{event.step_key} failed ({cause}). Nothing half-written was kept: mend the cause and "
        "run again. `turbine-dag ui` shows the step's log."
    )


def _stuck(run: PlannedRun) -> str:
    names = ", ".join(step.name for step in run.steps)
    return f"{names} stayed out of date after running. `turbine-dag ui` shows the log."
