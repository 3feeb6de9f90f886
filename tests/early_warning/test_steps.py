"""The early warning in a farm's lake, as data arrives."""

import shutil
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.assets.building.build import build, record_failure
from turbine_dag.assets.building.farm_graph import state_of
from turbine_dag.assets.given import Given
from turbine_dag.early_warning import tables
from turbine_dag.early_warning.acknowledgements import FILE_NAME, write_note
from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.normal_behaviour.tables import LOAD_DAYS, RESIDUALS
from turbine_dag.report.data import ReportData
from turbine_dag.report.render import render_report
from turbine_dag.tables import WATCHLIST

pytestmark = pytest.mark.slow

OIL = "gearbox_oil_temp_c"
SCORED = (LOAD_DAYS, RESIDUALS, tables.ALERTS, tables.SENSOR_PROBLEMS)


@pytest.fixture(scope="module")
def deliver(simulated, moment):
    """Exports the rows between two days. The gearbox of T01 warms from day 190 on."""
    scada = simulated(3, 250, 2, [])[0].select(
        "turbine", "time", "power_kw", "wind_speed_ms", "generator_speed_rpm", "ambient_temp_c", OIL
    )
    warming = ((pl.col("time") - moment(190)).dt.total_hours() / 24 / 7).clip(0)
    scada = scada.with_columns((pl.col(OIL) + warming * (pl.col("turbine") == "T01")).round(2))

    def export(farm, first, last, without=""):
        rows = scada.filter(pl.col("time").is_between(moment(first), moment(last), closed="left"))
        rows = rows.filter(pl.col("turbine") != without)
        rows.write_parquet(farm / "scada" / f"{first}.parquet")

    return export


@pytest.fixture(scope="module")
def young(tmp_path_factory, make_farm, build_farm, deliver):
    farm = make_farm(tmp_path_factory.mktemp("young"))
    deliver(farm, 0, 100)
    build_farm(farm, "alerts")
    return farm


@pytest.fixture
def farm(young, tmp_path):
    return shutil.copytree(young, tmp_path / "farm")


def read(farm, table):
    return Farm.open(farm).lake.read(table)


def test_piece_by_piece_gives_the_same_tables_as_all_at_once(
    young, farm, tmp_path, build_farm, deliver, monkeypatch
):
    monkeypatch.setattr("turbine_dag.assets.lineage.normal_behaviour._MONTHS_AT_ONCE", 2)
    for span in (100, 151), (152.5, 230.3), (151, 152.5), (230.3, 250):
        deliver(farm, *span)
        build_farm(farm, "alerts")
    monkeypatch.undo()
    at_once = shutil.copytree(young, tmp_path / "at_once")
    deliver(at_once, 100, 250)
    shutil.rmtree(at_once / "lake" / "load_days")
    build_farm(at_once, "alerts")
    assert read(farm, tables.ALERTS).height == 1
    for table in SCORED:
        assert_frame_equal(read(farm, table), read(at_once, table), check_exact=True)


def test_a_new_day_refits_no_model(farm, build_farm, deliver, monkeypatch):
    deliver(farm, 100, 101)
    monkeypatch.delattr("turbine_dag.normal_behaviour.fleet.fit_models")
    build_farm(farm, "alerts")
    assert read(farm, RESIDUALS)["date"].max() == date(2021, 4, 11)


def test_a_note_reaches_the_list_and_the_line_its_plots(farm, build_farm, deliver):
    deliver(farm, 100, 250)
    build_farm(farm, "alerts", "sensitivity")
    write_note(farm / FILE_NAME, read(farm, tables.ALERTS)["alert_id"].item(), "<b>Oil sampled")
    assert list(build_farm(farm, "alerts")) == ["alerts"]
    caught = dict(read(farm, tables.SENSITIVITY).filter(signal=OIL)["size", "caught"].rows())
    assert caught[2] < 10 < caught[6] == 20

    build_farm(farm, "watchlist")
    line = read(farm, WATCHLIST).filter(evidence="alert").row(0, named=True)
    assert (line["turbine"], line["acknowledgement"]) == ("T01", "<b>Oil sampled")
    opened = Farm.open(farm)
    pages = render_report(ReportData(opened.lake.scan, opened.sections))
    assert f'id="{line["anchor"]}"' in pages["turbine-T01.html"]
    assert "Gearbox oil temperature against power" in pages["turbine-T01.html"]
    assert 'id="components"' in pages["index.html"]
    assert "&lt;b&gt;Oil sampled" in pages["early-warning.html"]


def test_the_front_page_says_what_was_not_judged(farm, build_farm, deliver):
    deliver(farm, 100, 220, without="T02")
    build_farm(farm, "alerts")
    opened = Farm.open(farm)
    front = render_report(ReportData(opened.lake.scan, opened.sections))["index.html"]
    assert "could not judge T02 in" in front


def test_a_repair_on_an_unknown_turbine_is_refused(farm, build_farm):
    with (farm / "farm.toml").open("a") as file:
        file.write(
            '[early_warning]\nrepairs = [{turbine="T001", component="yaw", date=2021-03-01}]'
        )
    with pytest.raises(InputError, match="Did you mean `T01`"):
        build_farm(farm, "alerts")


@pytest.mark.parametrize(
    ("days", "reason"),
    [(0, "no SCADA data"), (3, "takes 14 days")],
)
def test_a_farm_with_too_little_data_is_told_so(
    tmp_path, make_farm, build_farm, deliver, days, reason
):
    farm = make_farm(tmp_path, **({} if days else {"turbines": 1, "days": 3, "seed": 0}))
    if days:
        deliver(farm, 0, days)
    else:
        (farm / "scada" / "T01.csv").unlink()
    build_farm(farm, "alerts")
    state = state_of(Farm.open(farm))
    steps = [step for step in state.graph.steps if step.analysis == "early_warning"]
    assert any(reason in (r.reason or "") for step in steps for r in state.receipts(step).values())
    assert read(farm, tables.ALERTS).is_empty()


def test_nothing_is_kept_from_before_a_failure(farm):
    state = state_of(Farm.open(farm))
    step = state.graph.producer(RESIDUALS)
    assert Given(state, step).previous(RESIDUALS).height
    record_failure(state, step, state.fingerprints(step), ValueError("under new settings"))
    assert Given(state_of(state.farm), step).previous(RESIDUALS).is_empty()


def test_a_note_draws_its_pages_again_and_keeps_the_others(farm, build_farm, deliver, monkeypatch):
    def pages():
        files = (farm / "report").glob("*.html")
        return {path.name: path.read_text("utf-8").partition("<!-- body -->")[2] for path in files}

    def build_report():
        build_farm(farm, "alerts")
        state = state_of(Farm.open(farm))
        step = state.graph.step("report")
        build(state, step, state.fingerprints(step))

    deliver(farm, 100, 250)
    build_report()
    write_note(farm / FILE_NAME, read(farm, tables.ALERTS)["alert_id"].item(), "Oil sampled")
    monkeypatch.delattr("turbine_dag.report.sections.downtime.state_timeline")
    build_report()
    kept = pages()
    assert "Oil sampled" in kept["early-warning.html"]
    monkeypatch.undo()
    shutil.rmtree(farm / "report")
    build_report()
    assert kept == pages()
