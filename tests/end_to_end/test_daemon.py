"""`turbine-dag ui` with its real daemon, and a real browser."""

import json
import os
import re
import shutil
import sys
import time
import urllib.request
from pathlib import Path

import pytest

from turbine_dag.assets.adapter.resources import ONLY_STALE_TAG
from turbine_dag.cluster.servers import free_port
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.tables import DAILY_AGGREGATES

pytestmark = pytest.mark.slow

CHECKS = """{assetNodeOrError(assetKey: {path: ["raw_scada"]}) {... on AssetNode {
    assetChecksOrError {... on AssetChecks {
        checks {name executionForLatestMaterialization {runId status}}
}}}}}"""


@pytest.fixture(scope="module")
def farm(small_farm, tmp_path_factory):
    return shutil.copytree(small_farm, tmp_path_factory.mktemp("served") / "farm [1]#%41")


@pytest.fixture(scope="module")
def dagster(farm, serving):
    with serving("ui", farm) as dagster:
        yield dagster


def add_webhook(farm, webhook):
    settings = re.sub("webhook_url.*\n", "", (farm / "farm.toml").read_text())
    settings = settings.replace("[automation]", f'[automation]\nwebhook_url = "{webhook.url}"')
    (farm / "farm.toml").write_text(settings)
    return settings


def months_of(runs):
    keys = (
        "dagster/partition",
        "dagster/asset_partition_range_start",
        "dagster/asset_partition_range_end",
    )
    return {run["tags"][key] for run in runs for key in keys if key in run["tags"]}


def launch(browser, dagster, months, turbines, button):
    page = browser.new_page(viewport={"width": 1500, "height": 900})
    page.set_default_timeout(60_000)
    page.goto(f"{dagster.url}/assets/raw_scada?view=partitions")
    page.get_by_role("button", name="Materialize").click()
    dialog = page.get_by_role("dialog").filter(has_text="Partition selection")
    for number, key in (1, turbines), (0, months):
        if key == "All":
            dialog.get_by_role("button", name="All", exact=True).nth(number).click()
        else:
            dialog.get_by_text("Select a partition or create one").nth(number).click()
            page.get_by_role("menuitem", name=key).click()
            dialog.get_by_text("Launch runs to materialize").click()
    dialog.get_by_role("button", name=button).click()
    return page


def by_hand(dagster, is_backfill):
    return [
        run
        for run in dagster.runs()
        if ONLY_STALE_TAG not in run["tags"]
        and months_of([run])
        and ("dagster/backfill" in run["tags"]) == is_backfill
        and run["status"] in ("SUCCESS", "FAILURE")
    ]


def test_one_partition_is_materialised_in_a_browser_and_shows_its_checks(
    dagster, browser, wait_for
):
    page = launch(browser, dagster, "2021-02", "T01", "Launch 1 run")
    (run,) = wait_for(lambda: by_hand(dagster, is_backfill=False))
    assert (run["status"], months_of([run])) == ("SUCCESS", {"2021-02|T01"})
    page.goto(f"{dagster.url}/assets/raw_scada?view=checks")
    for check in "schema", "coverage", "gaps", "duplicates", "range", "sentinel", "frozen":
        page.get_by_text(check, exact=True).first.wait_for()
    checks = dagster.ask(CHECKS)["assetNodeOrError"]["assetChecksOrError"]["checks"]
    results = {check["name"]: check["executionForLatestMaterialization"] for check in checks}
    assert results["schema"] == {"runId": run["id"], "status": "SUCCEEDED"}
    assert {result["runId"] for result in results.values()} == {run["id"]}


@pytest.mark.soak
def test_a_backfill_from_the_browser_is_one_run(dagster, browser, wait_for):
    launch(browser, dagster, "All", "T02", "Launch backfill")
    (run,) = wait_for(lambda: by_hand(dagster, is_backfill=True))
    assert (run["status"], months_of([run])) == ("SUCCESS", {"2021-01|T02", "2021-02|T02"})


