"""Tells a run that is working from one whose process died, here or on another host.

A run holds a lock in the farm for as long as it lives, and the system frees a dead one's.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

_STATUS = dg.DagsterRunStatus
_UNFINISHED = [_STATUS.QUEUED, _STATUS.STARTING, _STATUS.STARTED, _STATUS.CANCELING]
_SECONDS_TO_TAKE_LOCK = 60
_SECONDS_TO_START = 600


@contextmanager
def showing_life(farm_folder: Path, run_id: str) -> Iterator[None]:
    lock_file = _lock_file(farm_folder, run_id)
    with FileLock(lock_file):
        lock_file.with_suffix(".taken").touch()
        try:
            yield
        finally:
            lock_file.with_suffix(".taken").unlink()
    lock_file.unlink(missing_ok=True)


def _lock_file(farm_folder: Path, run_id: str) -> Path:
    return farm_folder / "cache" / "locks" / f"run-{run_id}.lock"


def is_held(lock_file: Path) -> bool:
    with suppress(Timeout), FileLock(lock_file, blocking=False):
        return False
    return True


def live_runs(instance: dg.DagsterInstance, farm_folder: Path) -> list[dg.DagsterRun]:
    """The runs that are waiting or working. Dead ones are marked as failed on the way."""
    alive = []
    for record in instance.get_run_records(dg.RunsFilter(statuses=_UNFINISHED)):
        run = record.dagster_run
        if not _has_died(record, _lock_file(farm_folder, run.run_id)):
            alive.append(run)
        # It may have ended well between the two looks.
        elif (current := instance.get_run_by_id(run.run_id)) and current.status == run.status:
            instance.report_run_failed(run, "The run's process died. Its work will be done again.")
    return alive


def _has_died(record: dg.RunRecord, lock_file: Path) -> bool:
    quiet_seconds = time.time() - record.update_timestamp.timestamp()
    match record.dagster_run.status:
        case _STATUS.QUEUED:
            return False
        case _STATUS.STARTING:
            return quiet_seconds > _SECONDS_TO_START
    had_lock = lock_file.with_suffix(".taken").exists()
    return (had_lock or quiet_seconds > _SECONDS_TO_TAKE_LOCK) and not is_held(lock_file)
