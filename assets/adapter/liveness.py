"""Tells a run that is working from one whose process died, here or on another host.

A run holds a lock in the farm for as long as it lives, and the system frees a dead one's.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock

from turbine_dag.cluster.instance import RESEND_VARIABLE
from turbine_dag.unattended.stored import is_held

_STATUS = dg.DagsterRunStatus
_UNFINISHED = [_STATUS.QUEUED, _STATUS.STARTING, _STATUS.STARTED, _STATUS.CANCELING]
_SECONDS_TO_TAKE_LOCK = 60
_SECONDS_TO_START = 600
_SECONDS_TO_RESEND = 120


@contextmanager
def showing_life(farm_folder: Path, run_id: str) -> Iterator[None]:
    lock_file = _lock_file(farm_folder, run_id)
    with FileLock(lock_file):
        lock_file.with_suffix(".taken").touch()
        try:
            yield
        finally:
            lock_file.with_suffix(".taken").unlink()
    with suppress(OSError):  # On Windows, not while another process is looking at it.
        lock_file.unlink()


def _lock_file(farm_folder: Path, run_id: str) -> Path:
    return farm_folder / "cache" / "locks" / f"run-{run_id}.lock"


def live_runs(
    instance: dg.DagsterInstance, farm_folder: Path, tags: dict[str, str] | None = None
) -> list[dg.DagsterRun]:
    """The runs that are waiting or working. Dead ones are marked as failed on the way."""
    alive = []
    send_again = getattr(instance.run_launcher, "send_again", None)
    for record in instance.get_run_records(dg.RunsFilter(statuses=_UNFINISHED, tags=tags)):
        run, quiet_seconds = record.dagster_run, time.time() - record.update_timestamp.timestamp()
        if send_again and run.status == _STATUS.STARTING:  # It waits for a worker, however long.
            alive.append(run)
            if quiet_seconds > float(os.environ.get(RESEND_VARIABLE, _SECONDS_TO_RESEND)):
                send_again(run)
        elif not _has_died(run, quiet_seconds, _lock_file(farm_folder, run.run_id)):
            alive.append(run)
        # It may have ended well between the two looks.
        elif (current := instance.get_run_by_id(run.run_id)) and current.status == run.status:
            _bury(instance, run, _lock_file(farm_folder, run.run_id))
    return alive


def _has_died(run: dg.DagsterRun, quiet_seconds: float, lock_file: Path) -> bool:
    match run.status:
        case _STATUS.QUEUED:
            return False
        case _STATUS.STARTING:
            return quiet_seconds > _SECONDS_TO_START
    had_lock = lock_file.with_suffix(".taken").exists()
    return (had_lock or quiet_seconds > _SECONDS_TO_TAKE_LOCK) and not is_held(lock_file)


def _bury(instance: dg.DagsterInstance, run: dg.DagsterRun, lock_file: Path) -> None:
    if run.status == _STATUS.CANCELING:
        instance.report_run_canceled(run)
    else:
        instance.report_run_failed(run, "The run's process died. Its work will be done again.")
    for file in lock_file.with_suffix(".taken"), lock_file:
        with suppress(OSError):
            file.unlink()
