"""A farm that the last release built opens whole, though its exports are gone."""

import inspect
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag import discovery
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.catalogue import Catalogue
from turbine_dag.ingest.intake import take_in
from turbine_dag.ingest.survey import survey

pytestmark = pytest.mark.slow

RELEASE = "c00e5380f40730132a2e7c223bc7b7b260f908c8"
BUILD = """
from turbine_dag.assets.direct import build_directly
build_directly(*sys.argv[1:])
"""
LIST_TABLES = """
from turbine_dag import discovery
public = (table for table in discovery.tables().values() if not table.is_internal)
print(json.dumps({t.name: {c: str(dtype) for c, dtype in t.dtypes.items()} for t in public}))
"""
PYTHON_PAGE = """
sys.stdout.buffer.write(open(sys.path[1] + "/docs/python.md", "rb").read())
"""
LIST_PARAMETERS = """
import inspect, pkgutil
functions = {name: pkgutil.resolve_name("turbine_dag." + name) for name in sys.argv[1:]}
print(json.dumps({name: list(inspect.signature(f).parameters) for name, f in functions.items()}))
"""
LOAD_TWO_WINDOWS = """
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.intake import take_in
from turbine_dag.ingest.survey import survey
for farm in map(Farm.open, sys.argv[3:]):
    for window in sys.argv[1:3]:
        (farm.folder / "scada" / "T01.csv").write_text(window)
        take_in(farm, survey(farm))
"""
AS_LOADED = {
    "raw_scada": pl.all(),
    "weather": pl.all(),
    "failures": pl.all(),
    "turbines": pl.all(),
    "source_files": pl.col("kind", "path", "rows_read", "rows_kept"),
    "events": pl.col("turbine", "start_time", "code", "message"),
}
"""What the exports said. Every other table is a result, which a release may correct."""


@pytest.fixture(scope="module")
def in_release(tmp_path_factory):
    """Runs Python with that release's source, laid out as in its wheel."""
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=Path(__file__).parents[2], capture_output=True
    )
    if archive.returncode:
        pytest.skip(f"commit {RELEASE} is not in this checkout's history")
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    for part in "assets", "dbt_project":
        (folder / part).rename(folder / "turbine_dag" / part)
    check = "import json, sys, turbine_dag\nassert turbine_dag.__file__.startswith(sys.path[1])"

    def run(script, *arguments):
        return subprocess.check_output(
            [sys.executable, "-c", check + script, *arguments],
            cwd=folder.parent,
            env=os.environ | {"PYTHONPATH": str(folder)},
        )

    return run


def test_every_released_table_and_column_is_still_there(in_release):
    released, tables = json.loads(in_release(LIST_TABLES)), discovery.tables()
    assert len(released) > 30
    for name, columns in released.items():
        assert not tables[name].is_internal
        today = {column: str(dtype) for column, dtype in tables[name].dtypes.items()}
        assert columns.items() <= today.items(), name


def test_the_releases_python_page_runs_on_todays_code(
    in_release, tmp_path, make_farm, build_farm, monkeypatch
):
    page = in_release(PYTHON_PAGE).decode()
    build_farm(make_farm(tmp_path / "demo-farm", turbines=1, days=3, seed=0), "daily_aggregates")
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert all(names[name].height for name in ("daily", "january", "charts", "alerts"))

    listed = re.findall(r"`(?:turbine_dag\.)?((?:\w+\.)+\w+)(?:\(\))?`", page)
    listed = [name for name in listed if not name.startswith(("table.", "errors."))]
    assert len(listed) == 14
    for name, released in json.loads(in_release(LIST_PARAMETERS, *listed)).items():
        today = inspect.signature(pkgutil.resolve_name(f"turbine_dag.{name}")).parameters
        assert list(today)[: len(released)] == released, name
        assert all(p.default is not p.empty for p in list(today.values())[len(released) :]), name


@pytest.mark.parametrize(
    ("days", "assets"),
    [
        (240, ("alerts", "fault_labels", "control_charts", "weather")),
        pytest.param(730, (), marks=pytest.mark.soak),
    ],
)
def test_an_earlier_releases_farm(in_release, tmp_path, make_farm, build_farm, days, assets):
    farm = make_farm(tmp_path / "farm", turbines=days // 240, days=days, seed=0)
    in_release(BUILD, farm, *assets)
    for export in farm.glob("*/*.csv"):
        export.unlink()
    before = Farm.open(shutil.copytree(farm, tmp_path / "before")).lake
    stored = {name: before.read(table) for name, table in discovery.tables().items()}

    rebuilt = build_farm(farm, *assets)

    assert "raw_scada" in rebuilt
    assert build_farm(farm, *assets) == {}
    for name, columns in AS_LOADED.items():
        old, new = stored[name], Farm.open(farm).lake.read(discovery.tables()[name])
        assert old.height or name == "failures"
        assert_frame_equal(old.select(columns), new.select(columns), check_row_order=False)


def test_stored_rows_follow_a_layouts_corrected_stamps(in_release, tmp_path, caplog):
    start, step = datetime(2020, 1, 1, tzinfo=UTC), timedelta(minutes=10)
    header = "Timestamp,Grd_Prod_Pwr_Avg,Amb_WindSpeed_Avg,Gen_RPM_Avg\n"
    lines = [f"{start + n * step},{100 + n},7,1200\n" for n in range(9)]
    cases = {  # The setting then and now, whether the export is gone, and the steps moved back.
        "there": ("", "", False, 1),
        "gone": ("", "", True, 1),
        "said so": ('stamps = "end"', 'stamps = "end"', True, 1),
        "says so now": ("", 'stamps = "end"', True, 1),
        "no longer says so": ('stamps = "end"', "", True, 1),
        "says otherwise": ('stamps = "start"', 'stamps = "start"', True, 0),
    }
    source = '[[source]]\nkind = "scada"\npath = "scada"\n'
    for name, (then, *_) in cases.items():
        (tmp_path / name / "scada").mkdir(parents=True)
        (tmp_path / name / "farm.toml").write_text(source + then)
    windows = (header + "".join(part) for part in (lines[:6], lines[3:]))
    in_release(LOAD_TWO_WINDOWS, *windows, *(tmp_path / name for name in cases))

    for name, (then, now, is_gone, steps) in cases.items():
        (tmp_path / name / "farm.toml").write_text(source + now)
        if is_gone:
            (tmp_path / name / "scada" / "T01.csv").unlink()
        farm = Farm.open(tmp_path / name)
        caplog.clear()
        for _ in range(2):
            take_in(farm, survey(farm))
            held = Catalogue.load(farm).rows("scada").select("time", "power_kw").rows()
            assert held == [(start + (n - steps) * step, 100 + n) for n in range(9)], name
        told = [message.partition(":")[0] for message in caplog.messages]
        assert told == ["Corrected 9 stored scada rows"] * (not then), name
