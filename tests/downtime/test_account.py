from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from turbine_dag.downtime.account import account_for_time
from turbine_dag.downtime.unjudged import why_unjudged
from turbine_dag.events.classify import classify_events
from turbine_dag.events.coverage import find_log_coverage, without_blind_spans
from turbine_dag.events.spans import HOURS
from turbine_dag.operation.spans import state_spans
from turbine_dag.operation.states import operating_states
from turbine_dag.schema import UTC_TIME
from turbine_dag.tables import EVENTS

FIRST = datetime(2024, 5, 1, tzinfo=UTC)
LINE = {"start_time": UTC_TIME, "end_time": UTC_TIME, "message": str, "vendor_category": str}
STOPPED, CALM, MISSING = (8.0, 0.0), (2.0, 0.0), (None, None)


def at(hour):
    return None if hour is None else FIRST + timedelta(hours=hour)


def log(*lines):
    """Ten days of log, with lines of start hour, end hour, message and perhaps IEC category."""
    lines = [(0, 0, "Info: log opened"), *lines, (240, 240, "Info: log closed")]
    rows = [(at(start), at(end), text, *(iec or [None])) for start, end, text, *iec in lines]
    frame = pl.DataFrame(rows, LINE, orient="row").with_columns(turbine=pl.lit("T"))
    events = classify_events(frame)
    return events, without_blind_spans(find_log_coverage(frame), events)


NO_LOG = EVENTS.empty(), log()[1].clear()


def scada(*changes):
    """Ten days of 800 kW at 8 m/s, but for each (start hour, end hour, (wind, power))."""
    rows = [
        ("T", at(n / 6), *next((v for a, b, v in changes if a <= n / 6 < b), (8.0, 800.0)))
        for n in range(1440)
    ]
    frame = pl.DataFrame(rows, ["turbine", "time", "wind_speed_ms", "power_kw"], orient="row")
    return state_spans(operating_states(frame.drop_nulls()))


def hours_by(frame, column="category"):
    return dict(frame.group_by(column).agg(pl.col("hours").sum().round(2)).rows())


def total(spans):
    return spans.select(HOURS.sum()).item()


def test_a_stop_in_wind_that_the_log_misses_is_unexplained():
    found = account_for_time(*log(), scada((48, 168, STOPPED)))
    assert found.stoppages.select("start_time", "hours", "category", "alarms").rows() == [
        (at(48), 120, "unexplained", 0)
    ]
    assert hours_by(found.disagreements, "kind") == {"stopped_without_alarm": 120}
    assert total(found.labelled) == 120


def test_scada_alone_accounts_for_its_rows_and_contradicts_nothing():
    found = account_for_time(
        *NO_LOG, scada((10, 20, STOPPED), (20, 50, MISSING), (50, 55, STOPPED))
    )
    assert found.stoppages["hours"].to_list() == [10, 5]
    assert (total(found.accounted), found.disagreements.height) == (210, 0)


def test_a_stop_begins_within_a_row_and_goes_on_through_a_calm_but_a_calm_is_none():
    changes = (10, 10.1, (8.0, 200.0)), (14, 18, CALM), (10, 20, STOPPED), (30, 60, CALM)
    found = account_for_time(*NO_LOG, scada(*changes))
    assert found.stoppages.select("start_time", "end_time").rows() == [(at(10 + 1 / 24), at(20))]


def test_an_unlogged_storm_stop_is_the_weathers():
    found = account_for_time(*log(), scada((10, 13, (26.0, 0.0))))
    assert (hours_by(found.downtime), found.disagreements.height) == ({"environment": 3}, 0)


def test_an_alarm_through_which_the_turbine_runs_is_no_downtime_even_in_a_calm():
    found = account_for_time(*log((48, 120, "Oil filter fault")), scada((60, 70, CALM)))
    assert found.stoppages.is_empty()
    assert hours_by(found.disagreements, "kind") == {"ran_during_alarm": 62}


def test_a_stale_alarm_keeps_its_real_stop_and_leaves_a_later_one_to_its_cause():
    lines = (48, 120, "Oil filter fault"), (100, 104, "Grid loss")
    found = account_for_time(*log(*lines), scada((48, 50, STOPPED), (100, 104, STOPPED)))
    assert hours_by(found.downtime) == {"fault": 2, "grid": 4}


def test_a_stop_too_short_to_empty_a_row_is_believed():
    found = account_for_time(*log((10.1, 10.3, "Pitch fault")), scada())
    assert (hours_by(found.downtime), found.disagreements.height) == ({"fault": 0.2}, 0)


