"""What is worth telling the farm's webhook: open alerts, failed runs and unreadable files."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import dagster as dg
import polars as pl

from turbine_dag.early_warning.tables import ALERTS
from turbine_dag.farm.folder import Farm
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.tables import SOURCE_FILES
from turbine_dag.lake.marks import digest
from turbine_dag.signals import component_label
from turbine_dag.unattended.settings import AutomationSettings
from turbine_dag.unattended.webhook import Message, post_new

_RECENT = timedelta(days=7)


def notify(farm: Farm, instance: dg.DagsterInstance) -> int:
    """Post what has not been posted yet, and say how many messages that was."""
    url = farm.settings(AutomationSettings).webhook_url
    if url is None:
        return 0
    messages = [*_open_alerts(farm), *_files_set_aside(farm), *_failed_runs(farm, instance)]
    return post_new(messages, str(url), farm.folder / "webhook-sent.txt")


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


def _message(farm: Farm, kind: str, identity: object, text: str, **details: object) -> Message:
    name = farm.settings(FarmSettings).name
    return Message(f"{kind}-{digest(identity)}", kind, f"{name}: {text}", {"farm": name, **details})


def _open_alerts(farm: Farm) -> Iterator[Message]:
    columns = "turbine", "component", "signal", "raised_at", "reason"
    for alert in (
        farm.lake.read(ALERTS).filter(pl.col("cleared_at").is_null()).iter_rows(named=True)
    ):
        text = f"{alert['turbine']} {component_label(alert['component'])}. {alert['reason']}"
        yield _message(farm, "alert", alert["alert_id"], text, **{c: alert[c] for c in columns})


def _files_set_aside(farm: Farm) -> Iterator[Message]:
    files = farm.lake.read(SOURCE_FILES).drop_nulls("problem")
    for path, problem in files.select("path", "problem").iter_rows():
        yield _message(farm, "file_set_aside", (path, problem), problem, path=path)


def _failed_runs(farm: Farm, instance: dg.DagsterInstance) -> Iterator[Message]:
    since = datetime.now(UTC) - _RECENT
    for run in instance.get_runs(
        dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE], updated_after=since)
    ):
        log = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_FAILURE)
        reasons = [failure_reason(entry.dagster_event) for entry in log if entry.dagster_event]
        text = " ".join([f"A run of {run.job_name} failed.", *reasons])
        yield _message(farm, "run_failed", run.run_id, text, run_id=run.run_id)
