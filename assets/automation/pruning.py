"""Forgets Dagster's old runs, but none from which the UI reads a status."""

from datetime import UTC, datetime, timedelta

import dagster as dg
import sqlalchemy as sql
from dagster._core.storage.event_log import SqlEventLogStorage
from dagster._core.storage.event_log.schema import (
    AssetCheckExecutionsTable,
    SqlEventLogStorageTable,
)
from dagster._core.storage.runs import SqlRunStorage
from dagster._core.storage.runs.schema import RunsTable, SnapshotsTable

from turbine_dag.farm.folder import Farm
from turbine_dag.unattended.settings import AutomationSettings

_FINISHED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]
# A partition shows as failed when it was planned after it was last made, by a run that failed.
_GIVE_STATUS = [
    dg.DagsterEventType.ASSET_MATERIALIZATION.value,
    dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED.value,
    dg.DagsterEventType.ASSET_OBSERVATION.value,
]
_MOST_AT_ONCE = 2000  # Years of runs go over several turns, so that none is held up for long.


def prune_runs(farm: Farm, instance: dg.DagsterInstance) -> int:
    """Say how many were deleted."""
    period = timedelta(days=farm.settings(AutomationSettings).keep_runs_days)
    old = dg.RunsFilter(statuses=_FINISHED, updated_before=datetime.now(UTC) - period)
    events, runs = instance.event_log_storage, instance.run_storage
    run_ids = instance.get_run_ids(old)
    if not (run_ids and isinstance(events, SqlEventLogStorage) and isinstance(runs, SqlRunStorage)):
        return 0
    needed = _runs_that_give_status(events)
    doomed = [run_id for run_id in run_ids if run_id not in needed][-_MOST_AT_ONCE:]
    snapshots = set()
    for run in instance.get_runs(dg.RunsFilter(run_ids=doomed)) if doomed else ():
        # The run itself goes last, so that a kill leaves nothing that the next turn cannot find.
        with events.index_transaction() as connection:
            checks = AssetCheckExecutionsTable
            connection.execute(checks.delete().where(checks.c.run_id == run.run_id))
        events.delete_events(run.run_id)
        runs.delete_run(run.run_id)
        snapshots |= {run.job_snapshot_id, run.execution_plan_snapshot_id}
    _delete_unused_snapshots(instance, runs, snapshots)
    return len(doomed)


def _runs_that_give_status(storage: SqlEventLogStorage) -> set[str]:
    events, checks = SqlEventLogStorageTable.c, AssetCheckExecutionsTable.c
    last_events = (
        sql.select(sql.func.max(events.id))
        .where(events.dagster_event_type.in_(_GIVE_STATUS))
        .group_by(events.asset_key, events.partition, events.dagster_event_type)
    )
    last_checks = sql.select(sql.func.max(checks.id)).group_by(
        checks.asset_key, checks.check_name, checks.partition
    )
    query = sql.union(
        sql.select(events.run_id).where(events.id.in_(last_events)),
        sql.select(checks.run_id).where(checks.id.in_(last_checks)),
    )
    with storage.index_connection() as connection:
        return set(connection.scalars(query))


def _delete_unused_snapshots(
    instance: dg.DagsterInstance, storage: SqlRunStorage, candidates: set[str | None]
) -> None:
    """Dagster keeps a description of the job for each selection of assets that was ever run."""
    if candidates:
        candidates -= {run.execution_plan_snapshot_id for run in instance.get_runs()}
        in_use = sql.exists().where(RunsTable.c.snapshot_id == SnapshotsTable.c.snapshot_id)
        unused = SnapshotsTable.c.snapshot_id.in_(candidates) & ~in_use
        with storage.connect() as connection:
            connection.execute(SnapshotsTable.delete().where(unused))
