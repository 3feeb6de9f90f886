from datetime import UTC, datetime, timedelta

import polars as pl

from turbine_dag.downtime.account import account_for_time
from turbine_dag.events.classify import classify_events
from turbine_dag.events.coverage import find_log_coverage
from turbine_dag.events.labels import fault_spans, label_faults
from turbine_dag.events.stoppages import find_stoppages
from turbine_dag.schema import UTC_TIME
from turbine_dag.tables import STEP

DAY = datetime(2020, 1, 1, tzinfo=UTC)


def at(clock):
    return clock and datetime.fromisoformat(f"2020-01-01T{clock}Z")


def log(*lines):
    rows = [("T1", at(start), at(end), message) for start, end, message in lines]
    schema = {"turbine": str, "start_time": UTC_TIME, "end_time": UTC_TIME, "message": str}
    frame = pl.DataFrame(rows, schema, orient="row")
    return classify_events(frame), find_log_coverage(frame)


def stoppages(*lines):
    return (
        find_stoppages(*log(*lines))
        .select("start_time", "end_time", "root_code", "alarms", "is_open")
        .rows()
    )


def labels(*lines):
    events, coverage = log(*lines)
    times = pl.DataFrame({"turbine": "T1", "time": [DAY + n * STEP for n in range(144)]})
    faults = fault_spans(account_for_time(events, coverage).downtime)
    rows = label_faults(times, faults, coverage).rows()
    return {f"{time:%H:%M}": is_fault for _, time, is_fault in rows}


def test_a_burst_is_one_stoppage_whose_cause_is_its_first_alarm():
    assert stoppages(
        ("10:00", "12:00", "Pitch fault"),
        ("10:01", "10:05", "Safety chain open"),
        ("12:03", "13:00", "Repair"),
        ("15:00", "15:30", "Yaw fault"),
    ) == [
        (at("10:00"), at("13:00"), "Pitch fault", 3, False),
        (at("15:00"), at("15:30"), "Yaw fault", 1, False),
    ]


def test_a_lost_grid_is_the_cause_of_what_trips_in_the_same_second():
    assert (
        stoppages(("10:00", "11:00", "Converter trip"), ("10:00", "10:30", "Grid loss"))[0][2]
        == "Grid loss"
    )


def test_a_state_line_lasts_until_the_restart_but_is_not_the_cause():
    assert stoppages(
        ("10:00:00", None, "Pause 1244.9kW 1673RPM"),
        ("10:00:01", None, "Oil leakage in Hub"),
        ("14:00", None, "Run"),
    ) == [(at("10:00"), at("14:00"), "Oil leakage in Hub", 2, False)]


def test_an_alarm_with_no_end_is_open_only_if_nothing_shows_that_it_ended():
    closed, noise = ("08:00", "08:10", "Yaw fault"), ("20:00", None, "Info: fan on")
    assert stoppages(closed, ("10:00", None, "Pitch fault"), noise)[1] == (
        at("10:00"),
        at("20:00"),
        "Pitch fault",
        1,
        True,
    )
    assert stoppages(("06:00", None, "Pitch fault"), closed, noise)[0] == (
        at("06:00"),
        at("06:00"),
        "Pitch fault",
        1,
        False,
    )


def test_labels_round_outward_as_in_the_thesis():
    marked = [
        clock for clock, is_fault in labels(("10:19", "12:19", "Pitch fault")).items() if is_fault
    ]
    assert (marked[0], marked[-1], len(marked)) == ("10:10", "12:20", 14)


def test_weather_and_service_are_no_faults_and_unlogged_time_is_unknown():
    found = labels(("06:00", "07:00", "High wind cut-out"), ("17:00", "18:00", "Scheduled service"))
    assert [found[clock] for clock in ("05:50", "06:30", "12:00", "17:30", "18:10")] == [
        None,
        False,
        False,
        False,
        None,
    ]


def test_a_missing_file_leaves_a_hole_in_the_coverage_of_its_turbine_alone():
    days = {"A": [(0, 29), (31, 58), (60, 90)], "B": [(0, 29), (60, 90)]}
    lines = pl.DataFrame(
        {
            "turbine": turbine,
            "start_time": DAY + timedelta(days=day),
            "end_time": None,
            "file": f"{turbine}{span}",
        }
        for turbine, spans in days.items()
        for span in spans
        for day in span
    )
    spans = [(t, (a - DAY).days, (b - DAY).days) for t, a, b in find_log_coverage(lines).rows()]
    assert spans == [("A", 0, 90), ("B", 0, 29), ("B", 60, 90)]


def test_a_long_silence_within_one_file_is_not_covered():
    starts = [DAY + timedelta(days=day) for day in (0, 10, 200, 210)]
    lines = pl.DataFrame({"turbine": "A", "start_time": starts, "end_time": starts})
    assert find_log_coverage(lines).rows() == [("A", *starts[:2]), ("A", *starts[2:])]


def test_a_warning_that_ends_long_after_the_export_does_not_extend_it():
    lines = pl.DataFrame(
        {
            "turbine": ["A", "B"],
            "status": ["Warning", "Stop"],
            "start_time": [DAY, DAY + timedelta(days=5)],
            "end_time": [DAY + timedelta(days=70), DAY + timedelta(days=9)],
        }
    )
    assert [(end - DAY).days for end in find_log_coverage(lines)["end_time"]] == [6, 9]
