"""What the daemon does by itself. All of it asks the planner that `turbine-dag run` asks."""

import json
import os
import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import dagster as dg

from turbine_dag.cluster.instance import WORKERS_VARIABLE
from turbine_dag.errors import InputError
from turbine_dag.ingest.polling import request_due_fetches
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.unattended.announcing import announce
from turbine_dag.unattended.freshness import silent_turbines
from turbine_dag.unattended.health import editing_health, run_failed
from turbine_dag.unattended.settings import AutomationSettings
from turbine_dag.unattended.stored import is_held

from ..adapter.defined import Defined
from ..adapter.liveness import live_runs
from ..adapter.resources import FarmResource
from ..adapter.scope import Scope
from ..adapter.showing.checks import findings
from .outcomes import note_failed_runs
from .planner import PlannedRun, plan, retry_failures
from .pruning import prune_runs

_SENSOR_ON = dg.DefaultSensorStatus.RUNNING
_SCHEDULE_ON = dg.DefaultScheduleStatus.RUNNING
_FIRST_RETRY_SECONDS = 30
_LAST_RETRY_SECONDS = 3600
_POSTING_SECONDS = 20  # Dagster gives a sensor a minute.


def automation(defined: Defined, retrain: dg.JobDefinition) -> dg.Definitions:
    scope = defined.scope

    def named(name: str) -> dict[str, Any]:
        """Called directly, a sensor is also handed the resource, under a name that varies."""
        return {"name": scope.name(name), "required_resource_keys": {scope.resource_key}}

    @dg.sensor(
        **named("keep_up_to_date"),
        jobs=list(defined.jobs.values()),
        minimum_interval_seconds=10,
        default_status=_SENSOR_ON,
    )
    def keep_up_to_date(context: dg.SensorEvaluationContext, **_: Any) -> dg.SensorResult:
        """Loads files once they are fully written, and rebuilds what they or a setting outdated."""
        return _keep_up_to_date(defined, context)

    @dg.sensor(**named("post_to_webhook"), minimum_interval_seconds=30, default_status=_SENSOR_ON)
    def post_to_webhook(context: dg.SensorEvaluationContext, **_: Any) -> dg.SkipReason:
        """Tells the farm's channels of new alerts, and of problems as they begin and end."""
        sent, problems = announce(Path(scope.farm(context).folder), _POSTING_SECONDS)
        return dg.SkipReason(" ".join([f"Posted {sent}.", *problems]))

    @dg.schedule(
        **named("backfill_months"),
        job=defined.jobs["month"],
        cron_schedule="20 2 * * *",
        default_status=_SCHEDULE_ON,
    )
    def backfill_months(
        context: dg.ScheduleEvaluationContext, **_: Any
    ) -> list[dg.RunRequest] | dg.SkipReason:
        """Builds the turbine-months that are missing or stale, and retries failed analyses."""
        retry_failures(scope.farm(context).state())
        runs = _next_runs(defined, context.instance, scope.farm(context), only_months=True)
        if isinstance(runs, dg.SkipReason):
            return runs
        requests = [run.as_request(defined) for run in runs]
        return requests or dg.SkipReason("No turbine-month is out of date.")

    @dg.asset_check(asset=scope.key(TURBINES.name), required_resource_keys={scope.resource_key})
    def data_is_recent(context: dg.AssetCheckExecutionContext) -> dg.AssetCheckResult:
        """Every turbine has sent data lately. Unlike the others, this check looks at the clock."""
        site = scope.farm(context).state().farm
        turbines, settings = site.lake.read(TURBINES), site.settings(AutomationSettings)
        verdict = findings(silent_turbines(turbines, settings, datetime.now(UTC)))
        if not turbines["last_time"].count():
            verdict = replace(verdict, problem="Not checked, since the farm has no SCADA data.")
        return dg.AssetCheckResult(
            passed=not verdict.problem,
            severity=dg.AssetCheckSeverity.WARN,
            description=verdict.problem,
            metadata=verdict.metadata,
        )

    freshness = defined.job(
        "freshness", dg.AssetSelection.checks(data_is_recent), "Looks for silent turbines."
    )
    times = {
        "retrain_monthly": (retrain, "0 3 1 * *"),
        "check_freshness": (freshness, "0 */6 * * *"),
    }
    if not scope.prefix:  # A shared deployment's history is not ours to delete.
        times["prune_daily"] = _prune, "40 1 * * *"
    schedules = [
        dg.ScheduleDefinition(
            name=scope.name(name), job=job, cron_schedule=cron, default_status=_SCHEDULE_ON
        )
        for name, (job, cron) in times.items()
    ]
    return dg.Definitions(
        asset_checks=[data_is_recent],
        sensors=[keep_up_to_date, post_to_webhook],
        schedules=[backfill_months, *schedules],
    )


