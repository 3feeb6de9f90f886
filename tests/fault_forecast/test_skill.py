"""The whole method on simulated farms: it finds what was planted, and nothing else."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.fault_forecast.forecaster import current_risk, raised_risks
from turbine_dag.modelling.networks import has_keras
from turbine_dag.simulator.alarms import Alarm
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.simulator.shared_causes import PLANTERS

pytestmark = pytest.mark.slow

START = datetime(2021, 1, 1, tzinfo=UTC)
CUT = START + timedelta(days=150)
KEPT = ("turbine", "time", "wind_speed_ms", "power_kw", "converter_temp_c", "nacelle_temp_c")


@pytest.fixture(scope="module")
def farm():
    farm = simulate_farm(4, 260, plant=["buildup_fault", "sudden_fault"])
    return replace(farm, scada=farm.scada.select(KEPT))


@pytest.fixture(scope="module")
def result(farm, frames_of):
    return frames_of(farm.scada, farm.events, window_hours=3).train(CUT)


def chosen(result, metric):
    key = result.forecaster.model, "forward", metric
    return next(s for s in result.scores if (s.model, s.protocol, s.metric) == key)


def test_faults_that_build_up_are_foreseen_and_sudden_ones_are_not(result):
    is_buildup = pl.col("code") == str(Alarm.CONVERTER_HOT.code)
    foreseen = pl.col("lead_minutes").is_not_null().mean()
    assert result.onsets.filter(is_buildup).select(foreseen).item() > 0.9
    assert result.onsets.filter(~is_buildup).select(foreseen).item() < 0.1
    precision, brier = chosen(result, "average_precision"), chosen(result, "brier")
    assert precision.low > 20 * precision.baseline_value
    assert brier.value < 0.8 * brier.baseline_value
    assert chosen(result, "false_warnings_per_turbine_week").value < 3
    assert result.is_trusted


def test_without_the_extra_the_other_models_run_and_it_is_said(result):
    assert {s.model for s in result.scores} == {
        "svm",
        "adaboost",
        "adaboost_unweighted",
        "gradient_boosting",
    }
    assert "`deep` extra" in result.missing


def test_the_thesis_scores_stand_beside_persistence_and_state_their_sampling(result):
    paper = [s for s in result.scores if s.protocol == "paper"]
    assert {s.baseline for s in paper} == {"persistence"}
    assert all(s.baseline_value is not None and "Trained on" in s.note for s in paper)


def test_a_turbine_that_heats_up_now_is_listed_only_by_a_trusted_model(farm, result, frames_of):
    trip = farm.events.filter(message=Alarm.CONVERTER_HOT.message)["start_time"].max()
    turbine = farm.events.filter(start_time=trip)["turbine"][0]
    now = trip - timedelta(minutes=25)
    frames = frames_of(
        farm.scada.filter(pl.col("time") < now), farm.events.filter(pl.col("start_time") < now)
    )
    for is_trusted, expected in (True, [(turbine, "converter")]), (False, []):
        risk = current_risk(result.forecaster, frames.source.latest(), is_trusted)
        findings = raised_risks(result.forecaster, risk, result.summary())
        assert findings.select("turbine", "component").rows() == expected


def test_changing_data_after_train_until_changes_no_earlier_forecast(farm, result, frames_of):
    scada = farm.scada.with_columns(pl.col("converter_temp_c") + 9 * (pl.col("time") >= CUT))
    is_kept = (pl.col("start_time") < CUT) | (pl.col("status") != "Stop")
    frames = frames_of(scada, farm.events.filter(is_kept), window_hours=3)
    changed = frames.train(CUT)
    timeline, rows = frames.source("T01", START, CUT), np.arange(15_000, 150 * 144)
    one, other = result.forecaster, changed.forecaster
    assert np.array_equal(
        one.calibration(one.scores(one.inputs(timeline, rows))),
        other.calibration(other.scores(other.inputs(timeline, rows))),
    )
    assert one.threshold == other.threshold
    assert changed.verdict.startswith("Too few faults to score") and not changed.is_trusted
    assert all(score.value is None for score in changed.scores)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.soak) for n in range(1, 8))]
)
def test_faults_without_a_build_up_show_no_skill(frames_of, seed):
    farm = simulate_farm(5, 300, seed, plant=[*PLANTERS, *["sudden_fault"] * (seed % 2)])
    result = frames_of(farm.scada.select(KEPT), farm.events, window_hours=3).train(
        CUT + timedelta(50)
    )
    assert "does not beat chance" in result.verdict
    assert not result.is_trusted


@pytest.mark.soak
def test_every_model_trains_with_the_thesis_grids(farm, frames_of, monkeypatch):
    fewer = {"training_rows": 600, "scored_rows": 6_000, "candidates": 2, "splits": 2}
    fewer |= {"searching": {"epochs": 10}, "finishing": {"epochs": 40, "slows_down": True}}
    monkeypatch.setitem(BUDGETS, "thorough", replace(BUDGETS["thorough"], **fewer))
    frames = frames_of(farm.scada, farm.events, window_hours=3, budget="thorough")
    result = frames.run_stages(CUT)
    assert len({score.model for score in result.scores}) == (9 if has_keras() else 4)
    assert result.is_trusted
