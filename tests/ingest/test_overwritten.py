"""An export is overwritten: nothing is lost, nothing doubled, and the user is told."""

import shlex
from datetime import UTC, datetime

import pytest

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest import parsing
from turbine_dag.ingest.forgetting import forget_files
from turbine_dag.ingest.merge import merge_log_lines, merge_readings

LOG = "turbine,start_time,end_time,code,message\n"


def days(*numbers, turbine="T1"):
    rows = "".join(f"{turbine},2020-01-{n:02} 12:00,{100 + n}\n" for n in numbers)
    return f"turbine,time,power_kw\n{rows}"


def held(catalogue):
    return sorted(catalogue.rows("scada")["power_kw"] - 100)


def test_a_window_that_is_seen_a_third_written_loses_nothing(run):
    run(days(*range(1, 15)))
    whole = days(*range(8, 22))
    assert held(run(whole[: whole.index("111") + 2])) == list(range(1, 15))
    assert held(run(whole)) == list(range(1, 22))


def test_a_line_that_was_cut_is_gone_once_the_file_is_whole(run):
    whole = LOG + "T1,2020-01-01 00:00,,,Pitch fault\n"
    run(whole[:-4], kind="events")
    assert run(whole, kind="events").rows("events")["message"].to_list() == ["Pitch fault"]


def test_a_file_that_is_rewritten_while_it_is_read_counts_for_nothing(run, monkeypatch, tmp_path):
    run(days(1))
    read = parsing.read_export

    def rewritten_first(path, *arguments, **options):
        path.write_text(days(7, 8, 9))
        return read(path, *arguments, **options)

    monkeypatch.setattr(parsing, "read_export", rewritten_first)
    catalogue = run(days(2))
    assert (held(catalogue), "rewritten while" in catalogue.files[0].problem) == ([1], True)


def test_a_shrunk_file_says_how_to_drop_its_rows_and_a_moving_window_is_quiet(run, caplog):
    run(days(1, 2, 3))
    run(days(2, 3, 4, 5))
    assert caplog.messages == []
    catalogue = run(days(2, 3, 5))
    assert [rows for what, rows in catalogue.files[0].notes if "--kept" in what] == [2]
    said, command = caplog.messages[0].split("with: ")
    assert said.startswith("in/a.csv has shrunk: 1 row")
    _, _, folder, path, _, _, first, _, last = shlex.split(command)
    span = tuple(datetime.fromisoformat(time).replace(tzinfo=UTC) for time in (first, last))
    assert forget_files(Farm.open(folder), [path], True, span) == [("in/a.csv", 1)]
    assert held(run(days(2, 3, 5))) == [1, 2, 3, 5]


def test_the_command_for_a_hole_in_a_moving_window_spares_its_history(run, caplog):
    run(days(1, 2, 3, 4))
    run(days(2, 4, 5))
    assert caplog.messages[0].endswith("--from 2020-01-02T12:00:00 --to 2020-01-03T12:00:00")


def test_values_outlive_a_column_or_cell_that_goes(run):
    run("turbine,time,power_kw,rotor_speed_rpm\nT1,2020-01-01 00:00,1,9\nT1,2020-01-01 00:10,2,8\n")
    catalogue = run("turbine,time,power_kw\nT1,2020-01-01 00:00,\nT1,2020-01-01 00:10,3\n")
    rows = merge_readings(catalogue.rows("scada")).rows
    assert rows["power_kw", "rotor_speed_rpm"].rows() == [(1, 9), (3, 8)]


@pytest.mark.parametrize(
    ("old", "new", "kept"),
    [
        (["5,,1,Trip"], ["5,6,1,Trip"], ["6,1,Trip"]),
        (["5,6,1,Trip"], ["5,,1,Trip"], ["6,1,Trip"]),
        (["5,6,1,Tirp"], ["5,6,1,Trip"], ["6,1,Trip"]),
        (["5,6,1,Trip", "5,6,2,Trip"], ["5,6,2,Trip"], ["6,1,Trip", "6,2,Trip"]),
        (["5,6,1,Trip"], ["5,6,2,Trip"], ["6,1,Trip", "6,2,Trip"]),
        (["5,6,1,Blade A", "5,6,1,Blade B"], ["5,6,1,Blade B"], ["6,1,Blade A", "6,1,Blade B"]),
    ],
)
def test_which_alarm_lines_are_corrections(run, old, new, kept):
    for lines in old, new:
        cells = (line.split(",", 2) for line in lines)
        text = "".join(f"T1,2020-01-0{a},{b and '2020-01-0' + b},{rest}\n" for a, b, rest in cells)
        rows = run(LOG + text, kind="events").rows("events")["end_time", "code", "message"].rows()
    assert sorted(f"{end.day},{code},{message}" for end, code, message in rows) == kept


def test_an_alarm_that_one_export_gives_open_and_ended_stays_as_given(run):
    run(LOG + "T1,2020-01-01,,1,Trip\nT1,2020-01-01,2020-01-02,1,Trip\n", kind="events")
    assert run(LOG + "T1,2020-01-03,,1,Trip\n", kind="events").rows("events").height == 3


def test_a_rotated_file_is_held_once(run, tmp_path):
    run(days(1, 2))
    (tmp_path / "in" / "a.csv").rename(tmp_path / "in" / "old.csv")
    assert held(run(days(3))) == [1, 2, 3]


def test_the_same_bytes_may_be_another_turbines(run):
    text = "time,power_kw\n2020-01-01 00:00,1\n"
    run(text, name="T01.csv")
    run(text, name="T02.csv")
    assert list(run(None, name="T01.csv").scada) == ["T01", "T02"]


def test_a_later_version_may_spell_the_turbine_differently(run):
    run(days(1, 2))
    assert list(run(days(3, turbine="T01")).scada) == ["T1"]


@pytest.mark.slow
def test_slivers_of_history_are_joined(run, tmp_path):
    for n in range(1, 12):
        catalogue = run(days(n, n + 1))
    assert held(catalogue) == list(range(1, 13))
    assert len(list(tmp_path.glob("lake/parsed/*/*"))) == len(catalogue.files[0].chunks) < 8


@pytest.mark.parametrize("part", ["chunk", "record"])
def test_damage_to_kept_rows_stops_the_run(run, tmp_path, part):
    run(days(1, 2))
    catalogue = run(days(2, 3))
    (record,), store = catalogue.files, catalogue.store
    path = (
        store.folder / record.carried[0].name if part == "chunk" else store.record_path(record.id)
    )
    path.write_bytes(b"damaged")
    with pytest.raises(InputError, match="is damaged"):
        run(days(2, 3))
    forget_files(Farm.open(tmp_path), ["*"], kept_only=True) if part == "chunk" else path.unlink()
    assert held(run(days(2, 3))) == [2, 3]


@pytest.mark.slow
def test_a_real_log_in_overlapping_windows_is_the_whole_log(run, real_data):
    def merged(text):
        lines, _ = merge_log_lines(run(text, kind="events").rows("events"))
        return lines.sort(lines.columns)

    text = (real_data / "edp" / "wind-farm-1-logs-testing.csv").read_text("utf-8")
    whole, (header, *lines) = merged(text), text.splitlines(keepends=True)
    merged("".join([header, *lines[:40_000]]))
    window = "".join([header, *lines[20_000:]])
    merged(window[: len(window) // 3])
    assert merged(window).equals(whole)
