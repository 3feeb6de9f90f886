"""Rules and models on simulated farms: they find what was planted, and nothing else."""

import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.errors import MissingDataError
from turbine_dag.long_stop.backtest import backtest_survival
from turbine_dag.long_stop.bins import forecast_bins
from turbine_dag.long_stop.record import daily_outlooks
from turbine_dag.long_stop.risk import FEATURES, current_risk, raised_risks
from turbine_dag.long_stop.rules import key_codes, learn_key_codes, mine_event_rules
from turbine_dag.long_stop.survival import fit_survival
from turbine_dag.modelling.networks import has_keras
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.simulator.shared_causes import null_logs

CUT = datetime(2022, 3, 1, tzinfo=UTC)


@pytest.fixture(scope="module")
def farm():
    return simulate_farm(5, 730, plant=["long_stop", "sudden_long_stop"], dirty=False)


@pytest.fixture(scope="module")
def record(farm, record_of):
    return record_of(farm.events)


def test_the_planted_precursors_rank_first(farm, record):
    planted = set(farm.truth.filter(kind="precursor")["code"].cast(pl.String))
    rules = mine_event_rules(record)
    assert set(rules["antecedent"].head(4)) == planted <= set(learn_key_codes(record))
    assert rules["q_value"].head(4).max() < 0.001 and rules["lift"].head(4).min() > 3


def test_named_codes_join_the_mined_ones(farm, record_of):
    record = record_of(farm.events, key_codes=[2201, "nonesuch"])
    named = key_codes(record, mine_event_rules(record)).filter("is_named")
    assert named.select("code", "is_mined", pl.col("events") > 0).rows() == [
        ("2201", False, True),
        ("nonesuch", False, False),
    ]


def test_the_survival_model_beats_the_waiting_times_from_the_log_alone(record):
    test = backtest_survival(record)
    scores = {score.metric: score for score in test.scores}
    assert test.is_trusted
    assert scores["concordance_30d"].low > 0.55
    assert scores["brier_30d"].value < 0.9 * scores["brier_30d"].baseline_value


def test_a_turbine_in_decline_now_is_listed_only_by_a_trusted_model(farm, record):
    stop = farm.truth.filter(kind="long_stop").sort("start_time").row(-1, named=True)
    past = record.until(stop["start_time"] - timedelta(hours=1))
    model = fit_survival(past, learn_key_codes(past))
    risk = current_risk(model, past, is_trusted=True)
    listed = raised_risks(model, past, risk, "").select("turbine", "component").rows()
    assert (stop["turbine"], stop["component"]) in listed and len(listed) <= 2
    assert (risk["chance_30d"] <= risk["chance_90d"]).all()
    assert raised_risks(model, past, current_risk(model, past, False), "").is_empty()


def test_changing_the_log_after_a_time_changes_nothing_before_it(farm, record, record_of):
    is_kept = (pl.col("start_time") < CUT) | (pl.col("status") == "Information")
    other = record_of(farm.events.filter(is_kept))
    codes = learn_key_codes(record.until(CUT))
    assert codes == learn_key_codes(other.until(CUT))
    assert_frame_equal(
        *(
            daily_outlooks(r, codes).filter(pl.col("time") < CUT).select("time", *FEATURES)
            for r in (record, other)
        )
    )
    assert np.array_equal(*(fit_survival(r.until(CUT), codes).slopes for r in (record, other)))
    untested = backtest_survival(other, CUT)
    assert not untested.is_trusted and {score.value for score in untested.scores} == {None}


@pytest.mark.parametrize(
    ("seeds", "allowed"),
    [pytest.param(2, 0, marks=pytest.mark.slow), pytest.param(30, 2, marks=pytest.mark.soak)],
)
def test_farms_that_stop_together_show_no_rule_and_no_skill(record_of, seeds, allowed):
    records = [record_of(null_logs(6, 1095, seed)[1]) for seed in range(seeds)]
    assert sum((mine_event_rules(r)["q_value"] <= 0.05).any() for r in records) <= allowed
    tests = [backtest_survival(record) for record in records]
    assert sum(test.is_trusted for test in tests) <= allowed
    assert sum(test.scores[0].value is not None for test in tests) >= 0.8 * seeds


def test_a_healthy_farm_gives_reasons(record_of):
    record = record_of(simulate_farm(1, 60, plant=[]).events)
    for analyse in mine_event_rules, lambda record: fit_survival(record, []):
        with pytest.raises(MissingDataError, match="Too few long stops"):
            analyse(record)


def test_without_the_extra_the_network_says_what_is_missing(record, monkeypatch):
    monkeypatch.setitem(sys.modules, "keras", None)
    with pytest.raises(MissingDataError, match="`deep` extra"):
        forecast_bins(record, None, ["T01"])


@pytest.mark.soak
@pytest.mark.skipif(not has_keras(), reason="no `deep` extra")
def test_the_random_split_inflates_the_networks_accuracy(farm, record, monkeypatch):
    monkeypatch.setattr("turbine_dag.long_stop.bins.MOST_BINS", 3)
    turbines = record.watched["turbine"].to_list()
    result = forecast_bins(record, lambda turbine: farm.scada.filter(turbine=turbine), turbines)
    scores = {s.protocol: s for s in result.scores if s.metric == "accuracy_3_bins"}
    gain = {protocol: s.value - s.baseline_value for protocol, s in scores.items()}
    assert gain["paper"] > max(gain["forward"], 0) + 0.1
    assert set(result.models) == {2, 3}
