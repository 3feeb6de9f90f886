from datetime import UTC, datetime

import polars as pl
import pytest

from turbine_dag.cli.acknowledge import acknowledge
from turbine_dag.early_warning.acknowledgements import FILE_NAME, read_notes
from turbine_dag.early_warning.tables import ALERTS
from turbine_dag.errors import InputError
from turbine_dag.lake.store import Lake

GEARBOX, YAW, DOTTED = "T01-gearbox-20210501", "T01-yaw-20210501", "WEA 2.1-gearbox-20210501"


@pytest.fixture
def farm(tmp_path):
    (tmp_path / "farm.toml").touch()
    raised = datetime(2021, 5, 1, tzinfo=UTC)
    rows = [
        {"alert_id": name, "turbine": name.split("-")[0], "raised_at": raised, "reason": "Hot."}
        for name in (GEARBOX, YAW, DOTTED)
    ]
    Lake(tmp_path / "lake").write(ALERTS, pl.DataFrame(rows, schema=ALERTS.dtypes))
    return tmp_path


def test_any_note_is_kept_as_typed_beside_the_users_own_lines(farm):
    path, note = farm / FILE_NAME, 'Crew said "fine"\\n\n[x] = 1 # ölig'
    path.write_text(f'# mine\n"{YAW}" = "by hand"')
    acknowledge(farm, GEARBOX, "first")
    acknowledge(farm, GEARBOX, note)
    acknowledge(farm, GEARBOX)
    acknowledge(farm, "WEA 2.1")
    assert read_notes(path) == {YAW: "by hand", GEARBOX: note, DOTTED: ""}
    assert path.read_text("utf-8").startswith("# mine")


@pytest.mark.parametrize(
    ("alert", "message"), [("T01", "several open alerts"), ("T99", "no alert T99"), (None, "which")]
)
def test_an_unclear_choice_lists_the_open_alerts_and_writes_nothing(farm, alert, message):
    with pytest.raises(InputError, match=message) as refusal:
        acknowledge(farm, alert, "seen")
    assert GEARBOX in str(refusal.value)
    assert not (farm / FILE_NAME).exists()


@pytest.mark.parametrize("content", ["not toml", "a = 1"])
def test_a_damaged_file_is_reported_and_left_alone(farm, content):
    (farm / FILE_NAME).write_text(content)
    with pytest.raises(InputError, match=FILE_NAME):
        acknowledge(farm, GEARBOX, "seen")
    assert (farm / FILE_NAME).read_text() == content


@pytest.mark.slow
def test_the_command_acknowledges_and_lists(farm, cli):
    assert cli("acknowledge", farm, YAW, "--note", "seen")[0] == 0
    assert f"{YAW} (acknowledged)" in cli("acknowledge", farm)[1]


def test_the_list_shows_notes(farm, capsys):
    acknowledge(farm, YAW, "Greased")
    acknowledge(farm)
    assert f"{YAW} (acknowledged)\n    Hot.\n    Note: Greased\n" in capsys.readouterr().out


def test_a_farm_that_never_ran_is_not_called_free_of_alerts(tmp_path, capsys):
    (tmp_path / "farm.toml").touch()
    acknowledge(tmp_path)
    assert "not been judged yet" in capsys.readouterr().out