def test_the_sensor_loads_a_new_turbine_and_touches_nothing_else(farm, dagster, wait_for):
    earlier = len(dagster.runs())
    assert earlier > 4, "the UI shows the runs of the command line"
    lake, export = Farm.open(farm).lake, farm / "scada" / "new.csv"
    with export.open("w", buffering=1) as file:
        file.write("turbine,time,power_kw\n")
        for hour in range(20):  # Longer than the sensor's interval.
            file.write(f"T77,2021-02-03T{hour:02}:00:00Z,5\n")
            time.sleep(0.8)
    assert "T77" not in lake.read(TURBINES)["turbine"]
    wait_for(lambda: lake.read(DAILY_AGGREGATES, "T77").height, 400)
    assert lake.read(DAILY_AGGREGATES, "T77").select("rows", "power_kw").rows() == [(20, 5)]
    monthly = [run for run in dagster.runs()[earlier:] if run["jobName"] == "update_months"]
    assert months_of(monthly) == {"2021-02|T77"}


def test_the_page_is_served_with_telemetry_off(dagster):
    with urllib.request.urlopen(dagster.url) as page:
        assert re.search(r'telemetryEnabled"?: *"?false', page.read().decode())


def test_a_second_service_on_the_same_farm_is_refused(farm, dagster, cli):
    code, output = cli("ui", farm, "--port", free_port())
    assert (code, "already running" in output) == (1, True)


@pytest.mark.soak
def test_the_daemon_tells_each_trouble_once_and_retrains(farm, dagster, wait_for, webhook):
    def heard():
        kinds = (message["kind"] for message in webhook.received)
        return [kind for kind in kinds if kind.startswith(("run_failed", "farm_unreadable"))]

    def failed_runs():
        return sum(run["status"] == "FAILURE" for run in dagster.runs())

    good = add_webhook(farm, webhook)
    (farm / "scada" / "late.csv").write_text("turbine,time,power_kw\nT78,2021-02-03T00:00:00Z,5\n")
    (farm / "taxonomy").mkdir()
    (farm / "taxonomy" / "bad.toml").write_text("[[rule]]\ncodes = [1]")
    wait_for(lambda: failed_runs() > 1 and heard(), 600)
    (farm / "farm.toml").write_text("[broken")
    wait_for(lambda: "farm_unreadable" in heard())
    shutil.rmtree(farm / "taxonomy")
    (farm / "farm.toml").write_text(good)
    wait_for(lambda: "run_failed_ended" in heard(), 900)
    assert sorted(heard()) == [
        *("farm_unreadable", "farm_unreadable_ended"),
        *("run_failed", "run_failed_ended"),
    ]
    assert any("bad.toml" in message["text"] for message in webhook.received)
    assert (farm / "report" / "turbine-T78.html").exists(), "what arrived meanwhile is caught up"

    earlier = len(dagster.runs())
    pruning = dagster.launch("prune")
    dagster.launch("retrain")
    wait_for(lambda: any(ONLY_STALE_TAG in run["tags"] for run in dagster.runs()[earlier:]))
    assert dagster.status(pruning) == "SUCCESS"


def test_when_the_daemon_dies_ui_says_so_and_exits_with_an_error(farm, dagster, webhook, cli):
    """The last test that may use `dagster`."""
    add_webhook(farm, webhook)
    assert dagster.exit_code_after(dagster.child("dagster._daemon").kill) == 1
    (told,) = [message for message in webhook.received if message["kind"] == "service_stopped"]
    assert "daemon was killed" in told["text"]
    problems = json.loads(cli("status", farm, "--json")[1])["problems"]
    assert "service_stopped" in {problem["kind"] for problem in problems}


@pytest.mark.soak
def test_dagster_dev_loads_the_workspace_before_there_is_a_farm(serving, tmp_path):
    workspace = Path(__file__).parents[2] / "workspace.yaml"
    program = sys.executable, "-m", "dagster"
    (tmp_path / "dagster.yaml").write_text("telemetry:\n  enabled: false\n")
    environment = os.environ | {"DAGSTER_HOME": str(tmp_path)}
    with serving("dev", "-w", workspace, program=program, cwd=tmp_path, env=environment) as dagster:
        assert {"raw_scada", "availability", "watchlist", "report"} <= set(dagster.assets())
