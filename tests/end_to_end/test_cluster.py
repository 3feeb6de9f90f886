"""`turbine-dag cluster` with real Redis, Postgres and two Celery workers, on loopback.

The tests share one cluster, and run in order: the first builds the farm, the last ends it.
"""

import json
import os
import shutil
import tempfile
import time
from pathlib import Path

import pytest
from filelock import FileLock

from turbine_dag.cluster.instance import RESEND_VARIABLE
from turbine_dag.unattended.health import read_health

pytestmark = pytest.mark.soak

VISIBILITY_SECONDS = 2


@pytest.fixture(scope="module")
def farm(small_farm):
    if not shutil.which("redis-server") or not Path("/usr/lib/postgresql").exists():
        pytest.skip("needs Debian's redis-server and postgresql")
    with tempfile.TemporaryDirectory(suffix=" [1]#%41") as folder:
        built = shutil.ignore_patterns("lake", "models", "report", "dagster", "cache", "unattended")
        shutil.copytree(small_farm, folder, ignore=built, dirs_exist_ok=True)
        Path(folder).chmod(0o755)  # Under root, Postgres runs as its own user and must get in.
        yield Path(folder)


@pytest.fixture(scope="module")
def dagster(farm, serving, tmp_path_factory):
    settings = tmp_path_factory.mktemp("celery")
    (settings / "dagster_celery_config.py").write_text(
        f"broker_transport_options = {{'visibility_timeout': {VISIBILITY_SECONDS}}}"
    )
    environment = os.environ | {"PYTHONPATH": str(settings), RESEND_VARIABLE: "5"}
    with serving("cluster", farm, env=environment) as dagster:
        yield dagster


def log_of(farm, number):
    return (farm / "cluster" / f"worker{number}.log").read_text()


def worker_of(farm, run):
    """Dagster prints a run's events in the log of the worker that runs it."""
    return next((number for number in (1, 2) if run["id"] in log_of(farm, number)), None)


def worker(dagster, number):
    return dagster.child(f"worker{number}@")


def events(dagster, run_id):
    found = dagster.ask(
        f'{{logsForRun(runId: "{run_id}") {{... on EventConnection {{'
        "events {... on MessageEvent {eventType message}}}}}"
    )
    return found["logsForRun"]["events"]


def test_both_workers_build_what_one_machine_does_though_one_is_killed(
    farm, small_farm, dagster, wait_for, assert_same_tables
):
    def held_up():
        runs = [r for r in dagster.runs() if r["jobName"] == "update_months"]
        return next((worker_of(farm, r) for r in runs if r["status"] == "STARTED"), None)

    def failures_ended():
        episodes = read_health(farm).episodes
        return [bool(e.ended) for e in episodes if e.condition.kind == "run_failed"]

    locks = farm / "cache" / "locks"
    with FileLock(locks / "raw_scada-T01.lock"), FileLock(locks / "raw_scada-T02.lock"):
        number = wait_for(held_up, 600)
        wait_for(lambda: len(list(locks.glob("*.taken"))) == 2)
        worker(dagster, number).kill()
        wait_for(lambda: log_of(farm, number).count("ready.") == 2)
    wait_for(lambda: (farm / "report").exists() and failures_ended() == [True], 1500)
    runs = dagster.runs()
    assert [run["status"] for run in runs if run["status"] != "SUCCESS"] == ["FAILURE"]
    assert {worker_of(farm, run) for run in runs if run["jobName"] == "update_months"} == {1, 2}
    assert_same_tables(farm, small_farm)


def test_a_long_run_is_given_to_no_second_worker_and_can_be_cancelled(farm, dagster, wait_for):
    with FileLock(farm / "cache" / "locks" / "failures-.lock"):
        run_id = dagster.launch("update_farm", "failures")
        wait_for(lambda: "STEP_START" in {event["eventType"] for event in events(dagster, run_id)})
        time.sleep(VISIBILITY_SECONDS)
        # A worker that starts looks at once for runs that were not acknowledged in time.
        idle = 3 - worker_of(farm, {"id": run_id})
        starts = log_of(farm, idle).count("ready.")
        taken = log_of(farm, idle).count("received")
        worker(dagster, idle).kill()
        wait_for(lambda: log_of(farm, idle).count("ready.") > starts)
        time.sleep(12)
        assert (dagster.status(run_id), log_of(farm, idle).count("received")) == ("STARTED", taken)

        dagster.ask(f'mutation {{terminateRun(runId: "{run_id}") {{__typename}}}}')
        wait_for(lambda: dagster.status(run_id) == "CANCELED", 60)


def test_runs_wait_for_a_worker_and_start_once_or_never_if_cancelled(dagster, wait_for):
    def sendings(run_id):
        return sum("forwarded" in event["message"] for event in events(dagster, run_id))

    workers = [worker(dagster, number) for number in (1, 2)]
    for process in workers:
        process.suspend()
    try:
        kept, cancelled = (dagster.launch("update_farm", "failures") for _ in range(2))
        wait_for(lambda: sendings(kept) > 1 and sendings(cancelled))
        force = "terminatePolicy: MARK_AS_CANCELED_IMMEDIATELY"  # All that Dagster offers here.
        dagster.ask(f'mutation {{terminateRun(runId: "{cancelled}", {force}) {{__typename}}}}')
    finally:
        for process in workers:
            process.resume()
    wait_for(lambda: dagster.status(kept) == "SUCCESS")
    starts = [
        [e["eventType"] for e in events(dagster, r)].count("RUN_START") for r in (kept, cancelled)
    ]
    assert (starts, dagster.status(cancelled)) == ([1, 0], "CANCELED")


def test_a_backfill_from_the_ui_is_spread_over_the_workers(farm, dagster, wait_for):
    def backfills():
        return [run for run in dagster.runs() if "dagster/backfill" in run["tags"]]

    keys = json.dumps([f"2021-0{month}|T0{turbine}" for month in (1, 2) for turbine in (1, 2)])
    with FileLock(farm / "cache" / "locks" / "raw_scada-T01.lock"):
        dagster.ask(
            "mutation {launchPartitionBackfill(backfillParams: "
            f'{{assetSelection: [{{path: ["raw_scada"]}}], partitionNames: {keys}}}'
            ") {__typename}}"
        )
        wait_for(lambda: [run["status"] for run in backfills()] == ["STARTED"] * 2)
    wait_for(lambda: [run["status"] for run in backfills()] == ["SUCCESS"] * 2)
    assert {worker_of(farm, run) for run in backfills()} == {1, 2}


def test_the_death_of_a_server_ends_the_cluster_with_an_error(farm, dagster):
    assert dagster.exit_code_after(dagster.child("redis-server").kill) == 1
    assert "Redis was killed" in read_health(farm).open_episodes[-1].condition.text
