"""From SCADA rows to alerts, on simulated farms."""

from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.early_warning.replay import replay
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.errors import MissingDataError
from turbine_dag.simulator.standing_faults import PLANTERS

pytestmark = pytest.mark.slow

OIL, STATOR, AMBIENT = "gearbox_oil_temp_c", "generator_stator1_temp_c", "ambient_temp_c"
BASICS = ("turbine", "time", "power_kw", "wind_speed_ms", "rotor_speed_rpm", AMBIENT, OIL)
RAISING = ("alert_id", "signal", "raised_at")
LASTING = [kind for kind in PLANTERS if kind != "repeating_warning"]


@pytest.fixture(scope="module")
def healthy(simulated):
    return simulated(3, 150, 0, [])[0].select(*BASICS, STATOR)


@pytest.fixture(scope="module")
def one(healthy):
    return healthy.filter(turbine="T01")


@pytest.fixture(scope="module")
def faulty(simulated):
    scada, failures, truth = simulated(6, 330, 5, [*LASTING, "second_type", "unlogged_curtailment"])
    scada = scada.select(*BASICS, "transformer_temp_c", "wind_direction_deg", "power_setpoint_kw")
    return scada, failures, truth.filter(pl.col("kind").is_in(LASTING)), replay(scada, failures)


def altered(scada, name, value, since):
    is_meant = (pl.col("turbine") == "T01") & (pl.col("time") >= since)
    return scada.with_columns(pl.when(is_meant).then(value).otherwise(name).alias(name))


def test_a_model_explains_most_of_what_a_temperature_does_on_unseen_days(one):
    days = replay(one).residuals.drop_nulls("smoothed").filter(signal=STATOR)
    assert (days["measured"] - days["modelled"]).std() < 0.1 * days["measured"].std()


def test_nothing_is_learnt_from_train_until_on(one, moment):
    odd = altered(one, STATOR, pl.col(STATOR) * 1.5, moment(31))
    assert_frame_equal(*(replay(r, train_until=date(2021, 2, 1)).models["T01"] for r in (one, odd)))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda rows: rows.head(3 * 144), "takes 14 days"),
        (lambda rows: rows.with_columns(power_kw=0.0), "no hours of production"),
        (lambda rows: rows.with_columns(power_kw=pl.lit(None, pl.Float64)), "without `power_kw`"),
        (lambda rows: rows.select("turbine", "time", "power_kw"), "no component temperature"),
    ],
)
def test_too_little_to_learn_from_is_said(one, change, reason):
    with pytest.raises(MissingDataError, match=reason):
        replay(change(one))


@pytest.mark.parametrize("kept", [pl.col("wind_speed_ms"), pl.col(OIL).alias("gearbox__spare_c")])
def test_one_turbine_with_power_and_one_other_signal_is_judged(one, kept):
    assert (
        replay(one.select("turbine", "time", "power_kw", kept)).residuals["smoothed"].count() > 50
    )


@pytest.mark.parametrize("period", ["10m", "1h", "1d"])
def test_oil_that_was_always_hot_is_listed_in_the_first_month(healthy, moment, period):
    hot = altered(healthy, OIL, pl.col(OIL) + 12, moment(0)).filter(pl.col("time") < moment(30))
    rows = hot.group_by("turbine", pl.col("time").dt.truncate(period)).median()
    (alert,) = replay(rows).alerts.to_dicts()
    assert (alert["turbine"], alert["view"]) == ("T01", "sisters")
    assert alert["excess"] == pytest.approx(12, abs=3.5)
    assert replay(rows, settings=EarlyWarningSettings(sisters=[["T01"]])).alerts.is_empty()


def test_a_turbine_that_proves_to_be_of_another_type_leaves_the_list(healthy, moment):
    larger = altered(healthy, OIL, pl.col(OIL) + 15, moment(0))
    larger = altered(larger, "power_kw", pl.col("power_kw") * 1.5, moment(0))
    is_early = pl.col("time") < moment(40)
    larger = larger.remove(is_early, pl.col("power_kw") > 2000).select(*BASICS[:3], AMBIENT, OIL)
    alerts = replay(larger).alerts.filter(turbine="T01")
    assert alerts["view", "state"].rows() == [("sisters", "recovered")]


def test_a_lone_turbine_without_air_sensor_is_held_against_the_year_before(simulated):
    scada, _, truth = simulated(1, 730, 2, ["poor_cooler"])
    (alert,) = replay(scada.select("turbine", "time", "power_kw", OIL)).alerts.to_dicts()
    assert (alert["load"], alert["state"]) == ("high", "open")
    assert alert["excess"] == pytest.approx(truth["size"].item(), abs=3)
    assert timedelta(0) < alert["raised_at"] - truth["start_time"].item() < timedelta(days=75)


def test_a_turbine_capped_for_months_beside_free_ones_is_not_listed(healthy, moment):
    capped = altered(healthy, "power_kw", pl.col("power_kw").clip(upper_bound=800), moment(60))
    assert replay(capped).findings.is_empty()


JITTER = (pl.int_range(pl.len()) % 7 - 3) / 3


@pytest.mark.parametrize(
    ("name", "value", "fault"),
    [
        (STATOR, pl.lit(120.0), "no_reading"),
        (STATOR, pl.col(STATOR) + 60, "implausible"),
        (STATOR, pl.col(STATOR) + 40 * JITTER, "erratic"),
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
    assert result.findings["turbine", "evidence"].rows() == [("T01", "sensor")]


def test_every_planted_fault_is_found_and_nothing_else(faulty):
    *_, truth, result = faulty
    straying = result.sensor_problems.filter(pl.col("fault") != "no_reading")
    lines = pl.concat(r["turbine", "signal", "raised_at"] for r in (result.alerts, straying))
    during = pl.col("raised_at").is_between("start_time", "end_time")
    assert truth.join(lines, on=["turbine", "signal"]).filter(during).height == lines.height == 6
    assert result.repair_checks["verdict"].to_list() == ["worked"]
    assert result.sisters.group_by("learnt_until", "turbine_type").len()["len"].unique().item() == 3


@pytest.mark.parametrize("days", [16.5, 262.4])
def test_cutting_off_later_data_leaves_every_earlier_alert_unchanged(faulty, moment, days):
    scada, failures, _, whole = faulty
    is_known = pl.col("time") < moment(days)
    early = replay(scada.filter(is_known), failures.filter(is_known))
    assert early.alerts.height
    for table in "alerts", "sensor_problems":
        raised = getattr(whole, table).filter(pl.col("raised_at") <= moment(days))
        assert_frame_equal(getattr(early, table)[RAISING], raised[RAISING])