def _keep_up_to_date(defined: Defined, context: dg.SensorEvaluationContext) -> dg.SensorResult:
    farm = defined.scope.farm(context)
    try:
        runs = _next_runs(defined, context.instance, farm)
    except Exception as error:
        with editing_health(Path(farm.folder)) as health:
            why = f"It could not be planned ({type(error).__name__}: {error})."
            health.note([run_failed("", why)], datetime.now(UTC))
        raise
    if isinstance(runs, dg.SkipReason):
        return dg.SensorResult(skip_reason=runs)
    keys, last = [run.key for run in runs], json.loads(context.cursor or "{}")
    # The same work again means that it failed, so wait longer each time.
    tries = last["tries"] if last.get("keys") == keys else 0
    pause = min(_FIRST_RETRY_SECONDS * 2 ** (tries - 1), _LAST_RETRY_SECONDS)
    if not runs or tries:  # Not sooner, or frequent polls would keep the later steps from running.
        request_due_fetches(farm.state().farm)
    if not runs:
        new = set(farm.state().graph.asset_names) ^ set(defined.graph.asset_names)
        note = f"Restart Dagster: {', '.join(sorted(new))} came or went." if new else None
        return dg.SensorResult(skip_reason=note or "Everything is up to date.", cursor="{}")
    if tries and time.time() < last["time"] + pause:
        return dg.SensorResult(skip_reason="The last runs failed. They will be tried again.")
    return dg.SensorResult(
        run_requests=[run.as_request(defined) for run in runs],
        cursor=json.dumps({"keys": keys, "tries": tries + 1, "time": time.time()}),
    )


@dg.op
def forget_old_runs(context: dg.OpExecutionContext, farm: FarmResource) -> None:
    context.log.info("Deleted %d runs.", prune_runs(farm.state().farm, context.instance))


@dg.job(name="prune")
def _prune() -> None:
    """Deletes runs older than `keep_runs_days`, except the latest of each asset and partition."""
    forget_old_runs()


def _next_runs(
    defined: Defined, instance: dg.DagsterInstance, farm: FarmResource, only_months: bool = False
) -> list[PlannedRun] | dg.SkipReason:
    try:
        site = farm.state().farm
    except InputError as error:
        return dg.SkipReason(str(error))
    scope = Scope(site.folder, defined.scope.prefix)
    is_busy = live_runs(instance, site.folder, scope.run_tags) or is_held(site.run_lock)
    note_failed_runs(scope, instance)
    if is_busy:
        return dg.SkipReason("Waiting for the work that is under way.")
    state = farm.state(site.settings(AutomationSettings).settle_seconds)
    among = [step for step in state.graph.steps if step.grain == "month" or not only_months]
    runs = plan(defined, state, instance, among, workers=int(os.environ.get(WORKERS_VARIABLE, 1)))
    if not (runs or only_months):
        failures = [run_failed(*failure) for failure in state.failures(among).items()]
        with editing_health(site.folder) as health:
            health.note_up_to_date(failures, datetime.now(UTC))
    return runs