def test_a_run_up_is_no_stop_but_staying_down_after_the_alarm_is():
    lines = (10, 11.9, "Pitch fault"), (30, 31, "Pitch fault")
    found = account_for_time(*log(*lines), scada((10, 12, STOPPED), (30, 36, STOPPED)))
    assert hours_by(found.downtime) == {"fault": 2.9, "unexplained": 5}


def test_scada_ends_an_alarm_that_the_log_does_not():
    found = account_for_time(*log((10, None, "Pitch fault")), scada((10, 15, STOPPED)))
    assert hours_by(found.downtime) == {"fault": 5}


def test_hours_go_to_the_active_alarm_and_the_stoppage_keeps_its_root():
    found = account_for_time(
        *log(
            (24, 24.25, "Converter fault", "Forced outage"),
            (24.1, 72, "Grid loss", "Out of Electrical Specification"),
            (120, 120.05, "Brake test", "Technical Standby"),
            (120.05, 192.05, "Safety chain open", "Forced outage"),
            (150, 160, "Repair", "Scheduled Maintenance"),
        )
    )
    assert found.stoppages["root_message"].to_list() == ["Converter fault", "Brake test"]
    assert found.downtime.select("message", pl.col("hours").round(2)).rows() == [
        ("Converter fault", 0.25),
        ("Grid loss", 47.75),
        ("Brake test", 0.05),
        ("Safety chain open", 72),
    ]
    assert found.causes.filter(category="fault")["hours"].to_list() == [0.25, 72]


def test_a_fault_that_a_lost_grid_sets_off_counts_only_once_the_grid_is_back():
    found = account_for_time(*log((10, 20, "Grid loss"), (10.01, 21, "Converter trip")))
    assert hours_by(found.downtime) == {"grid": 10, "fault": 1}


def test_time_under_a_state_line_goes_to_the_last_cause_before_it():
    lines = [(10, None, "Pause 900kW 1600RPM"), (10.01, None, "Automatic test")]
    found = account_for_time(*log(*lines, (11, None, "Oil leakage in Hub"), (20, None, "Run")))
    assert hours_by(found.downtime) == {"standby": 1, "fault": 9}


def test_a_log_that_cannot_be_placed_accounts_for_nothing_unless_scada_does():
    lines = log(*((hour, hour + 24, "text withheld") for hour in (24, 96, 150)))
    found = account_for_time(*lines)
    assert (found.accounted.height, found.labelled.height) == (0, 0)
    assert "turbine-dag taxonomy" in why_unjudged(found.unjudged)
    assert total(account_for_time(*lines, scada()).accounted) == 240


def test_a_log_of_warnings_does_not_show_that_nothing_stopped():
    events, coverage = log((5, 9, "Warning: fan"))
    found = account_for_time(events.filter("is_warning"), coverage)
    assert found.accounted.is_empty()
    assert "only warnings" in why_unjudged(found.unjudged)


def test_an_export_without_its_idle_rows_does_not_show_that_nothing_stopped():
    gaps = [(hour, hour + 1, MISSING) for hour in range(3, 240, 6)]
    assert account_for_time(*NO_LOG, scada(*gaps)).accounted.is_empty()
    assert total(account_for_time(*NO_LOG, scada(*gaps, (10, 14, STOPPED))).accounted) == 200


@pytest.mark.parametrize(
    ("lines", "hours"),
    [
        ([(24, 96, "Link down", "Information Unavailable"), (50, 50, "Info: fan on")], 168),
        ([(24, 96, "Data communication unavailable")], 168),
        (
            [(24, 96, "Data communication unavailable"), *[(h, h, "Info") for h in (26, 48, 70)]],
            212,
        ),
    ],
    ids=["booked", "worded", "fetched later"],
)
def test_time_without_information_is_not_covered(lines, hours):
    assert total(account_for_time(*log(*lines)).accounted) == hours


def test_a_turbine_whose_lines_cease_is_not_covered_whatever_the_others_log():
    days = {"A": range(100), "B": [*range(30), *range(60, 90)], "C": range(0, 100, 33)}
    lines = pl.DataFrame(
        {"turbine": name, "start_time": at(24 * day), "end_time": None}
        for name, own in days.items()
        for day in own
    )
    spans = [(t, (a - FIRST).days, (b - FIRST).days) for t, a, b in find_log_coverage(lines).rows()]
    assert spans == [("A", 0, 99), ("B", 0, 29), ("B", 60, 89), ("C", 0, 99)]
