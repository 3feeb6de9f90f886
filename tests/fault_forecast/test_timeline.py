from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from turbine_dag.fault_forecast.sampling import Stratum, draw_samples
from turbine_dag.tables import STEP

DAY = datetime(2021, 1, 1, tzinfo=UTC)
TRIP, SERVICE = "Converter trip", "Scheduled service"


def at(clock):
    hours, minutes = map(int, clock.split(":"))
    return DAY + timedelta(hours=hours, minutes=minutes)


@pytest.fixture
def timeline_with(frames_of):
    def timeline(*stops, log_end="23:59", turbine="A"):
        scada = pl.select(
            turbine=pl.lit(turbine), time=pl.datetime_range(DAY, at("23:50"), STEP)
        ).with_columns(power_kw=pl.int_range(pl.len()) + 0.5)
        lines = [(at(t), None, "Self-test passed", "Information") for t in ("0:00", log_end)]
        lines += [(at(start), at(end), message, "Stop") for start, end, message in stops]
        log = pl.DataFrame(lines, ["start_time", "end_time", "message", "status"], orient="row")
        return frames_of(scada, log.with_columns(turbine=pl.lit(turbine))).source(
            turbine, DAY, None
        )

    return timeline


def span(timeline, condition):
    times = timeline.rows.filter(condition)["time"].dt.strftime("%H:%M")
    return (times[0], times[-1]) if len(times) else None


def test_a_fault_can_be_warned_of_only_from_rows_that_end_before_it(timeline_with):
    timeline = timeline_with(("10:19", "12:19", TRIP))
    assert span(timeline, "is_fault") == ("10:10", "12:20")
    assert span(timeline, "onset") == ("09:10", "10:00")
    assert span(timeline, "state") == ("09:10", "11:20")
    assert span(timeline, "any_fault") == ("09:10", "12:10")
    assert span(timeline, ~pl.col("is_running")) == ("10:10", "13:10")
    assert timeline.rows["onset_time"].drop_nulls().unique().to_list() == [at("10:10")]


def test_an_alarm_during_maintenance_is_no_onset(timeline_with):
    timeline = timeline_with(("10:00", "12:00", SERVICE), ("10:30", "10:35", TRIP))
    assert span(timeline, "is_fault") == ("10:30", "10:40")
    assert span(timeline, "onset") is None


def test_a_second_trip_just_after_a_restart_is_no_onset(timeline_with):
    timeline = timeline_with(("10:00", "10:05", TRIP), ("10:45", "10:50", TRIP))
    assert span(timeline, "onset") == ("09:00", "09:50")


def test_a_trip_just_after_another_kind_of_stop_is_no_onset(timeline_with):
    timeline = timeline_with(("10:00", "10:05", SERVICE), ("10:30", "10:35", TRIP))
    assert span(timeline, "onset") is None


def test_targets_are_unknown_where_the_horizon_leaves_the_log(timeline_with):
    timeline = timeline_with(log_end="12:05")
    for target in "onset", "state", "any_fault":
        assert span(timeline, pl.col(target).is_not_null()) == ("00:00", "11:00")


def test_a_sample_keeps_its_budget_and_stands_for_all_rows_in_any_order(timeline_with):
    timelines = [timeline_with(("10:19", "12:19", TRIP), turbine=name) for name in "ABC"]
    hour = pl.col("time").dt.truncate("1h")
    strata = {"s": [Stratum(pl.col("is_fault"), 100), Stratum(~pl.col("is_fault"), 90, hour)]}
    one, other = (
        draw_samples(order, strata, lambda t, rows: t.values(["power_kw"])[rows])["s"]
        for order in (timelines, timelines[::-1])
    )
    assert one.rows.equals(other.rows)
    assert one.rows.filter("is_fault")["weight"].to_list() == [1] * 3 * 14
    assert 84 < one.rows.filter(is_fault=False).height <= 90
    assert one.rows["weight"].sum() == pytest.approx(3 * 144)
    assert np.array_equal(one.x[:, 0], (one.rows["time"] - DAY).dt.total_minutes() / 10 + 0.5)
