import sqlite3
import tomllib
from contextlib import closing
from datetime import date, datetime
from pathlib import Path

import pytest

from turbine_dag.cli.init import init
from turbine_dag.errors import InputError
from turbine_dag.reading.cells.files import find_files
from turbine_dag.reading.export import read_export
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


def first_rows(*sources):
    """Of each file, read as the last source that names it says."""
    found = {f: source for source in sources for f in find_files(source.path, FARM)}
    return [
        next(read_export(f, s, None, [*found]).batches).row(0, named=True) for f, s in found.items()
    ]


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
    assert "not watched or charted: 'PowerMax', 'RotorSpd', 'Zq'" in capsys.readouterr().out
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
    assert [(row["time"].day, row["power_kw"]) for row in first_rows(*sources())] == [(13, 1.5)] * 2


@pytest.mark.parametrize(
    ("usual", "odd", "setting"),
    [
        ("time,Power\n2024-03-13 00:00,800", "Period end,Power\n2024-03-13 00:10,800", "stamps"),
        ("time,Power\n2024-03-13 00:00,800", "time,Power\n2024-03-13 00:00,800000", "units"),
        ("time,Power\n13/03/2024 00:00,800", "time,Power\n03/13/2024 00:00,800", "date_order"),
        (
            "time,Power\n2024-03-13 00:00,800",
            "Time zone: Europe/Berlin\ntime,Power\n2024-03-13 01:00,800",
            "timezone",
        ),
        (
            "time,Power,Ambient temp\n2024-03-13 00:00,800,15",
            "time,Power,Ambient temp\n2024-03-13 00:00,800,59",
            "units",
        ),
    ],
)
def test_files_that_disagree_are_split_into_sources(capsys, usual, odd, setting):
    for name in ("a_T01", "a_T02", "a_T03", "b_T04", "b_T05"):
        write(f"farm/in/{name}.csv", (usual if name[0] == "a" else odd) + "\n")
    init(FARM, scada=["farm/in"])
    assert f"disagree on `{setting}`" in capsys.readouterr().out
    assert [source.path for source in sources()] == ["in", "in/b_*"]
    write("farm/in/c_T06.csv", odd + "\n")
    rows = [row | {"turbine": ""} for row in first_rows(*sources())]
    assert rows == rows[:1] * 6


def test_a_later_file_in_another_unit_is_remarked_on():
    write("in/T01.csv", "time,Wind speed,Power\n2024-03-01 00:00,9,900000\n")
    init(FARM, scada=["in"])
    write("in/T02.csv", "time,Wind speed,Power\n2024-03-01 00:00,9,900\n")
    export = read_export(Path("in/T02.csv"), sources()[0])
    list(export.batches)
    assert any("a thousand times too small" in note.what for note in export.notes)


def test_fahrenheit_shown_by_a_summer_holds_for_the_winter():
    write("in/january.csv", "time,Ambient temp\n2024-01-01 00:00,14\n")
    write("in/july.csv", "time,Ambient temp\n2024-07-01 00:00,68\n")
    init(FARM, weather=["in"])
    assert [row["ambient_temp_c"] for row in first_rows(*sources())] == [-10, 20]


def test_a_log_style_is_not_carried_to_another_kind_of_log():
    write("in/T01_a.csv", "time,message\n2024-03-01 00:00,Running\n")
    write("in/T01_b.csv", "time,message\n2024-04-01 00:00,Pitch fault\n")
    write("in/T01_c.csv", "time,alarm text\n2024-03-01 00:00,Fan fault\n")
    write("in/T01_d.csv", "time,text\n2024-03-01 00:00,Fan fault raised\n")
    init(FARM, events=["in"])
    assert [row["edge"] for row in first_rows(*sources())] == ["state", "state", None, "raised"]


def test_an_unknown_temperature_is_offered_a_component(capsys):
    write("T01.csv", "time,Power,Yaw cabinet temp\n2024-03-01 00:00,800,40\n")
    init(FARM, scada=["T01.csv"])
    assert "do not watch these temperatures" in capsys.readouterr().out
    write("farm/farm.toml", written().replace('# "Yaw cabinet', '"Yaw cabinet'))
    assert first_rows(*sources())[0]["yaw__yaw_cabinet_temp_c"] == 40


def test_a_query():
    with closing(sqlite3.connect("scada.db")) as database, database:
        database.execute("create table t as select 'W1' wtg, '2024-03-01 00:00' time, 5.5 Pwr")
    with pytest.raises(InputError, match="one --query for each"):
        init(FARM, scada=["sqlite:///scada.db"])
    init(FARM, scada=["sqlite:///scada.db"], query=["select * from t"])
    (source,) = sources()
    assert (source.query, source.map) == ("select * from t", {"Pwr": "power_kw"})
    assert source.url == f"sqlite:///{Path('scada.db').resolve()}"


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
