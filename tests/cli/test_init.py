import tomllib
from datetime import date, datetime
from pathlib import Path

import pytest

from turbine_dag.cli.init import init
from turbine_dag.errors import InputError
from turbine_dag.reading.export import read_export
from turbine_dag.reading.files import find_files
from turbine_dag.reading.settings import Source

FARM = Path("farm")
CLEAN = "time,power_kw\n2024-03-01 00:00,5\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, "utf-8")


def written():
    return (FARM / "farm.toml").read_text("utf-8")


def sources():
    return [Source(**entry) for entry in tomllib.loads(written())["source"]]


def first_rows(source):
    files = find_files(source.path, FARM)
    return [next(read_export(f, source, None, files).batches).row(0, named=True) for f in files]


def test_paths_and_farm_settings(tmp_path):
    write("farm/in/T01.csv", CLEAN)
    write("logs/T1.csv", "time,Wort\n2024-03-01 00:00,Stop\n")
    Path("later").mkdir()
    init(
        FARM,
        scada=["farm/in"],
        events=["logs/*.csv"],
        weather=["later"],
        timezone="Europe/Lisbon",
        map=["Wort=message"],
        train_until=datetime(2024, 6, 1),
    )
    assert tomllib.loads(written())["farm"] == {
        "name": "farm",
        "timezone": "Europe/Lisbon",
        "train_until": date(2024, 6, 1),
    }
    assert [(s.path, s.timezone, s.map) for s in sources()] == [
        ("in", "Europe/Lisbon", {}),
        (f"{tmp_path}/logs/*.csv", "Europe/Lisbon", {"Wort": "message"}),
        (f"{tmp_path}/later", "Europe/Lisbon", {}),
    ]


def test_an_unknown_layout_gets_marked_guesses(capsys):
    write(
        "a.csv",
        "Wann;Wer;WindSpd (km/h);LV ActivePower;PowerMax;"
        "Getriebeöltemperatur;发电机转速;RotorSpd;Zq\n"
        "13/03/2024 00:00;North 1;36;800000;900000;55,5;1500;1400;1\n"
        "13/03/2024 00:10;North 1;40;900000;990000;56,5;1600;1500;1\n",
    )
    init(FARM, scada=["a.csv"])
    (source,) = sources()
    assert source.map == {
        "Wer": "turbine",
        "WindSpd (km/h)": "wind_speed_ms",
        "LV ActivePower": "power_kw",
        "Getriebeöltemperatur": "gearbox_oil_temp_c",
        "发电机转速": "generator_speed_rpm",
    }
    assert (source.date_order, source.decimal, source.units) == (
        "day_first",
        ",",
        {"LV ActivePower": "W"},
    )
    assert written().count("# guess") == 6
    assert "own names if numeric: 'PowerMax', 'RotorSpd', 'Zq'" in capsys.readouterr().out
    (row,) = first_rows(source)
    assert (row["turbine"], row["wind_speed_ms"], row["power_kw"]) == ("North 1", 10, 800)


def test_an_unknown_log_gets_guesses():
    write("T01.csv", "Kam,Ging,ErrKey,Was\n2024-03-01 00:00,2024-03-01 01:00,7,Pitch fault\n")
    init(FARM, events=["T01.csv"])
    assert sources()[0].map == {"Ging": "end_time", "ErrKey": "code", "Was": "message"}


def test_a_folder_whose_files_differ():
    write("in/T01.csv", "time;Power\n13/03/2024 00:00;1,5\n")
    write("in/T02.csv", "time;Power (MW)\n03/13/2024 00:00;0.0015\n")
    init(FARM, scada=["in"])
    assert [(row["time"].day, row["power_kw"]) for row in first_rows(sources()[0])] == [
        (13, 1.5)
    ] * 2


def test_a_unit_shown_by_a_windy_file_holds_for_a_calm_one():
    write("in/T01.csv", "time,Wind speed,Power\n2024-03-01 00:00,9,900000\n")
    write("in/T02.csv", "time,Wind speed,Power\n2024-03-01 00:00,3,9000\n")
    init(FARM, scada=["in"])
    write("in/T03.csv", "time,Power (kW)\n2024-03-01 00:00,700\n")
    assert [row["power_kw"] for row in first_rows(sources()[0])] == [900, 9, 700]


def test_a_file_that_needs_a_setting_still_gets_its_entry(capsys):
    write("T01.csv", "time,power_kw\n01/02/2024 00:00,5\n")
    init(FARM, scada=["T01.csv"])
    assert "`date_order`" in written()
    assert "CANNOT BE READ YET" in capsys.readouterr().out


def test_hostile_names_cannot_break_out_of_the_toml():
    write('in"\n[x]/T01.csv', 'time,power_kw,"a""\n[[source]]\x7f"\n2024-03-01 00:00,5,1\n')
    init(FARM, scada=['in"\n[x]'])
    (source,) = sources()
    assert first_rows(source)[0]["power_kw"] == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scada": ["absent"]}, "no such file"),
        ({"scada": ["empty.csv"]}, "it is empty"),
        ({"events": ["T01.csv"]}, "alarm's code"),
        ({"scada": ["T01.csv"], "timezone": "Mars"}, "no time zone"),
    ],
)
def test_an_error_creates_nothing(options, message):
    write("T01.csv", CLEAN)
    write("empty.csv", "")
    with pytest.raises(InputError, match=message):
        init(FARM, **options)
    assert not FARM.exists()


def test_an_existing_farm_is_left_alone():
    write("farm/farm.toml", "mine")
    with pytest.raises(InputError, match="exists already"):
        init(FARM)
    assert written() == "mine"
