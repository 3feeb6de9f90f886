import pytest
import typer
from typer.testing import CliRunner

from turbine_dag.cli.read import read
from turbine_dag.errors import InputError


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    app.command()(read)

    def run(content, *options):
        (tmp_path / "export.csv").write_text(content, "utf-8")
        arguments = [str(tmp_path / "export.csv"), *options]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    return run


def test_prints_csv_in_our_names_with_notes_apart(run):
    result = run(
        "Zeit;X;Windgeschwindigkeit\n01/07/2024 12:00;1,5;7,5\nSumme;1,5;\n",
        *("--kind", "scada", "--turbine", "T01", "--timezone", "Europe/Berlin"),
        *("--map", "X=power_kw", "--set", "date_order=day_first", "--set", "units.X=MW"),
    )
    assert result.stdout == (
        "turbine,time,wind_speed_ms,power_kw\nT01,2024-07-01T10:00:00Z,7.5,1500.0\n"
    )
    assert "guess: 'Windgeschwindigkeit' is wind_speed_ms" in result.stderr
    assert "dropped (such as 'Summe'): 1" in result.stderr


def test_says_what_is_unplaced_and_which_settings_are_idle(run):
    result = run(
        "turbine,time,Power,Zq\nT01,2024-07-01 12:00,500,1\n",
        *("--kind", "scada", "--set", "date_order=day_first", "--set", "log_style=alarms"),
    )
    assert "not watched or charted: 'Zq'" in result.stderr
    assert "no column is wind_speed_ms, the worse for operating states" in result.stderr
    assert "`date_order` has no effect" in result.stderr
    assert "`log_style` has no effect" in result.stderr


def test_a_query(tmp_path, capfd):
    (tmp_path / "scada.db").touch()
    query = "select 'W1' wtg, '2024-03-01 00:00' time, 5.5 Pwr"
    read(f"sqlite:///{tmp_path}/scada.db", "scada", query=query)
    assert capfd.readouterr().out == "turbine,time,power_kw\nW1,2024-03-01T00:00:00Z,5.5\n"


def test_events_are_closed_and_formulas_stay_text(run):
    result = run(
        "turbine,time,message,state\n=T1,2024-07-01 12:00,@x,on\n=T1,2024-07-01 13:00,@x,off\n",
        *("--kind", "events"),
    )
    assert result.stdout.splitlines()[1:] == [
        "'=T1,2024-07-01T12:00:00Z,2024-07-01T13:00:00Z,,'@x,,"
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--map", "power"], "needs the form"),
        (["--map", "P=Power_kW"], "Did you mean power_kw"),
        (["--timezone", "Mars"], "no time zone"),
        (["--set", "colour=red"], "no such setting"),
        (["--set", "kind=events"], "Use --kind events"),
        (["--set", "path=other.csv"], "no effect"),
        (["--query", "select 1"], "needs the database"),
        (["--set", "layout=none"], "no scada layout"),
    ],
)
def test_bad_options(run, options, message):
    with pytest.raises(InputError, match=message):
        run("turbine,time,P\nT01,2024-07-01 12:00,1\n", "--kind", "scada", *options)
