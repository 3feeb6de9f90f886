"""Each refusal is followed, as a user would: its first remedy must work."""

import re

import pytest

from turbine_dag.errors import InputError


def first_remedy(read, *arguments, **settings):
    with pytest.raises(InputError) as refusal:
        read(*arguments, **settings)
    found = re.search(
        r"--map '(.+?)=(\w+)'|`turbine_pattern` to '(.+?)'|`turbine`", str(refusal.value)
    )
    if found[1]:
        return {"map": {found[1]: found[2]}}
    return {"turbine_pattern": found[3]} if found[3] else {"turbine": "Mine"}


def test_station_numbers_are_turbines(read):
    lines = "".join(f"2022-06-14 0{n}:00,,{7700101 + n // 2},12\n" for n in range(4))
    result = read(f"TimeOn,TimeOff,StationNr,Alarmcode\n{lines}", "events", "log.csv")
    assert result["turbine"] == ["7700101"] * 2 + ["7700102"] * 2


def test_a_column_that_may_name_turbines_comes_first(read):
    lines = "".join(f"2022-06-14 0{n}:00,{n % 2 + 5},12\n" for n in range(4))
    arguments = (f"Time,Pad,Code\n{lines}", "events", "log.csv")
    assert read(*arguments, **first_remedy(read, *arguments))["turbine"] == ["5", "5", "6", "6"]


def test_a_turbine_that_changes_only_far_down_the_file(read):
    lines = "".join(f"{1709251200 + n % 200 * 600},{n // 200 + 5},{n % 3}\n" for n in range(400))
    arguments = (f"Time,Pad,Mode\n{lines}", "scada", "all.csv")
    assert first_remedy(read, *arguments) == {"map": {"Pad": "turbine"}}


def test_columns_that_describe_an_alarm_are_not_offered_as_turbines(read):
    lines = "".join(f"2022-06-14 0{n}:00,{n % 2},{n % 2 + 5},{n % 3}.5\n" for n in range(8))
    arguments = (f"Time,Code,T,Value0\n{lines}", "events", "log.csv")
    assert first_remedy(read, *arguments) == {"turbine": "Mine"}


@pytest.mark.parametrize(
    ("names", "turbine"),
    [
        (["north_2024-01.csv", "north_2024-02.csv", "south_2024-01.csv"], "north"),
        (["2024-01 north.csv", "2024-01 south.csv"], "north"),
        (["north.csv", "south.csv"], "north"),
        (["north/march.csv", "south/march.csv"], "north"),
        (["status_data.csv", "warning_data.csv"], "Mine"),
        (["data_2024-01.csv", "data_2024-02.csv"], "Mine"),
    ],
)
def test_files_of_several_turbines_are_not_given_one_name(read, write, names, turbine):
    files = [write("time,power_kw\n2024-03-01 00:00,5\n", f"a/b/c/{name}") for name in names]
    remedy = first_remedy(read, files[0], siblings=files)
    assert read(files[0], **remedy)["turbine"] == [turbine]


def test_a_time_under_an_unknown_name(read):
    content = "When,power_kw\n1709251200,5\n1709251800,6\n"
    assert read(content, **first_remedy(read, content))["time"][0] == "2024-03-01 00:00"


@pytest.mark.parametrize("clock", ["Clock", "Time"])
def test_day_numbers_are_no_dates(read, clock):
    with pytest.raises(
        InputError, match="'Day' holds day numbers, and there are no dates"
    ) as error:
        read(f"Day,{clock},power_kw\n3,00:00,500\n3,00:10,501\n")
    assert "map" not in str(error.value).partition(".csv")[2]
