"""`turbine-dag cluster` with real Redis, Postgres and two Celery workers, on loopback."""

import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.soak


@pytest.fixture
def farm(small_farm):
    if not shutil.which("redis-server") or not Path("/usr/lib/postgresql").exists():
        pytest.skip("needs Debian's redis-server and postgresql")
    with tempfile.TemporaryDirectory() as folder:
        built = shutil.ignore_patterns("lake", "models", "report", "dagster", "cache")
        shutil.copytree(small_farm, folder, ignore=built, dirs_exist_ok=True)
        Path(folder).chmod(0o755)  # Under root, Postgres runs as its own user and must get in.
        yield Path(folder)


def runs_of_worker(farm, dagster, number):
    log = (farm / "cluster" / f"worker{number}.log").read_text()
    return [run for run in dagster.runs() if run["tags"].get("dagster-celery/task_id", "?") in log]


def is_done(farm, dagster):
    return (farm / "report" / "index.html").exists() and dagster.runs()[-1]["status"] == "SUCCESS"


def worker_pid(farm, number):
    for process in Path("/proc").glob("[0-9]*"):
        try:
            is_ours = (process / "cwd").resolve() == farm / "cluster"
            if is_ours and f"worker{number}@".encode() in (process / "cmdline").read_bytes():
                return int(process.name)
        except OSError:
            continue
    pytest.fail(f"worker {number} is not running")


def test_both_workers_work_and_the_tables_equal_the_local_runs(
    farm, small_farm, serving, wait_for, assert_same_tables
):
    with serving("cluster", farm) as dagster:
        wait_for(lambda: is_done(farm, dagster), 900)
        for number in 1, 2:
            jobs = {run["jobName"] for run in runs_of_worker(farm, dagster, number)}
            assert {"update_months", "update_turbines"} & jobs
        assert {run["status"] for run in dagster.runs()} == {"SUCCESS"}
    assert_same_tables(farm, small_farm)


def test_the_backfill_completes_after_a_worker_is_killed(
    farm, small_farm, serving, wait_for, assert_same_tables
):
    def busy_worker():
        for number in 1, 2:
            for run in runs_of_worker(farm, dagster, number):
                if (run["jobName"], run["status"]) == ("update_months", "STARTED"):
                    return number
        return None

    with serving("cluster", farm) as dagster:
        os.kill(worker_pid(farm, wait_for(busy_worker, 600, pause=0.02)), signal.SIGKILL)
        wait_for(lambda: is_done(farm, dagster), 900)
        assert "FAILURE" in {run["status"] for run in dagster.runs()}
    assert_same_tables(farm, small_farm)
