from pathlib import Path

import dagster as dg
import pytest

from turbine_dag import discovery
from turbine_dag.assets.adapter.resources import FarmResource
from turbine_dag.assets.adapter.scope import Scope
from turbine_dag.farm.folder import Farm
from turbine_dag.farm.versions import package_folder
from turbine_dag.lake.names import Partition
from turbine_dag.tables import RAW_SCADA

pytestmark = pytest.mark.slow

PROMISED = """raw_scada daily_aggregates data_quality events stoppages failures fault_labels
stationarity_tests model_scores tree_rules event_rules weather_rules alerts watchlist
analysis_status availability report"""


@pytest.fixture(scope="module")
def defs():
    from turbine_dag.assets.definitions import defs

    dg.Definitions.validate_loadable(defs)
    return defs


def test_every_asset_is_described_grouped_and_made_here(defs):
    specs = {spec.key.to_user_string(): spec for spec in defs.resolve_all_asset_specs()}
    assert set(PROMISED.split()) <= specs.keys()
    assert [name for name, spec in specs.items() if not spec.description] == []
    assert [name for name, spec in specs.items() if spec.group_name == "default"] == []
    by_month = {
        n for n, s in specs.items() if isinstance(s.partitions_def, dg.MultiPartitionsDefinition)
    }
    assert by_month >= {"raw_scada", "daily_aggregates", "fault_labels"}
    assert len(by_month) <= 5  # Each costs two events for every turbine and month.


def test_every_asset_links_to_its_source_and_every_dbt_column_is_described(defs):
    for spec in defs.resolve_all_asset_specs():
        (place,) = spec.metadata["dagster/code_references"].code_references
        assert Path(place.file_path).is_file()
        if "dbt" in spec.kinds:
            assert all(c.description for c in spec.metadata["dagster/column_schema"].columns)


def test_the_report_is_drawn_with_few_edges_yet_after_everything(defs):
    assets = defs.resolve_asset_graph()
    assert len(assets.get(dg.AssetKey("report")).parent_keys) < 5
    upstream = dg.AssetSelection.assets("report").upstream().resolve(assets)
    assert {dg.AssetKey(name) for name in discovery.tables()} <= upstream


@pytest.mark.soak
def test_a_selection_follows_the_edges_that_are_not_drawn_too(defs):
    from turbine_dag.assets.adapter import selection
    from turbine_dag.assets.adapter.defined import defined

    def selected_steps(queries):
        return selection.selected_steps(defined(Scope.from_environment()), queries)

    assert {"raw_scada", "report"} <= {step.name for step in selected_steps(["raw_scada+"])}
    assert [step.name for step in selected_steps(["group:marts"])] == ["marts"]
    assert len(selected_steps(["*"])) > len(selected_steps(["+alerts"])) > 1


def test_dbt_is_not_asked_for_its_version_which_would_call_the_network(monkeypatch, tmp_path):
    from turbine_dag.assets.dbt.running import run_dbt

    monkeypatch.setattr("dagster_dbt.core.resource.check_output", pytest.fail)
    monkeypatch.setenv("TURBINE_DAG_WAREHOUSE", "restored afterwards")
    project = package_folder("dbt_project")
    assert run_dbt(project, tmp_path, tmp_path / "warehouse.duckdb", "ls").error is None


def test_the_schedule_asks_for_exactly_the_missing_partition(defs, tmp_path, make_farm, build_farm):
    folder = make_farm(tmp_path, turbines=2, days=40, seed=0)
    build_farm(folder, "daily_aggregates", "fault_labels")
    Farm.open(folder).lake.path(RAW_SCADA, Partition("T02", "2021-02")).unlink()
    resources = {"farm": FarmResource(folder=str(folder))}
    with (
        dg.instance_for_test() as instance,
        dg.build_schedule_context(instance, resources=resources) as context,
    ):
        (request,) = defs.resolve_schedule_def("backfill_months")(context)
    assert request.partition_key == "2021-02|T02"
    assert dg.AssetKey("raw_scada") in request.asset_selection


def test_the_freshness_job_warns_of_a_farm_that_has_gone_silent(
    defs, tmp_path, make_farm, build_farm
):
    folder = make_farm(tmp_path, turbines=1, days=1, seed=0)
    build_farm(folder, "turbines")
    result = defs.resolve_job_def("freshness").execute_in_process(
        resources={"farm": FarmResource(folder=str(folder))}
    )
    (check,) = result.get_asset_check_evaluations()
    assert (check.check_name, check.passed, check.metadata["findings"].value) == (
        "data_is_recent",
        False,
        1,
    )


def test_an_open_alert_is_posted_once(tmp_path, make_farm, build_farm, webhook):
    from turbine_dag.unattended.announcing import announce

    settings = f'[automation]\nwebhook_url = "{webhook.url}"\n'
    folder = make_farm(tmp_path, settings, turbines=1, days=365, seed=0, plant=["bearing_wear"])
    build_farm(folder, "alerts")
    announce(folder)
    announce(folder)
    (message,) = [message for message in webhook.received if message["kind"] == "alert"]
    assert message["turbine"] == "T01"
    assert "above expected" in message["text"]


def test_on_a_cluster_a_backfill_is_cut_into_runs_of_one_turbines_history(
    tmp_path, make_farm, build_farm, monkeypatch
):
    from turbine_dag.assets.adapter.factory import define_assets
    from turbine_dag.assets.building.farm_graph import built_in_graph

    build_farm(make_farm(tmp_path, turbines=1, days=32, seed=0), "raw_scada")
    state, sizes = FarmResource(folder=str(tmp_path)).state(), []
    for workers in "1", "4":
        monkeypatch.setenv("TURBINE_DAG_WORKERS", workers)
        assets = define_assets(Scope(tmp_path), built_in_graph().producer(RAW_SCADA), state, [])
        sizes.append(assets.backfill_policy.max_partitions_per_run)
    assert sizes == [None, 2]


def test_loading_alone_does_not_start_dbt(tmp_path, make_farm, monkeypatch):
    from turbine_dag.assets.automation.refresh import bring_up_to_date

    monkeypatch.setattr("turbine_dag.assets.dbt.marts._nodes", lambda _: pytest.fail("dbt"))
    folder = make_farm(tmp_path, turbines=1, days=2, seed=0)
    bring_up_to_date(Scope(folder.resolve()), dg.DagsterInstance.ephemeral(), ["raw_scada"])
    assert Farm.open(folder).lake.partitions(RAW_SCADA)
