"""What the daemon does by itself. All of it asks the planner that `turbine-dag run` asks."""

import json
import os
import time
from datetime import UTC, datetime
from pathlib import Path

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

from .factory import warning_result
from .jobs import JOBS
from .liveness import live_runs
from .outcomes import failed_steps, note_failed_runs
from .planner import PlannedRun, plan, request_retraining, retry_failures
from .pruning import prune_runs
from .resources import FarmResource

_SENSOR_ON = dg.DefaultSensorStatus.RUNNING
_SCHEDULE_ON = dg.DefaultScheduleStatus.RUNNING
_FIRST_RETRY_SECONDS = 30
_LAST_RETRY_SECONDS = 3600
_POSTING_SECONDS = 20  # Dagster gives a sensor a minute.


@dg.sensor(jobs=list(JOBS.values()), minimum_interval_seconds=10, default_status=_SENSOR_ON)
def keep_up_to_date(context: dg.SensorEvaluationContext, farm: FarmResource) -> dg.SensorResult:
    """Loads files once they are fully written, and rebuilds what they or a setting outdated."""
    try:
        runs = _next_runs(context.instance, farm)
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
        return dg.SensorResult(skip_reason="Everything is up to date.", cursor="{}")
    if tries and time.time() < last["time"] + pause:
        return dg.SensorResult(skip_reason="The last runs failed. They will be tried again.")
    return dg.SensorResult(
        run_requests=[run.as_request() for run in runs],
        cursor=json.dumps({"keys": keys, "tries": tries + 1, "time": time.time()}),
    )


@dg.schedule(job=JOBS["month"], cron_schedule="20 2 * * *", default_status=_SCHEDULE_ON)
def backfill_months(
    context: dg.ScheduleEvaluationContext, farm: FarmResource
) -> list[dg.RunRequest] | dg.SkipReason:
    """Builds the turbine-months that are missing, failed or stale, and retries failed analyses."""
    retry_failures(farm.state())
    runs = _next_runs(context.instance, farm, only_months=True)
    if isinstance(runs, dg.SkipReason):
        return runs
    return [run.as_request() for run in runs] or dg.SkipReason("No turbine-month is out of date.")


@dg.op
def expire_models(farm: FarmResource) -> None:
    request_retraining(farm.state())


@dg.job
def retrain() -> None:
    """Marks every model as out of date; the keep_up_to_date sensor then trains them in order."""
    expire_models()


retrain_monthly = dg.ScheduleDefinition(
    name="retrain_monthly", job=retrain, cron_schedule="0 3 1 * *", default_status=_SCHEDULE_ON
)


@dg.asset_check(asset=TURBINES.name)
def data_is_recent(farm: FarmResource) -> dg.AssetCheckResult:
    """Every turbine has sent data lately. Unlike the others, this check looks at the clock."""
    site = farm.state().farm
    turbines, settings = site.lake.read(TURBINES), site.settings(AutomationSettings)
    silent = silent_turbines(turbines, settings, datetime.now(UTC))
    return warning_result(TURBINES.name, "data_is_recent", silent)


check_freshness = dg.ScheduleDefinition(
    name="check_freshness",
    job=dg.define_asset_job("freshness", dg.AssetSelection.checks(data_is_recent)),
    cron_schedule="0 */6 * * *",
    default_status=_SCHEDULE_ON,
)


@dg.op
def forget_old_runs(context: dg.OpExecutionContext, farm: FarmResource) -> None:
    context.log.info("Deleted %d runs.", prune_runs(farm.state().farm, context.instance))


@dg.job
def prune() -> None:
    """Deletes runs older than `keep_runs_days`, except the latest of each asset and partition."""
    forget_old_runs()


prune_daily = dg.ScheduleDefinition(
    name="prune_daily", job=prune, cron_schedule="40 1 * * *", default_status=_SCHEDULE_ON
)


@dg.sensor(minimum_interval_seconds=30, default_status=_SENSOR_ON)
def post_to_webhook(farm: FarmResource) -> dg.SkipReason:
    """Tells the farm's channels of new alerts, and of problems as they begin and end."""
    sent, problems = announce(Path(farm.folder), _POSTING_SECONDS)
    return dg.SkipReason(" ".join([f"Posted {sent}.", *problems]))


def _next_runs(
    instance: dg.DagsterInstance, farm: FarmResource, only_months: bool = False
) -> list[PlannedRun] | dg.SkipReason:
    try:
        site = farm.state().farm
    except InputError as error:
        return dg.SkipReason(str(error))
    is_busy = live_runs(instance, site.folder) or is_held(site.run_lock)
    note_failed_runs(site.folder, instance)
    if is_busy:
        return dg.SkipReason("Waiting for the work that is under way.")
    state = farm.state(site.settings(AutomationSettings).settle_seconds)
    among = [step for step in state.graph.steps if step.grain == "month" or not only_months]
    runs = plan(state, instance, among, workers=int(os.environ.get(WORKERS_VARIABLE, 1)))
    if not (runs or only_months):
        failures = [run_failed(*failure) for failure in failed_steps(state, among).items()]
        with editing_health(site.folder) as health:
            health.note_up_to_date(failures, datetime.now(UTC))
    return runs
