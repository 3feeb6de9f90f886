"""From 10-minute rows to alerts, on simulated farms."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.early_warning.findings import findings
from turbine_dag.early_warning.normal_behaviour import fit_normal_behaviour
from turbine_dag.early_warning.predictions import predict_days
from turbine_dag.early_warning.replay import replay
from turbine_dag.errors import MissingDataError
from turbine_dag.quality.flags import valid_values

OIL, STATOR, AMBIENT = "gearbox_oil_temp_c", "generator_stator1_temp_c", "ambient_temp_c"
FEW = ("turbine", "time", "power_kw", "wind_speed_ms", "rotor_speed_rpm", AMBIENT, OIL, STATOR)
RAISING = ("alert_id", "signal", "raised_at")


@pytest.fixture(scope="module")
def healthy(simulated):
    return simulated(3, 150, 0, [])[0].select(FEW)


@pytest.fixture(scope="module")
def one(healthy):
    return valid_values(healthy.filter(turbine="T01"))


@pytest.fixture(scope="module")
def worn(simulated):
    scada, failures, truth = simulated(4, 450, 5, ["bearing_wear", "derating"])
    return scada, failures, truth, replay(scada, failures)


def altered(scada, name, value, since):
    is_meant = (pl.col("turbine") == "T01") & (pl.col("time") >= since)
    return scada.with_columns(pl.when(is_meant).then(value).otherwise(name).alias(name))


def test_a_model_explains_most_of_what_a_temperature_does_on_unseen_days(one):
    days = predict_days(one, fit_normal_behaviour(one)).filter("is_held_back", signal=STATOR)
    assert (days["measured"] - days["modelled"]).std() < 0.1 * days["measured"].std()


def test_a_fault_is_not_learnt_as_normal(one, moment):
    hot = altered(one, OIL, pl.col(OIL) + 15, moment(45))
    modelled = [predict_days(one, fit_normal_behaviour(rows))["modelled"] for rows in (one, hot)]
    assert (modelled[0] - modelled[1]).abs().max() < 1


def test_nothing_is_learnt_from_train_until_on(one, moment):
    odd = altered(one, STATOR, pl.col(STATOR) * 1.5, moment(59))
    models = [fit_normal_behaviour(rows, train_until=date(2021, 3, 1)) for rows in (one, odd)]
    np.testing.assert_array_equal(*(model.weights[STATOR] for model in models))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda rows: rows.head(3 * 144), "hours of production"),
        (lambda rows: rows.gather_every(6), "10-minute rows"),
        (lambda rows: rows.with_columns(power_kw=0.0), "hours of production"),
        (lambda rows: rows.with_columns(power_kw=pl.lit(None, pl.Float64)), "without `power_kw`"),
        (lambda rows: rows.select("turbine", "time", "power_kw"), "no component temperature"),
    ],
)
def test_too_little_to_learn_from_is_said(one, change, reason):
    with pytest.raises(MissingDataError, match=reason):
        fit_normal_behaviour(change(one))


@pytest.mark.parametrize("kept", [OIL, "wind_speed_ms"])
def test_one_turbine_with_power_and_one_other_signal_is_judged(one, kept):
    assert (
        replay(one.select("turbine", "time", "power_kw", kept)).residuals["smoothed"].count() > 50
    )


JITTER = (pl.int_range(pl.len()) % 7 - 3) / 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value", "fault"),
    [
        (STATOR, pl.lit(120.0), "no_reading"),
        (STATOR, pl.lit(None), "no_reading"),
        (STATOR, pl.col(STATOR) + 60, "implausible"),
        (STATOR, 68 + JITTER / 20, "unresponsive"),
        (AMBIENT, pl.col(AMBIENT) - 9, "unlike_neighbours"),
        ("power_kw", pl.lit(-9999.0), "no_reading"),
    ],
)
def test_a_broken_sensor_is_a_sensor_problem_and_no_alert(healthy, moment, name, value, fault):
    result = replay(altered(healthy, name, value, moment(120)))
    assert result.alerts.is_empty()
    problems = result.sensor_problems.filter(pl.col("cleared_at").is_null())
    assert problems["turbine", "signal", "fault"].rows() == [("T01", name, fault)]
    found = findings(result.alerts, result.sensor_problems, result.backtest.scores)
    assert found["turbine", "evidence"].rows() == [("T01", "sensor")]


@pytest.mark.slow
def test_every_planted_drift_is_found_and_nothing_else(worn):
    *_, truth, result = worn
    during = pl.col("raised_at").is_between("start_time", "end_time")
    found = truth.join(result.alerts, on=["turbine", "component"]).filter(during)
    assert found.height == truth.height == 5
    others = result.alerts.join(found, on="alert_id", how="anti")
    derated = truth.filter(kind="derating")["turbine"][0]
    assert others["turbine", "signal"].rows() == [(derated, "power_kw")] * 2
    growing = found.filter(detail="still growing").row(0, named=True)
    assert growing["state"] == "open"
    assert growing["excess"] == pytest.approx(growing["size"], abs=1.5)


@pytest.mark.slow
@pytest.mark.parametrize("turbines", [1, 4])
def test_a_healthy_farm_keeps_to_the_budget(simulated, turbines):
    result = replay(simulated(turbines, 500, 3, [])[0])
    assert result.backtest.scores["value"].item() <= 2
    assert result.alerts.filter(state="open").is_empty()


@pytest.mark.slow
@pytest.mark.parametrize("days", [250.4, 333, 410.9])
def test_cutting_off_later_data_leaves_every_earlier_alert_unchanged(worn, moment, days):
    scada, failures, _, whole = worn
    is_known = pl.col("time") < moment(days)
    early = replay(scada.filter(is_known), failures.filter(is_known))
    raised = whole.alerts.filter(pl.col("raised_at") <= moment(days))
    assert raised.height
    assert_frame_equal(early.alerts[RAISING], raised[RAISING])
    yesterday = moment(days).date() - timedelta(days=1)
    assert_frame_equal(early.residuals, whole.residuals.filter(pl.col("date") <= yesterday))


@pytest.mark.slow
def test_a_ramp_in_the_exports_leaves_the_model_in_force_unchanged(healthy, moment):
    """The sensitivity test relies on this."""
    ramp = (pl.col("time") - moment(90)).dt.total_minutes() / 1440 / 12
    plain, ramped = (
        replay(rows).residuals.filter(turbine="T01", signal=OIL)
        for rows in (healthy, altered(healthy, OIL, pl.col(OIL) + ramp, moment(90)))
    )
    assert_frame_equal(plain["modelled", "fleet_shift"], ramped["modelled", "fleet_shift"])
    assert (ramped["measured"] - plain["measured"]).max() > 4.5
