"""The product installed outside the checkout, with no extras. This downloads its dependencies."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.soak

CHECKOUT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_demo_and_ui_work_when_installed(source, tmp_path, serving):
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
    with serving("ui", "demo-farm", program=[command], cwd=tmp_path) as dagster:
        assert "availability" in dagster.assets()
    assert not list(tmp_path.glob("venv/**/turbine_dag/dbt_project/target"))
