"""The product installed outside the checkout, with no extras. This downloads its dependencies."""

import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

pytestmark = pytest.mark.soak

CHECKOUT = Path(__file__).parents[2]
MERGED = """
import dagster as dg
from definitions import defs
instance = dg.DagsterInstance.ephemeral()
form = {"ops": {"south_load_and_build": {"config": {"select": ["events"]}}}}
defs.resolve_job_def("south_load_now").execute_in_process(form, instance)
assert instance.get_latest_materialization_event(dg.AssetKey(["south", "events"]))
assert dg.AssetKey(["north", "contract_availability"]) in defs.resolve_all_asset_keys()
"""


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_demo_and_ui_work_when_installed(source, tmp_path, serving, manual):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)

    package = f"git+{CHECKOUT.as_uri()}"
    if source == "wheel":
        run("git", "clone", CHECKOUT, "clone")
        run(sys.executable, "-m", "build", "--wheel", "--outdir", ".", "clone")
        package = next(tmp_path.glob("*.whl"))
    run(sys.executable, "-m", "venv", "venv")
    run(tmp_path / "venv/bin/pip", "install", "--constraint", CHECKOUT / "constraints.txt", package)
    command = tmp_path / "venv/bin/turbine-dag"
    assert "T01 generator bearing" in run(command, "demo").stdout
    assert (
        run(
            command, "sql", "demo-farm", "select count(*) > 0 from availability", "--csv"
        ).stdout.split()[-1]
        == "true"
    )
    expected = {"availability"}
    if source == "wheel":
        manual.write_files(("demo-farm/", "definitions.py"), tmp_path)
        with (tmp_path / "demo-farm" / "farm.toml").open("a") as settings:
            settings.write('[additions]\nanalyses = ["calm"]\n')
        run(command, "run", "demo-farm")
        for table in "contract_availability", "calm_days":
            rows = run(command, "sql", "demo-farm", f"from {table}", "--csv").stdout
            assert len(rows.split()) > 2
            expected.add(table)
        run(command, "init", "other-farm", "--events", "demo-farm/simulated/events")
        run(tmp_path / "venv/bin/python", "-c", MERGED)
    with serving("ui", "demo-farm", program=[command], cwd=tmp_path) as dagster:
        assert expected <= set(dagster.assets())
        for page, words in ("manual/ui.md", b"<h1"), ("report/index.html", b"Simulated farm"):
            with urllib.request.urlopen(f"{dagster.url}/{page}") as answer:
                assert words in answer.read()
    assert not list(tmp_path.glob("venv/**/turbine_dag/dbt_project/target"))
