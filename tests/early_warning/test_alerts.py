from datetime import date

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from turbine_dag.early_warning.alerts import raise_alerts
from turbine_dag.early_warning.findings import findings
from turbine_dag.early_warning.repairs import list_repairs
from turbine_dag.early_warning.residuals import residuals
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import ALERTS, EARLY_WARNING_SCORES, SENSOR_PROBLEMS

OIL, BEARING, HYDRAULIC = "gearbox_oil_temp_c", "gearbox_bearing_temp_c", "hydraulic_oil_temp_c"


def spell(size, first, last=None, days=300):
    values = np.zeros(days)
    values[first:last] = size
    return values


@pytest.fixture
def alerts_of(daily, logbook):
    def run(distances, failures=(), **settings):
        settings, days = EarlyWarningSettings(**settings), daily(distances)
        data_end = days.select(pl.col("date").max() + pl.duration(days=1)).item()
        repairs = list_repairs(logbook(*failures), settings, data_end)
        judged = residuals(days, repairs).drop_nulls("smoothed").with_columns(excess_limit=2.5)
        alerts = raise_alerts(judged, repairs, settings, data_end)
        assert ALERTS.violations(alerts) == []
        return alerts

    return run


def test_a_growing_drift_is_open_and_says_how_far_and_how_fast(alerts_of):
    (alert,) = alerts_of({("A", OIL): np.clip(np.arange(300) - 230, 0, None) / 7}).to_dicts()
    assert (alert["state"], alert["cleared_at"], alert["money_at_stake"]) == ("open", None, 80_000)
    assert alert["reason"] == (
        "Gearbox oil temperature is 9.6 °C above expected, drifting since 25 August 2021 "
        "and now rising 1.0 °C a week."
    )


def test_an_alert_clears_when_the_signal_is_back_and_may_be_raised_again(alerts_of, moment):
    alerts = alerts_of({("A", OIL): spell(6, 100, 130) + spell(6, 200, 230)})
    assert alerts["state"].to_list() == ["recovered", "recovered"]
    assert moment(100) < alerts["raised_at"][0] < moment(110)
    assert moment(130) < alerts["cleared_at"][0] < moment(150)
    assert alerts["alert_id"].n_unique() == 2


def test_an_alert_that_is_back_near_expected_says_when_it_will_clear(alerts_of):
    (alert,) = alerts_of({("A", OIL): spell(6, 260, 295)}).to_dicts()
    assert alert["state"] == "open"
    assert "stayed under 1.2 °C for 7 days of production" in alert["reason"]


def test_lost_power_says_why_it_names_no_component(alerts_of):
    (alert,) = alerts_of({("A", "power_kw"): spell(-6, 260)}).to_dicts()
    assert alert["component"] == "other"
    assert "Lost power points to no single part" in alert["reason"]


def test_signals_of_one_component_make_one_alert(alerts_of):
    alerts = alerts_of(
        {("A", OIL): spell(4, 200), ("A", BEARING): spell(9, 220), ("A", HYDRAULIC): spell(4, 200)}
    )
    assert alerts["component", "signal", "worst_signal"].rows() == [
        ("gearbox", OIL, BEARING),
        ("hydraulic", HYDRAULIC, HYDRAULIC),
    ]


@pytest.mark.parametrize("values", [spell(-10, 100, 200), spell(30, 100, 102)])
def test_cold_spells_and_two_wild_days_raise_nothing(alerts_of, values):
    assert alerts_of({("A", OIL): values}).is_empty()


def test_power_alerts_when_it_falls(alerts_of):
    alerts = alerts_of({("A", "power_kw"): spell(-20, 250), ("B", "power_kw"): spell(20, 250)})
    assert alerts["turbine"].to_list() == ["A"]
    assert "20.0 kW below expected" in alerts["reason"][0]


def test_a_lasting_step_stays_open_for_half_a_year_and_then_settles(alerts_of):
    assert alerts_of({("A", OIL): spell(6, 40, days=220)})["state", "excess"].rows() == [
        ("open", 6)
    ]
    assert alerts_of({("A", OIL): spell(6, 40, days=300)})["state"].to_list() == ["settled"]


def test_a_repair_clears_the_alert_and_starts_a_new_baseline(alerts_of, moment):
    # The new part runs cooler, and then warms by less than it had cooled.
    values = {("A", OIL): spell(6, 100, 150) + spell(-10, 150) + spell(5, 250)}
    entered = [{"turbine": "A", "component": "gearbox", "date": date(2021, 5, 31)}]
    for alerts in alerts_of(values, [("A", "gearbox", 150)]), alerts_of(values, repairs=entered):
        assert alerts["state", "cleared_at"].rows() == [("repaired", moment(150)), ("open", None)]
    assert alerts_of(values, [("A", "pitch", 150)])["state"].to_list() == ["recovered"]


def test_a_failure_logged_after_the_data_ends_is_not_known_yet(alerts_of):
    alerts = alerts_of({("A", OIL): spell(6, 250)}, [("A", "gearbox", 320)])
    assert alerts["state"].to_list() == ["open"]


def test_what_the_fleet_shares_is_taken_out(alerts_of):
    fleet = {(turbine, OIL): spell(8, 200) for turbine in "ABCD"}
    assert alerts_of(fleet).is_empty()
    fleet["A", OIL] = spell(14, 200)
    assert alerts_of(fleet)["turbine", "excess"].rows() == [("A", 6)]


@pytest.mark.parametrize("size", [2, 3, 4, 7])
def test_one_cold_neighbour_makes_no_other_turbine_look_hot(alerts_of, size):
    fleet = {(f"T{n}", OIL): spell(-12 * (n == 0), 200) for n in range(size)}
    assert alerts_of(fleet).is_empty()


@pytest.mark.parametrize("size", [3, 4, 9])
def test_the_fleet_shift_is_the_median_with_zero_for_the_turbine_itself(daily, logbook, size):
    last_day = np.random.default_rng(size).integers(-2, 5, size)
    days = daily({(f"T{n}", OIL): spell(value, 29, days=30) for n, value in enumerate(last_day)})
    charted = residuals(days, list_repairs(logbook(), EarlyWarningSettings(), date.max))
    expected = [np.median(last_day * (np.arange(size) != n)) for n in range(size)]
    assert charted.filter(date=date(2021, 1, 30))["fleet_shift"].to_list() == expected


def test_the_watchlist_follows_the_money(alerts_of):
    def first(**settings):
        alerts = alerts_of({("A", OIL): spell(5, 250), ("A", HYDRAULIC): spell(7, 250)}, **settings)
        found = findings(alerts, SENSOR_PROBLEMS.empty(), EARLY_WARNING_SCORES.empty())
        return found.sort("score")["component"][-1]

    assert first() == "gearbox"
    assert first(costs={"hydraulic": {"replace": 1e5, "repair": 0, "inspect": 0}}) == "hydraulic"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"repairs": [{"turbine": "A", "component": "gerbox", "date": "2021-01-01"}]}, "gearbox"),
        ({"costs": {"gearbox": {"replace": 1, "repair": 2, "inspect": 0}}}, "cannot cost more"),
        ({"false_alerts_per_turbine_year": 0}, "greater than 0"),
    ],
)
def test_senseless_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        EarlyWarningSettings(**settings)
