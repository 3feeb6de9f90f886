"""From what a farm's temperatures do to what its list says."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError
from scipy.signal import lfilter

from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.watchlist.ranking import rank_findings

pytestmark = pytest.mark.slow

OIL, BEARING, HYDRAULIC = "gearbox_oil_temp_c", "gearbox_bearing_temp_c", "hydraulic_oil_temp_c"
PHASES = [f"generator_stator{n}_temp_c" for n in (1, 2, 3)]


def spell(size=0, first=0, last=None, days=300):
    values = np.zeros(days)
    values[first:last] = size
    return values


def fleet(names="ABCD", signal=OIL, **added):
    return {(name, signal): added.get(name, spell()) for name in names}


def test_a_growing_drift_says_how_far_how_fast_since_when_and_what_to_check(judge):
    drift = np.clip(np.arange(300) - 230, 0, None) / 7
    (alert,) = judge({("A", OIL): drift}).alerts.to_dicts()
    assert (alert["state"], alert["cleared_at"], alert["money_at_stake"]) == ("open", None, 80_000)
    assert alert["reason"] == (
        "Gearbox oil temperature is 9.6 °C above expected from its own past across all loads "
        "(60 °C against 50), since 26 August 2021. It is rising 1.0 °C a week. Check first the oil "
        "cooler, its fan and thermostatic valve, and the oil level."
    )


def test_a_part_that_was_always_hot_is_listed_against_its_sisters_within_days(judge, moment):
    (alert,) = judge(fleet(), standing={"A": 12}).alerts.to_dicts()
    assert (alert["turbine"], alert["view"], alert["excess"]) == ("A", "sisters", 12)
    assert alert["raised_at"] < moment(15)
    assert "This is a standing difference" in alert["reason"]


def test_a_part_that_is_warmer_than_its_sisters_only_at_low_load_is_not_listed(judge):
    views = judge(fleet(A=(spell(12), spell()))).alerts["view", "load"].rows()
    assert views == [("own_past", "all")]


def test_two_hot_turbines_of_four_are_both_listed(judge):
    assert judge(fleet(), standing={"A": 20, "C": 19}).alerts["turbine"].to_list() == ["A", "C"]


def test_a_fault_at_high_load_is_not_diluted_by_the_other_hours(judge):
    (alert,) = judge({("A", OIL): (spell(), spell(10, 250))}).alerts.to_dicts()
    assert "10.0 °C above expected from its own past at high load (70 °C" in alert["reason"]


def test_a_drift_of_years_is_not_absorbed(judge):
    (alert,) = judge({("A", OIL): np.arange(1460) / 365 * 2}).alerts.to_dicts()
    assert (alert["state"], alert["excess"]) == ("open", pytest.approx(8, abs=0.1))


def test_two_degrees_on_one_phase_show_in_days_through_weather_that_hides_them(judge, moment):
    weather = np.random.default_rng(0).normal(0, 1, 300)
    phases = {("A", name): weather + spell(2 * (name == PHASES[1]), 280) for name in PHASES}
    (alert,) = judge(phases).alerts.to_dicts()
    assert (alert["view"], alert["signal"]) == ("siblings", PHASES[1])
    assert alert["raised_at"] <= moment(284)


@pytest.mark.parametrize(
    "added",
    [
        pytest.param({("A", OIL): spell(-10, 100, 200)}, id="a cold spell"),
        pytest.param({("A", OIL): spell(30, 100, 102)}, id="two wild days"),
        pytest.param(
            {("A", p): spell(-9 * (p == PHASES[0]), 200) for p in PHASES}, id="a cold phase"
        ),
        pytest.param({("A", OIL): spell(-9, 200), ("A", BEARING): spell()}, id="cooler oil"),
        pytest.param(fleet(**dict.fromkeys("ABCD", spell(8, 200))), id="a warm spell for all"),
        pytest.param(fleet("ABC", A=spell(-15, 200)), id="a cold sister"),
    ],
)
def test_what_is_no_worse_raises_nothing(judge, added):
    assert judge(added).alerts.is_empty()


def test_an_alert_clears_when_the_signal_is_back_and_may_be_raised_again(judge, moment):
    alerts = judge({("A", OIL): spell(6, 100, 130) + spell(6, 200, 230)}).alerts
    assert alerts["state"].to_list() == ["recovered", "recovered"]
    assert moment(100) < alerts["raised_at"][0] < moment(106)
    assert moment(130) < alerts["cleared_at"][0] < moment(152)


def test_signals_of_one_component_make_one_alert(judge):
    added = {
        ("A", OIL): spell(4, 200),
        ("A", BEARING): spell(9, 220),
        ("A", HYDRAULIC): spell(4, 200),
    }
    assert sorted(judge(added).alerts["component", "signal", "worst_signal"].rows()) == [
        ("gearbox", OIL, BEARING),
        ("hydraulic", HYDRAULIC, HYDRAULIC),
    ]


def test_a_standing_difference_that_begins_to_grow_is_a_new_alert(judge):
    alerts = judge(fleet(A=spell(6, 270)), standing={"A": 12}).alerts
    assert alerts["state", "is_growing", "excess"].rows()[1] == ("open", True, 18)
    assert alerts["state", "cleared_at"].row(0) == ("superseded", alerts["raised_at"][1])


def test_what_grows_ranks_above_what_stands_and_then_money_decides(judge):
    def order(**settings):
        added = fleet(C=spell(4, 280)) | {("B", HYDRAULIC): spell(5, 280)}
        return rank_findings(judge(added, standing={"A": 20}, **settings).findings)[
            "turbine"
        ].to_list()

    assert order() == ["C", "B", "A"]
    assert order(costs={"hydraulic": {"replace": 2e5, "repair": 0, "inspect": 0}}) == [
        "B",
        "C",
        "A",
    ]


@pytest.mark.parametrize(
    ("after", "verdict", "states"),
    [(-10, "worked", ["repaired"]), (9, "did_not_work", ["repaired", "open"])],
)
def test_a_repair_is_judged_by_what_follows(judge, moment, after, verdict, states):
    added = {("A", OIL): spell(9, 100, 150) + spell(after, 150)}
    entered = [{"turbine": "A", "component": "gearbox", "date": date(2021, 5, 31)}]
    for found in judge(added, [("A", "gearbox", 150)]), judge(added, repairs=entered):
        assert found.alerts["state"].to_list() == states
        assert found.repair_checks["repaired_at", "verdict", "before", "after"].rows() == [
            (moment(150), verdict, 9, after)
        ]
        assert ("did not cure it" in found.alerts["reason"][-1]) == (after > 0)


def test_a_failure_logged_after_the_data_ends_is_not_known_yet(judge):
    alerts = judge({("A", OIL): spell(6, 250)}, [("A", "gearbox", 320)]).alerts
    assert alerts["state"].to_list() == ["open"]


def test_power_and_pressure_alert_when_they_fall(judge):
    for signal in "power_kw", "hydraulic_pressure_bar":
        alerts = judge({("A", signal): spell(-10, 250), ("B", signal): spell(2, 250)}).alerts
        assert alerts["turbine", "excess"].rows() == [("A", -10)]
        assert "20 % below expected from its own past" in alerts["reason"][0]


def test_later_days_keep_to_the_budget(judge):
    """Healthy signals with heavy tails and weeks of memory, on which 3 σ alerts far too often."""
    rng = np.random.default_rng(0)
    noise = {
        (f"T{turbine}", signal): lfilter([1], [1, -0.9], rng.standard_t(2, 1095)).clip(-30, 30) / 2
        for turbine in range(16)
        for signal in (OIL, HYDRAULIC, "transformer_temp_c", "converter_temp_c")
    }
    rates = {}
    for budget in 0.5, 1.5, 100:
        alerts = judge(noise, false_alerts_per_turbine_year=budget).alerts
        rates[budget] = alerts.filter(pl.col("raised_at").dt.year() >= 2022).height / 32
    assert 0.1 < rates[0.5] < 0.7 < rates[1.5] < 1.8 < 3 < rates[100]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"repairs": [{"turbine": "A", "component": "gerbox", "date": "2021-01-01"}]}, "gearbox"),
        ({"costs": {"gearbox": {"replace": 1, "repair": 2, "inspect": 0}}}, "cannot cost more"),
        ({"sisters": [["A", "B"], ["B"]]}, "more than once"),
        ({"temperature_limits_c": {"gearbox_oil_temp": 70}}, "gearbox_oil_temp_c"),
        ({"false_alerts_per_turbine_year": 0}, "greater than 0"),
    ],
)
def test_senseless_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        EarlyWarningSettings(**settings)
