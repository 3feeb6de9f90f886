"""What Dagster shows is true of the farm as it stands, whatever the last run touched."""

import shutil

import dagster as dg
import polars as pl
import pytest

from turbine_dag.farm.folder import Farm
from turbine_dag.farm.versions import package_folder
from turbine_dag.marts.tables import AVAILABILITY, MARTS

pytestmark = pytest.mark.slow


@pytest.fixture
def ui(tiny_farm, tmp_path, open_ui):
    return open_ui(shutil.copytree(tiny_farm, tmp_path / "farm"))


def test_a_check_stays_failed_until_the_turbine_that_fails_it_is_mended(
    tmp_path, make_farm, open_ui
):
    def load(turbine, second_value):
        (tmp_path / "scada" / f"{turbine}.csv").write_text(
            "turbine,time,power_kw,ambient_temp_c\n"
            f"{turbine},2021-03-01T00:00:00Z,500,5\n"
            f"{turbine},2021-03-01T00:10:00Z,600,{second_value}\n"
        )
        ui.update("raw_scada")
        return ui.check("raw_scada", "sentinel")

    ui = open_ui(make_farm(tmp_path))
    assert not load("T01", -9999).passed
    after_another = load("T02", 6)
    assert (after_another.passed, after_another.description) == (False, "1 finding: T01 (2021-03).")
    assert load("T01", 7).passed


def test_what_cannot_be_built_keeps_saying_why_and_holds_nothing_up(ui):
    for _ in range(2):
        result = ui.materialise("weather", "weather_rules")
        assert result.success
        assert {event.step_key for event in result.get_step_success_events()} == {
            "weather",
            "weather_rules",
        }
        assert ui.metadata("weather") is None
        for name in "complete", "schema":
            check = ui.check("weather", name)
            assert not check.passed
            assert "The farm has no weather record" in check.description


def test_a_step_with_nothing_to_do_shows_what_it_showed(ui):
    from turbine_dag.assets.adapter.resources import ONLY_STALE_TAG

    ui.materialise("events")
    shown = ui.metadata("events")
    ui.defs.resolve_job_def("update_farm").execute_in_process(
        instance=ui.instance, asset_selection=[dg.AssetKey("events")], tags={ONLY_STALE_TAG: "1"}
    )
    assert ui.metadata("events") == shown
    assert {"faults", "latest stops", "dagster/row_count"} <= shown.keys()
    assert ui.check("events", "every_alarm_classified").passed


def test_a_staging_model_alone_builds_the_marts_of_a_restored_farm(ui):
    shutil.rmtree(ui.folder / "cache")
    assert ui.materialise("stg_scada").success
    lake = Farm.open(ui.folder).lake
    hours = lake.read(AVAILABILITY).select(pl.sum("stopped_hours"), pl.sum("covered_hours"))
    assert hours["covered_hours"].item() == pytest.approx(2 * 5 * 24, rel=0.05)
    assert ui.metadata("availability")["time availability"] == pytest.approx(
        1 - hours["stopped_hours"].item() / hours["covered_hours"].item(), abs=1e-4
    )


def test_a_step_refuses_an_input_that_is_gone(ui):
    before = (ui.folder / "lake" / "stoppages.parquet").read_bytes()
    (ui.folder / "lake" / "events.parquet").unlink()
    (failure,) = ui.materialise("stoppages").get_step_failure_events()
    assert "events is not built" in failure.step_failure_data.user_failure_data.description
    assert (ui.folder / "lake" / "stoppages.parquet").read_bytes() == before


def test_the_rebuild_form_builds_the_months_named_and_refuses_a_stranger(ui):
    def launch(**form):
        config = {"ops": {"build_again": {"config": form}}}
        job = ui.defs.resolve_job_def("rebuild")
        return job.execute_in_process(config, ui.instance, raise_on_error=False)

    (failure,) = launch(turbines=["T2"]).get_step_failure_events()
    assert "Did you mean `T02`" in failure.step_failure_data.user_failure_data.description
    assert launch(turbines=["T02"], first_month="2021-01", last_month="2021-01").success
    assert ui.instance.get_materialized_partitions(dg.AssetKey("raw_scada")) == {"2021-01|T02"}


@pytest.mark.soak
def test_a_dbt_failure_names_the_model_and_the_error(ui, tmp_path, monkeypatch):
    project = shutil.copytree(package_folder("dbt_project"), tmp_path / "project")
    model = project / "models" / "marts" / "lost_energy.sql"
    model.write_text(model.read_text().replace("    month,", "    moth,"))
    monkeypatch.setattr("turbine_dag.assets.dbt.marts.package_folder", lambda _: project)
    reason = ui.update("availability")["marts"]
    assert reason.startswith(f"dbt failed in lost_energy. {model}, line 3: Binder Error")
    assert ui.check("power_curve", "complete").description == reason


@pytest.mark.soak
@pytest.mark.parametrize("is_restored", [False, True])
def test_each_asset_alone_leaves_every_table_as_it_was(
    ui, is_restored, tmp_path, assert_same_tables
):
    assert ui.update() == {}
    before = shutil.copytree(ui.folder, tmp_path / "before")
    assert sum(Farm.open(before).lake.read(mart).height for mart in MARTS) > 20
    (parsed,) = (before / "cache").glob("dbt-nodes-*")
    for spec in ui.defs.resolve_all_asset_specs():
        if is_restored:  # As it is once Dagster has loaded the definitions.
            shutil.rmtree(ui.folder / "cache")
            (ui.folder / "cache").mkdir()
            shutil.copy(parsed, ui.folder / "cache")
        partition = None
        if spec.partitions_def:
            is_monthly = isinstance(spec.partitions_def, dg.MultiPartitionsDefinition)
            partition = "2021-01|T01" if is_monthly else "T01"
        result = ui.materialise(spec.key.path[-1], partition=partition)
        assert result.success, spec.key
        assert "not described" not in (ui.metadata(spec.key.path[-1]) or ()), spec.key
        if "dbt" in spec.kinds:  # Or the next model would mend what this one spoilt.
            assert_same_tables(ui.folder, before)
    assert_same_tables(ui.folder, before)
