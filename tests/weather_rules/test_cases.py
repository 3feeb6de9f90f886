from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

from turbine_dag.errors import MissingDataError
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.tables import FAILURES, LOG_COVERAGE, STOPPAGES
from turbine_dag.weather_rules.cases import failure_entries, independent_cases, with_control_times
from turbine_dag.weather_rules.settings import WeatherRuleSettings

SETTINGS = WeatherRuleSettings()


def march(day, hour=9):
    return datetime(2021, 3, day, hour, tzinfo=UTC)


def stops(*rows, category="fault", hours=2.0):
    frame = pl.DataFrame(rows, ["turbine", "start_time", "component"], orient="row")
    return frame.with_columns(
        end_time=pl.col("start_time") + timedelta(hours=hours),
        hours=hours,
        category=pl.lit(category),
    )


def cases_of(stoppages, timezone="UTC"):
    entries = failure_entries(FAILURES.empty(), stoppages, SETTINGS)
    return independent_cases(entries, SETTINGS, timezone)


def test_repeated_trips_are_one_incident():
    cases = cases_of(stops(*(("T1", march(day), "pitch") for day in (1, 5, 10, 25))))
    assert cases.select("time", "entries", "downtime_hours").rows() == [
        (march(1), 3, 6),
        (march(25), 1, 2),
    ]


def test_a_storm_counts_once_for_each_component_but_storms_do_not_chain():
    hourly = [(f"T{n}", march(1) + timedelta(hours=n), "tower") for n in range(30)]
    cases = cases_of(stops(*hourly, ("T1", march(1), "yaw")))
    assert cases.select("turbine", "component", "entries").rows() == [
        ("T0", "tower", 25),
        ("T1", "yaw", 1),
        ("T25", "tower", 5),
    ]


def test_the_shift_is_in_local_time():
    log = stops(("T1", march(1, 17), "yaw"))
    assert cases_of(log).select("shift", "season").row(0) == ("day", "Mar–May")
    assert cases_of(log, "Europe/Madrid")["shift"][0] == "night"


def test_the_logbook_is_preferred_and_borrows_its_downtime_from_the_log():
    logbook = FAILURES.conform(
        pl.DataFrame({"turbine": "T1", "time": [march(1, 10), march(9)], "component": "gearbox"})
    )
    log = stops(("T1", march(1), "yaw"), hours=60.0)

    entries = failure_entries(logbook, log, SETTINGS)
    asked = failure_entries(logbook, log, WeatherRuleSettings(source="stoppages"))

    assert entries.select("source", "downtime_hours").rows() == [("logbook", 60), ("logbook", None)]
    assert asked["component"].to_list() == ["yaw"]


def test_a_source_that_was_asked_for_is_not_replaced():
    log = stops(("T1", march(1), "yaw"))
    with pytest.raises(MissingDataError, match="logbook"):
        failure_entries(FAILURES.empty(), log, WeatherRuleSettings(source="logbook"))
    with pytest.raises(MissingDataError, match="logbook, or an alarm log"):
        failure_entries(FAILURES.empty(), STOPPAGES.empty(), SETTINGS)


def test_controls_are_times_of_that_month_when_the_turbine_could_have_failed():
    failure = stops(("T1", march(10), "yaw"))
    service = stops(("T1", march(14, 8), "other"), category="maintenance")
    coverage = pl.DataFrame([("T1", march(3), march(31))], LOG_COVERAGE.dtypes, orient="row")
    farm = FarmSettings(train_until=date(2021, 3, 20))

    cases = cases_of(failure)
    times = with_control_times(cases, cases, pl.concat([failure, service]), coverage, farm)

    assert times.filter("is_control")["time"].to_list() == [march(d) for d in (4, 6, 8, 12, 16, 18)]


def test_without_a_log_no_failure_is_a_control_for_itself_or_another():
    entries = {"turbine": "T1", "time": [march(2), march(12), march(19)], "component": "yaw"}
    logbook = FAILURES.conform(pl.DataFrame(entries | {"downtime_hours": [None, None, 80.0]}))
    entries = failure_entries(logbook, STOPPAGES.empty(), SETTINGS)
    cases, no_log = independent_cases(entries, SETTINGS), (STOPPAGES.empty(), LOG_COVERAGE.empty())

    times = with_control_times(cases, entries, *no_log, FarmSettings())

    days = times.filter("is_control", case=0)["time"].dt.day().to_list()
    assert days == [4, 6, 8, 10, 14, 16, 18, 24, 26, 28, 30]
    alone = with_control_times(cases, entries.clear(), *no_log, FarmSettings())
    assert march(2) not in alone.filter("is_control", case=0)["time"].to_list()
