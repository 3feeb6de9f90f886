"""`turbine-dag ui` with its real daemon, and a real browser."""

import os
import shutil
import sys
import time
from pathlib import Path

import pytest
from turbine_dag.assets.resources import ONLY_STALE_TAG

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
    return shutil.copytree(small_farm, tmp_path_factory.mktemp("served") / "farm")


@pytest.fixture(scope="module")
def dagster(farm, serving):
    with serving("ui", farm) as dagster:
        yield dagster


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


@pytest.mark.soak
def test_the_daemon_retrains_and_posts_a_failed_run_once(farm, dagster, wait_for, webhook):
    settings = farm / "farm.toml"
    good = settings.read_text().replace(
        "[automation]", f'[automation]\nwebhook_url = "{webhook.url}"'
    )
    settings.write_text(good)
    (farm / "taxonomy").mkdir()
    (farm / "taxonomy" / "bad.toml").write_text("[[rule]]\ncodes = [1]")
    webhook.answers.append(500)
    wait_for(lambda: any("bad.toml" in message["text"] for message in webhook.received), 600)
    shutil.rmtree(farm / "taxonomy")
    wait_for(lambda: (farm / "report" / "turbine-T77.html").exists(), 600)

    earlier = len(dagster.runs())
    selector = (
        'repositoryLocationName:"turbine_dag.assets.definitions",repositoryName:"__repository__"'
    )
    dagster.ask(
        f'mutation{{launchRun(executionParams:{{selector:{{{selector},jobName:"retrain"}}}}){{__typename}}}}'
    )
    wait_for(lambda: any(run["jobName"] == "update_turbines" for run in dagster.runs()[earlier:]))
    ids = [message["id"] for message in webhook.received]
    assert len(ids) == len(set(ids))


@pytest.mark.soak
def test_dagster_dev_loads_the_workspace_before_there_is_a_farm(serving, tmp_path):
    workspace = Path(__file__).parents[2] / "workspace.yaml"
    program = sys.executable, "-m", "dagster"
    (tmp_path / "dagster.yaml").write_text("telemetry:\n  enabled: false\n")
    environment = os.environ | {"DAGSTER_HOME": str(tmp_path)}
    with serving("dev", "-w", workspace, program=program, cwd=tmp_path, env=environment) as dagster:
        assert {"raw_scada", "availability", "watchlist", "report"} <= set(dagster.assets())
