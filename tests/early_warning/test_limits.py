from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

from turbine_dag.early_warning.alerts import raise_alerts
from turbine_dag.early_warning.editions import Schedule
from turbine_dag.early_warning.episodes import with_limits
from turbine_dag.early_warning.limits import calibrate_limits
from turbine_dag.early_warning.repairs import list_repairs
from turbine_dag.early_warning.residuals import residuals
from turbine_dag.early_warning.sensitivity import sensitivity, smallest_caught
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.errors import MissingDataError

SIGNALS = ("gearbox_oil_temp_c", "transformer_temp_c", "hydraulic_oil_temp_c", "converter_temp_c")
END = date(2024, 1, 1)


@pytest.fixture(scope="module")
def no_repairs(logbook):
    return list_repairs(logbook(), EarlyWarningSettings(), END)


@pytest.fixture(scope="module")
def wandering(daily, no_repairs):
    """Healthy signals with heavy tails and weeks of memory, on which 3 σ alerts far too often."""
    rng = np.random.default_rng(0)
    noise = {
        (f"T{turbine}", signal): lfilter([1], [1, -0.93], rng.standard_t(2, 1095)) / 2
        for turbine in range(48)
        for signal in SIGNALS
    }
    return residuals(daily(noise), no_repairs)


@pytest.mark.slow
def test_later_days_keep_to_the_budget_that_earlier_days_were_calibrated_to(wandering, no_repairs):
    rates = {}
    for budget in 0.25, 0.8, 100:
        settings = EarlyWarningSettings(false_alerts_per_turbine_year=budget)
        limits = calibrate_limits(wandering, no_repairs, settings, END, date(2022, 1, 1))
        alerts = raise_alerts(with_limits(wandering, limits), no_repairs, settings, END)
        rates[budget] = (alerts["raised_at"].dt.year() >= 2022).sum() / 96
    assert rates[0.25] < rates[0.8] < 2 < rates[100]
    assert rates[0.25] == pytest.approx(0.25, abs=0.15)
    assert rates[0.8] == pytest.approx(0.8, abs=0.25)


def test_a_noisy_signal_needs_a_larger_drift_than_a_steady_one(daily, no_repairs):
    rng = np.random.default_rng(1)
    spreads = dict(zip(SIGNALS, (0.1, 8), strict=False))
    charted = residuals(
        daily({("A", s): rng.normal(0, x, 400) for s, x in spreads.items()}), no_repairs
    )
    limits = calibrate_limits(charted, no_repairs, EarlyWarningSettings(), END)
    steady, noisy = smallest_caught(sensitivity(charted, limits))["size"]
    assert steady == 3
    assert noisy >= 10


def test_without_history_there_are_no_limits(daily, no_repairs):
    charted = residuals(daily({("A", SIGNALS[0]): np.zeros(90)}), no_repairs)
    with pytest.raises(MissingDataError, match=r"before train_until \(2021-02-01\)"):
        calibrate_limits(charted, no_repairs, EarlyWarningSettings(), END, date(2021, 2, 1))


def test_editions_trained_late_wait_until_the_days_already_judged_are_over():
    cuts = pl.date_range(date(2021, 2, 1), date(2021, 8, 1), "1mo", eager=True).to_numpy()
    march = Schedule.plan(cuts[:2], date(2021, 3, 10))
    august = Schedule.plan(cuts, date(2021, 8, 10), march)
    days = np.arange("2021-01-01", "2021-08-10", dtype="datetime64[D]")
    assert (august.in_force(days) == march.in_force(days)).all()
    assert august.in_force(days + 1)[-1] == 4
    assert (Schedule.plan(cuts, date(2021, 8, 20), august).starts == august.starts).all()
    on_time = Schedule.plan(cuts[:3], date(2021, 4, 10), march)
    assert (on_time.starts == Schedule.plan(cuts[:3], date(2021, 4, 10)).starts).all()
