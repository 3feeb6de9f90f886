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
        (["--set", "layout=none"], "no scada layout"),
    ],
)
def test_bad_options(run, options, message):
    with pytest.raises(InputError, match=message):
        run("turbine,time,P\nT01,2024-07-01 12:00,1\n", "--kind", "scada", *options)
