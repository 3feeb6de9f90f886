"""A farm's own analyses and dbt models, and farms inside another deployment."""

import re
import runpy
import shutil

import dagster as dg
import pytest

from turbine_dag.assets.building.farm_graph import graph_of
from turbine_dag.assets.step import StepFailedError
from turbine_dag.farm.folder import Farm
from turbine_dag.lake.sql import run_query

STEP = """from turbine_dag.assets.step import Output, step
from turbine_dag.schema import Table
from turbine_dag.tables import *
MINE = Table("mine", "One row for each day.", [DATE])
@step(group="mine", writes=[{writes}], reads=[{reads}])
def mine(given):
    return {result}
"""


def step_source(writes="MINE", reads="", result="Output({})"):
    return STEP.format(writes=writes, reads=reads, result=result)


def name_analyses(farm, *names, more=""):
    with (farm / "farm.toml").open("a") as settings:
        settings.write(f"\n[additions]\nanalyses = {list(names)}\n{more}")


def rows(farm, query):
    return run_query(farm / "lake", query).fetchall()


@pytest.fixture
def farm(tiny_farm, tmp_path):
    return shutil.copytree(tiny_farm, tmp_path / "demo-farm")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ndef broken(:\n", r"mine\.py, line 2: SyntaxError"),
        ("x = 1\n\nimport absent_library\n", r"mine\.py, line 3: ModuleNotFoundError"),
        ("raise SystemExit(3)", r"mine\.py, line 1: SystemExit"),
        (step_source(writes="EVENTS"), r"mine\.py, line 5: .* name events, which is taken"),
        (step_source(reads="'events'"), r"mine\.py, line 5: .* not their names"),
        (step_source(reads="Table('absent', '', [])"), r"line 5: mine reads absent"),
        (step_source(reads="ANALYSIS_STATUS"), r"line 5: mine is in a circle"),
        (None, r"farm\.toml, \[additions\]: `mine` is neither"),
    ],
)
def test_an_analysis_that_cannot_be_loaded_says_where_and_spares_the_rest(
    tmp_path, source, message
):
    if source:
        (tmp_path / "mine.py").write_text(source)
    is_imported = source and "@step" in source
    name_analyses(tmp_path, "mine", more="" if is_imported else "[its_heading]\nsetting = 1\n")
    graph = graph_of(Farm.open(tmp_path))
    assert graph.producer("events").addition is None
    with pytest.raises(StepFailedError, match=message):
        graph.step("load_mine").compute(None)


def test_two_farms_may_each_have_an_analysis_of_one_name(tmp_path):
    for name in "north", "south":
        (tmp_path / name / "mine").mkdir(parents=True)
        (tmp_path / name / "mine" / "site.py").write_text(f"NAME = '{name}'")
        result = "__import__('mine.site').site.NAME"
        (tmp_path / name / "mine" / "steps.py").write_text(step_source(result=result))
        name_analyses(tmp_path / name, "mine")
    for name in "north", "south", "north":
        assert graph_of(Farm.open(tmp_path / name)).step("mine").compute(None) == name


def test_an_analysis_cannot_stand_in_for_a_library(tmp_path):
    (tmp_path / "polars.py").touch()
    name_analyses(tmp_path, "polars")
    assert "Python already has a `polars`" in Farm.open(tmp_path).additions[0].problem


@pytest.mark.slow
def test_the_manuals_analysis_runs_from_an_installed_package(
    manual, farm, tmp_path, build_farm, monkeypatch
):
    package = tmp_path / "site" / "ice"
    package.mkdir(parents=True)
    for block in manual.blocks("python"):
        if block.file and re.search(r"\bice\b", block.file):
            code = block.code.replace("turbine_dag.ice", "ice")
            path = package / block.file.removeprefix("turbine_dag/ice/").replace("/", "_")
            path.write_text(code.replace("from ..", "from turbine_dag.assets."))
    monkeypatch.syspath_prepend(package.parent)
    name_analyses(farm, "ice", more="[ice]\nmax_temp_c = 50\n")
    days = package / "days.py"
    days.write_text(days.read_text().replace("< 0.8", "< 0.0"))
    assert "ice_days" in build_farm(farm)
    assert rows(farm, "from ice_days") == []
    days.write_text(days.read_text().replace("< 0.0", "< 99.0"))
    assert {"ice_days", "report"} <= build_farm(farm).keys()
    assert rows(farm, "select count(*) > 5 from ice_days") == [(True,)]
    assert "Days with possible ice" in (farm / "report" / "turbine-T01.html").read_text()


