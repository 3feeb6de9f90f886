import shutil
from types import SimpleNamespace

import pytest

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.catalogue import Catalogue
from turbine_dag.ingest.forgetting import forget_files
from turbine_dag.ingest.intake import take_in
from turbine_dag.ingest.merge import merge_log_lines
from turbine_dag.ingest.survey import age_of, survey
from turbine_dag.lake.names import Partition
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.tables import RAW_SCADA


@pytest.fixture
def farm(tmp_path, make_farm):
    return Farm.open(make_farm(tmp_path / "farm"))


def export(farm, name, powers, turbine="T1"):
    """One row at noon for each day of January in `powers`."""
    lines = [f"{turbine},2020-01-{day:02}T12:00:00Z,{power},7.5" for day, power in powers.items()]
    path = farm.folder / "scada" / name
    path.write_text("\n".join(["turbine,time,power_kw,wind_speed_ms", *lines, ""]))
    return path


def load(farm):
    return take_in(farm, survey(farm))


def january(farm):
    (screened,) = Catalogue.load(farm).scada["T1"].screen(["2020-01"], QualitySettings(), None)
    powers = {time.day: power for time, power in screened.raw.select("time", "power_kw").rows()}
    return powers, {(signal, check): n for _, signal, check, n in screened.findings.rows()}


def test_a_file_is_parsed_again_only_when_it_or_its_settings_change(farm):
    path = export(farm, "a.csv", {1: 10})
    assert [load(farm), load(farm)] == [1, 0]
    path.touch()
    assert load(farm) == 0
    export(farm, "a.csv", {1: 11})
    assert load(farm) == 1
    settings = farm.folder / "farm.toml"
    settings.write_text(
        settings.read_text().replace('path = "scada"', 'path = "scada"\ntimezone = "Asia/Tokyo"')
    )
    assert load(Farm.open(farm.folder)) == 1


def test_the_later_path_wins_whichever_came_first_and_the_conflict_is_counted(farm):
    export(farm, "b.csv", {1: 10, 2: 99, 3: ""})
    load(farm)
    export(farm, "a.csv", {1: 10, 2: 20, 3: 30})
    load(farm)
    powers, found = january(farm)
    assert powers == {1: 10, 2: 99, 3: 30}
    assert (found["*", "duplicates"], found["power_kw", "conflicts"]) == (3, 1)


def test_archived_exports_keep_their_rows_until_forgotten(farm):
    old = export(farm, "a.csv", {1: 10})
    export(farm, "b.csv", {2: 20})
    load(farm)
    with pytest.raises(InputError, match="would be loaded again"):
        forget_files(farm, ["*/a.csv"])
    old.unlink()
    load(farm)
    assert january(farm)[0] == {1: 10, 2: 20}
    assert forget_files(farm, ["*/a.csv"]) == [("scada/a.csv", 1)]
    assert january(farm)[0] == {2: 20}


def test_a_renamed_file_is_not_counted_twice(farm):
    path = export(farm, "a.csv", {1: 10})
    load(farm)
    path.rename(path.with_name("b.csv"))
    load(farm)
    assert ("*", "duplicates") not in january(farm)[1]


def test_a_moving_window_keeps_its_past_and_takes_corrections(farm):
    for window in {1: 10, 2: 20}, {2: 20, 3: 30}, {3: 30, 4: 40, 5: 50}, {3: 31, 5: 50}:
        export(farm, "latest.csv", window)
        load(farm)
    assert january(farm)[0] == {1: 10, 2: 20, 3: 31, 4: 40, 5: 50}


def test_a_file_that_turns_bad_is_set_aside_and_its_rows_stay(farm):
    path = export(farm, "a.csv", {1: 10})
    load(farm)
    path.write_bytes(b"\x00\x01 not a table")
    export(farm, "b.csv", {2: 20})
    load(farm)
    assert january(farm)[0] == {1: 10, 2: 20}
    assert "a.csv" in Catalogue.load(farm).source_files()["problem"][0]


def test_spellings_of_one_turbine_become_one(farm):
    export(farm, "a.csv", {1: 10})
    export(farm, "b.csv", {2: 20}, turbine="T01")
    load(farm)
    catalogue = Catalogue.load(farm)
    assert len(catalogue.scada) == 1
    assert catalogue.turbines()["spellings"].to_list() == [["T01", "T1"]]


def test_a_source_that_names_nothing_is_refused_before_the_lake_exists(farm):
    shutil.rmtree(farm.folder / "events")
    with pytest.raises(InputError, match="events source events matches no file"):
        load(farm)
    assert not farm.lake.folder.exists()


def test_a_damaged_copy_is_parsed_again_or_reported_if_its_export_is_gone(farm):
    path = export(farm, "a.csv", {1: 10})
    load(farm)
    next(farm.lake.folder.glob("parsed/*/*.parquet")).write_bytes(b"damaged")
    assert load(farm) == 1
    next(farm.lake.folder.glob("parsed/*/*.parquet")).write_bytes(b"damaged")
    path.unlink()
    with pytest.raises(InputError, match=r"copy of scada/a\.csv is damaged"):
        load(farm)


def test_too_many_turbines_set_the_file_aside(farm):
    rows = "".join(f"N{n},2020-01-01T00:00:00Z,1\n" for n in range(2001))
    (farm.folder / "scada" / "a.csv").write_text(f"turbine,time,power_kw\n{rows}")
    load(farm)
    assert "turbine" in Catalogue.load(farm).source_files()["problem"][0]


def test_an_alarm_that_a_later_export_ends_is_one_alarm(farm):
    header = "turbine,start_time,end_time,code,message\n"
    for name, end in ("b.csv", ""), ("a.csv", "2020-01-02T00:00:00Z"):
        (farm.folder / "events" / name).write_text(
            f"{header}T1,2020-01-01T00:00:00Z,{end},1,Trip\n"
        )
    load(farm)
    lines, notes = merge_log_lines(Catalogue.load(farm).rows("events"))
    assert [end.day for end in lines["end_time"]] == [2]
    assert [rows for _, rows in notes] == [0, 1]


@pytest.mark.parametrize("name", ["a[1]", "f#1", "f%41", "a%20b", "it's *?"])
def test_any_folder_name_works(tmp_path, make_farm, name):
    neighbours = [Farm.open(make_farm(tmp_path / other)) for other in ("a1", "fA", "a b")]
    farm = Farm.open(make_farm(tmp_path / name))
    for window in {1: 10, 2: 20}, {2: 20, 3: 30}:
        export(farm, f"{name}.csv", window)
        load(farm)
    assert january(farm)[0] == {1: 10, 2: 20, 3: 30}
    rows = Catalogue.load(farm).rows("scada").drop("file", "layout")
    farm.lake.write(RAW_SCADA, rows, Partition("T1", "2020-01"))
    assert farm.lake.read(RAW_SCADA).height == farm.bundles.read(RAW_SCADA).height == 3
    assert not any(other.lake.folder.exists() for other in neighbours)


@pytest.mark.parametrize(
    ("ctime", "mtime", "age"),
    [(90, 10, 10), (10, 90, 10), (90, 500, 10)],
    ids=["copied", "overwritten on Windows", "written by a clock that is ahead"],
)
def test_a_files_age(ctime, mtime, age):
    assert age_of(SimpleNamespace(st_ctime=ctime, st_mtime=mtime), now=100) == age
