"""The cluster's Celery app, and the launcher that sends it Dagster's runs.

Celery may deliver a run twice and a restarted Redis forgets its queue. So a second delivery does
nothing, and a run that no worker has taken is simply sent again.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import dagster as dg
from dagster._cli.api import _execute_run_command_body
from dagster._core.launcher import LaunchRunContext
from dagster._grpc.types import ExecuteRunArgs
from dagster._serdes import unpack_value
from dagster._utils.interrupts import capture_interrupts
from dagster_celery.config import TASK_EXECUTE_JOB_NAME
from dagster_celery.launcher import CeleryRunLauncher
from dagster_celery.make_app import make_app
from filelock import FileLock, Timeout

from turbine_dag.farm.folder import FARM_VARIABLE

from .adapter.instance import open_instance

_STATUS = dg.DagsterRunStatus
_LOOK_SECONDS = 1

app = make_app()
app.conf.update(
    # The run works in a child, so that the worker can acknowledge it at once. One is enough,
    # since Polars uses every core, and a busy worker leaves the next run to the others.
    worker_pool="prefork",
    worker_concurrency=1,
    worker_prefetch_multiplier=1,
    worker_disable_prefetch=True,
    worker_proc_alive_timeout=60,
    task_ignore_result=True,
)


class ClusterLauncher(CeleryRunLauncher):  # type: ignore[misc]
    def terminate(self, run_id: str) -> bool:
        """The worker watches the run's status."""
        run = self._instance.get_run_by_id(run_id)
        if run is None or run.is_finished:
            return False
        self._instance.report_run_canceling(run)
        return True

    def send_again(self, run: dg.DagsterRun) -> None:
        self.launch_run(LaunchRunContext(run, workspace=None))


@app.task(name=TASK_EXECUTE_JOB_NAME, shared=False)  # type: ignore[untyped-decorator]
def execute_job(execute_job_args_packed: dict[str, Any]) -> None:
    run_id = unpack_value(execute_job_args_packed, ExecuteRunArgs).run_id
    claim = Path(os.environ[FARM_VARIABLE], "cache", "locks", f"claim-{run_id}.lock")
    with suppress(Timeout), FileLock(claim, blocking=False), open_instance() as instance:
        run = instance.get_run_by_id(run_id)
        if run and run.status == _STATUS.STARTING:
            try:
                with capture_interrupts(), _interrupted_if_cancelled(instance, run_id):
                    _execute_run_command_body(run_id, instance, lambda _: None, False)
            except Exception as error:  # Or it would be sent again for ever, and nobody told.
                instance.report_run_failed(run, f"The worker could not run it ({error!r}).")
                raise
        claim.unlink(missing_ok=True)


@contextmanager
def _interrupted_if_cancelled(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    has_ended = threading.Event()

    def watch() -> None:
        while not has_ended.wait(_LOOK_SECONDS):
            run = instance.get_run_by_id(run_id)
            if run is None or run.status in (_STATUS.CANCELING, _STATUS.CANCELED):
                os.kill(os.getpid(), signal.SIGINT)
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        has_ended.set()
        watcher.join()