@pytest.mark.soak
def test_broken_additions_fail_alone_with_their_lines(manual, farm, open_ui):
    manual.write_files("demo-farm/", farm.parent)
    broken = {
        "models/typo.sql": "select\n    turbine,\n    moth\nfrom {{ ref('availability') }}",
        "models/after_typo.sql": "from {{ ref('typo') }}",
        "models/lost.sql": "select *\nfrom {{ ref('availabilty') }}",
        "models/jinja.sql": "select 1\n\nfrom {{ ref('availability' }}",
        "models/notes.yml": "models:\n  - name: a\n   description: b\n",
        "models/events.sql": "select 1",
        "tests/none_stopped.sql": "from {{ ref('data_coverage') }}",
    }
    sound = {
        "windy.sql": "select max(wind_speed_ms) as ms from {{ source('lake', 'raw_scada') }}",
        "states.sql": "select distinct state from {{ ref('stg_scada') }}",
        "seeds/prices.csv": "month,eur\n2021-01,50\n",
    }
    for name, text in (broken | sound).items():
        (farm / "dbt" / name).parent.mkdir(exist_ok=True)
        (farm / "dbt" / name).write_text(text)
    (farm / "mine.py").write_text(step_source(result="1 / 0"))
    name_analyses(farm, "calm", "mine", "absent")
    ui = open_ui(farm)
    failed = ui.update()
    assert failed.keys() == {"farm_models", "mine", "load_absent"}
    assert "mine.py, line 7: ZeroDivisionError" in failed["mine"]
    for place in "typo.sql, line 3", "lost.sql, line 2", "jinja.sql, line 3", "notes.yml, line 3":
        assert place in failed["farm_models"]
    assert "the name events is taken" in failed["farm_models"]
    assert not ui.check("farm_models", "none_stopped").passed
    assert [ui.metadata(name) for name in ("typo", "after_typo", "lost")] == [None] * 3
    for name in "contract_availability", "windy", "states", "prices", "availability":
        assert ui.metadata(name)["dagster/row_count"] == len(rows(farm, f"from {name}")) > 0
    assert "typo.sql, line 3" in (farm / "report" / "index.html").read_text()

    for name in broken:
        (farm / "dbt" / name).unlink()
    (farm / "dbt" / "windy.sql").write_text("select 7 as ms")
    (farm / "dbt" / "states.sql").unlink()
    (farm / "dbt" / "seeds" / "prices.csv").write_bytes(b"\xff")
    assert "prices.csv: it is not UTF-8" in ui.update("windy")["farm_models"]
    assert (rows(farm, "from windy"), len(rows(farm, "from prices"))) == ([(7,)], 1)
    assert not (farm / "lake" / "states.parquet").exists()
    shutil.rmtree(farm / "dbt")
    ui.update("failures")
    assert not (farm / "lake" / "windy.parquet").exists()


@pytest.mark.slow
def test_farms_merge_into_a_deployment_and_leave_its_runs_alone(
    manual, farm, tmp_path, open_ui, monkeypatch
):
    manual.write_files("definitions.py", tmp_path)
    monkeypatch.chdir(tmp_path)
    north = open_ui(farm, prefix="north")
    shutil.copytree(farm, tmp_path / "other-farm")
    defs = runpy.run_path("definitions.py")["defs"]
    dg.Definitions.validate_loadable(defs)
    keys = {spec.key.path[0] for spec in defs.resolve_all_asset_specs()}
    assert keys == {"north", "south", "work_orders"}
    assert not [schedule for schedule in defs.schedules if "prune" in schedule.name]

    theirs = dg.DagsterRun("theirs", status=dg.DagsterRunStatus.STARTED)
    north.instance.add_run(theirs)
    monkeypatch.setattr("turbine_dag.assets.adapter.liveness._SECONDS_TO_TAKE_LOCK", -1)
    (farm / "lake" / "failures.parquet").unlink()
    with dg.build_sensor_context(north.instance, resources=north.defs.resources) as context:
        (request,) = north.defs.resolve_sensor_def("north_keep_up_to_date")(context).run_requests
    assert request.asset_selection == [dg.AssetKey(["north", "failures"])]
    assert north.instance.get_run_by_id(theirs.run_id).status == theirs.status
    assert north.update("failures") == {}
    assert north.check("failures", "complete") is not None
    assert north.instance.get_dynamic_partitions("north_turbine") == ["T01", "T02"]
    assert north.instance.get_dynamic_partitions("turbine") == []
