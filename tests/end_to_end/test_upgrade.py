"""A farm that an earlier release built opens whole, models too, though its exports are gone."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal
from turbine_dag.assets.graph import graph

from turbine_dag import discovery
from turbine_dag.farm.folder import Farm

RELEASES = {"format 1": "e9310da8fe7c4f3ce0319b6680c67212257214a1"}
BUILD = """
import sys, turbine_dag.assets.direct as direct
assert direct.__file__.startswith(sys.path[1]), direct.__file__
direct.build_directly(*sys.argv[1:])
"""
REWORDED = "reason"


@pytest.fixture(scope="module", params=RELEASES.values(), ids=RELEASES.keys())
def release(request, tmp_path_factory):
    """That release's source, laid out as in its wheel."""
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(
        ["git", "archive", request.param], cwd=Path(__file__).parents[2], capture_output=True
    )
    if archive.returncode:
        pytest.skip(f"commit {request.param} is not in this checkout's history")
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    for part in "assets", "dbt_project":
        (folder / part).rename(folder / "turbine_dag" / part)
    return folder


@pytest.mark.parametrize(
    ("days", "assets"),
    [
        pytest.param(240, ("alerts", "fault_labels", "control_charts"), marks=pytest.mark.slow),
        pytest.param(730, (), marks=pytest.mark.soak),
    ],
)
def test_an_earlier_releases_farm(release, tmp_path, make_farm, build_farm, days, assets):
    farm = make_farm(tmp_path / "farm", turbines=days // 240, days=days, seed=0)
    environment = os.environ | {"PYTHONPATH": str(release)}
    command = [sys.executable, "-c", BUILD, farm, *assets]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    for export in farm.glob("*/*.csv"):
        export.unlink()
    before = shutil.copytree(farm, tmp_path / "before")

    rebuilt = build_farm(farm, *assets)

    assert "raw_scada" in rebuilt
    assert [step.name for step in graph().steps if step.trains and step.name in rebuilt] == []
    for table in discovery.tables().values():
        if not table.is_internal:
            old, new = (
                Farm.open(f).lake.read(table).drop(REWORDED, strict=False) for f in (before, farm)
            )
            assert_frame_equal(old, new, rel_tol=1e-9, abs_tol=1e-9)
