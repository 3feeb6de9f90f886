"""Copies how Dagster's runs ended into the farm's record of health, which needs no Dagster."""

from collections.abc import Iterator
from datetime import UTC, datetime

import dagster as dg

from turbine_dag.unattended.health import Condition, editing_health, run_failed

from ..adapter.scope import Scope


def note_failed_runs(scope: Scope, instance: dg.DagsterInstance) -> bool:
    """Say whether any has failed since the last look."""
    now = datetime.now(UTC)
    with editing_health(scope.folder) as health:
        health.runs_seen_until = health.runs_seen_until or now
        failed = dg.RunsFilter(
            statuses=[dg.DagsterRunStatus.FAILURE],
            updated_after=health.runs_seen_until,
            tags=scope.run_tags,
        )
        records = instance.get_run_records(failed, ascending=True)
        for record in records:
            health.note(_failures_in(scope, record.dagster_run, instance), now)
            health.runs_seen_until = max(health.runs_seen_until, record.update_timestamp)
    return bool(records)


def failure_reason(event: dg.DagsterEvent) -> str:
    """Why a step failed, in one line."""
    failure = event.step_failure_data
    if failure.user_failure_data and failure.user_failure_data.description:
        return failure.user_failure_data.description
    error = (failure.error and failure.error.cause) or failure.error
    cause = error.message.strip().splitlines()[0] if error else "no reason given"
    return (
        f"{event.step_key} failed ({cause}). Nothing half-written was kept: mend the cause and "
        "run again. `turbine-dag ui` shows the step's log."
    )


def was_interrupted(event: dg.DagsterEvent) -> bool:
    return event.step_failure_data.error_source.name == "INTERRUPT"


def _failures_in(
    scope: Scope, run: dg.DagsterRun, instance: dg.DagsterInstance
) -> Iterator[Condition]:
    """A run that the user stopped with Ctrl-C, or with the service, has none."""

    def events(kind: dg.DagsterEventType) -> list[dg.DagsterEvent]:
        log = instance.all_logs(run.run_id, of_type=kind)
        return [entry.dagster_event for entry in log if entry.dagster_event]

    if steps := events(dg.DagsterEventType.STEP_FAILURE):
        for event in steps:
            if not was_interrupted(event):
                yield run_failed(
                    scope.bare(str(event.step_key)), failure_reason(event), run_id=run.run_id
                )
    elif run.tags.get("dagster/failure_reason") != "UNEXPECTED_TERMINATION":
        why = " ".join(str(event.message) for event in events(dg.DagsterEventType.RUN_FAILURE))
        yield run_failed("", f"{run.job_name}: {why}", run_id=run.run_id)
