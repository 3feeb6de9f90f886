"""`turbine-dag ui` with its real daemon, and a real browser."""

import shutil

import pytest

from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.tables import DAILY_AGGREGATES

pytestmark = pytest.mark.slow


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


def test_the_sensor_loads_a_new_turbine_and_touches_nothing_else(farm, dagster, wait_for):
    earlier = len(dagster.runs())
    assert earlier > 0, "the UI shows the runs of the command line"
    (farm / "scada" / "new.csv").write_text("turbine,time,power_kw\nT77,2021-02-03T00:00:00Z,5\n")
    wait_for(lambda: (farm / "report" / "turbine-T77.html").exists(), 400)
    lake = Farm.open(farm).lake
    assert lake.read(DAILY_AGGREGATES, "T77")["power_kw"].to_list() == [5]
    assert "T77" in lake.read(TURBINES)["turbine"]
    monthly = [run for run in dagster.runs()[earlier:] if run["jobName"] == "update_months"]
    assert months_of(monthly) == {"2021-02|T77"}
