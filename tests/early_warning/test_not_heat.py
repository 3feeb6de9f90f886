"""Directions, anemometers and alarms that repeat."""

import re
from datetime import date

import numpy as np
import polars as pl
import pytest

from turbine_dag.tables import EVENTS

DAYS = np.arange(200)
NACELLE, WIND = "nacelle_direction_deg", "wind_speed_ms"


@pytest.fixture
def directions(judge, whole_days):
    def problems(offsets):
        rng = np.random.default_rng(0)
        wind = rng.uniform(0, 360, len(DAYS))
        read = {name: (wind + o + rng.normal(0, 3, len(DAYS))) % 360 for name, o in offsets.items()}
        return judge(whole_days=whole_days(NACELLE, read)).sensor_problems

    return problems


def test_a_step_is_dated_and_blamed_on_the_one_that_moved_though_none_points_north(directions):
    (problem,) = directions({"A": 170 + 40 * (DAYS >= 120), "B": -60, "C": 15}).to_dicts()
    assert (problem["turbine"], problem["since"]) == ("A", date(2021, 5, 1))
    assert (problem["fault"], problem["cleared_at"]) == ("direction_step", None)
    assert re.search(r"stepped by \+(38|39|40|41|42)°", problem["reason"])


@pytest.mark.parametrize("offset", [-50 * ((DAYS >= 60) & (DAYS < 100)), 50 * (DAYS < 60)])
def test_a_direction_that_is_back_in_line_leaves_the_list(directions, offset):
    problems = directions({"A": 0, "B": offset, "C": 0, "D": 0})
    assert problems.select("turbine", pl.col("cleared_at").is_null()).rows() == [("B", False)]


def test_two_odd_days_or_two_turbines_tell_nothing(directions):
    assert directions({"A": 90 * (DAYS // 2 == 40), "B": 0, "C": 0}).is_empty()
    assert directions({"A": 90 * (DAYS > 80), "B": 0}).is_empty()


@pytest.mark.parametrize(
    ("wind_pct", "power_pct", "listed"),
    [(8, -18, ["sensors"]), (-8, 18, ["sensors"]), (0, -18, ["other"]), (8, 0, [])],
    ids=["reads high", "reads low", "makes too little", "out of a wake"],
)
def test_the_neighbours_tell_an_anemometer_from_a_turbine(
    judge, whole_days, wind_pct, power_pct, listed
):
    changed = {name: (DAYS >= 140) * (name == "A") / 100 for name in "ABC"}
    found = judge(
        {(name, "power_kw"): 50 * power_pct * share for name, share in changed.items()},
        whole_days=whole_days(WIND, {name: 7 + 7 * wind_pct * s for name, s in changed.items()}),
    )
    assert found.findings["turbine", "component"].rows() == [("A", part) for part in listed]


@pytest.fixture
def alarms(judge, moment):
    """The alerts of a farm with only a log, from the days on which each turbine raised one code."""

    def alerts(days, category="fault"):
        rows = [(name, moment(float(day))) for name, own in days.items() for day in own]
        events = pl.DataFrame(rows, ["turbine", "start_time"], orient="row").with_columns(
            code=pl.lit("71"),
            message=pl.lit("Pitch slow"),
            category=pl.lit(category),
            component=pl.lit("pitch"),
            is_stop=True,
            is_warning=False,
            is_restart=False,
        )
        coverage = pl.DataFrame(
            {"turbine": list(days), "start_time": moment(0), "end_time": moment(200)}
        )
        return judge(log=(EVENTS.conform(events), coverage)).alerts

    return alerts


LATELY, ALWAYS, SELDOM = np.arange(180, 200, 0.5), np.arange(0, 200, 0.5), np.arange(0, 200, 14)


@pytest.mark.parametrize("days", [{"A": LATELY}, {"A": ALWAYS, "B": SELDOM, "C": SELDOM}])
def test_an_alarm_that_repeats_more_than_before_or_than_on_sisters_is_listed(alarms, days):
    (alert,) = alarms(days).to_dicts()
    assert (alert["turbine"], alert["component"], alert["state"]) == ("A", "pitch", "open")
    assert alert["reason"].startswith("Alarm 71 (Pitch slow) came on 28 separate occasions")


@pytest.mark.parametrize(
    ("days", "category"),
    [
        ({"A": ALWAYS}, "fault"),
        (dict.fromkeys("ABC", LATELY), "fault"),
        ({"A": np.linspace(190, 191.9, 300), "B": SELDOM}, "fault"),
        ({"A": LATELY, "B": SELDOM}, "environment"),
    ],
    ids=["as ever", "on all sisters", "one burst", "the weather"],
)
def test_other_repeats_are_not(alarms, days, category):
    assert alarms(days, category).is_empty()


def test_a_small_step_stays_listed_and_creeping_is_no_step(directions):
    problems = directions({"A": 0, "B": 16 * (DAYS >= 100) - 5, "C": DAYS / 10, "D": 0})
    assert problems["turbine", "since", "cleared_at"].rows() == [("B", date(2021, 4, 11), None)]
