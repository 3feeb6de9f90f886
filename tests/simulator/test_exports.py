import polars as pl
import pytest
import typer
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

from turbine_dag.cli.simulate import simulate
from turbine_dag.errors import InputError
from turbine_dag.simulator.exports import write_exports
from turbine_dag.simulator.farm import KINDS, simulate_farm


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_files_hold_the_farm(tmp_path):
    write_exports(tmp_path, 2, 40, 1)
    farm = simulate_farm(2, 40, 1)
    for name in ("scada", "events", "failures", "weather", "truth", "losses"):
        expected = getattr(farm, name)
        path = tmp_path / (f"{name}.csv" if name in ("truth", "losses") else f"{name}/*.csv")
        assert_frame_equal(pl.scan_csv(path, schema=expected.schema).collect(), expected)


def test_the_same_simulation_may_be_written_again_with_the_same_bytes(tmp_path):
    write_exports(tmp_path, 2, 3)
    first = contents(tmp_path)
    write_exports(tmp_path, 2, 3)
    assert contents(tmp_path) == first


@pytest.mark.parametrize("name", ["scada/T01.csv", "weather/mast.csv", "truth.csv", "losses.csv"])
def test_a_users_file_is_neither_overwritten_nor_mixed_in(tmp_path, name):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    path.write_text("mine")
    with pytest.raises(InputError, match=path.name):
        write_exports(tmp_path, 1, 1)
    assert list(contents(tmp_path).values()) == [b"mine"]


def test_another_simulation_or_an_added_file_is_refused(tmp_path):
    write_exports(tmp_path, 2, 1)
    with pytest.raises(InputError, match="not part of this simulation"):
        write_exports(tmp_path, 1, 1)
    (tmp_path / "scada" / "T03.csv").write_text("mine")
    with pytest.raises(InputError, match="T03"):
        write_exports(tmp_path, 2, 1)


def test_a_file_in_place_of_the_folder_gets_a_message(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write to"):
        write_exports(tmp_path / "file", 1, 1)


@pytest.mark.parametrize(("flags", "has_faults"), [([], True), (["--healthy"], False)])
def test_command_plants_faults_unless_told_not_to(tmp_path, flags, has_faults):
    app = typer.Typer()
    app.command()(simulate)
    result = CliRunner().invoke(app, [str(tmp_path), "--turbines", "1", "--days", "40", *flags])
    assert result.exit_code == 0
    assert pl.read_csv(tmp_path / "truth.csv")["kind"].is_in(KINDS).any() == has_faults
