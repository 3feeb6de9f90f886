"""The forward scores and the verdict, on rows made by hand."""

from datetime import UTC, datetime, timedelta
from functools import partial
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from turbine_dag.fault_forecast import evaluation
from turbine_dag.fault_forecast.classifiers import Classifier
from turbine_dag.fault_forecast.metrics import daily_interval, gather_warnings
from turbine_dag.fault_forecast.outcomes import judge
from turbine_dag.fault_forecast.sampling import Sample
from turbine_dag.fault_forecast.scoring import forward_scores
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.timeline import count_onsets
from turbine_dag.fault_forecast.training import TrainedModels
from turbine_dag.modelling.scores import Score
from turbine_dag.tables import STOPPAGES

START = datetime(2021, 1, 1, tzinfo=UTC)
HOUR = pl.col("hour")


def hourly(is_onset, turbines=12, days=30):
    """One row for each `unit` and `hour`."""
    return (
        pl.DataFrame({"hour": range(24 * days)})
        .join(pl.DataFrame({"unit": range(turbines)}), how="cross")
        .with_columns(time=START + pl.duration(hours=HOUR), turbine=pl.col("unit").cast(pl.String))
        .with_columns(onset=is_onset, any_fault=is_onset, is_fault=False, weight=1.0)
        .with_columns(onset_time=pl.when("onset").then(pl.col("time") + timedelta(hours=1)))
    )


def scored(is_onset, is_warned):
    """The scores of a model that warns where it is told to."""
    rows = hourly(is_onset)
    said = rows.with_columns(said=is_warned)["said"].to_numpy().astype(float)
    scores = forward_scores("m", rows, said, 0.5, said, 0.01, FaultForecastSettings(), "")
    return {score.metric: score for score in scores}


def test_one_trip_of_the_whole_farm_is_one_piece_of_evidence():
    scores = scored(HOUR == 100, HOUR % 50 == 0)
    recall = scores["onset_recall"]
    assert (recall.value, recall.events) == (1, 1) and recall.low < 0.25
    assert not judge(scores, START)[0]


def test_separate_trips_that_are_foreseen_beat_chance():
    is_onset = 50 * pl.col("unit") + 7 == HOUR
    scores = scored(is_onset, is_onset | (HOUR % 168 == 100))
    assert scores["onset_recall"].events == 12 and judge(scores, START)[0]
    assert scores["false_warnings_per_turbine_week"].value == pytest.approx(168 * 4 / 719)
    assert scores["brier"].value == pytest.approx(4 / 720)
    assert scores["brier"].baseline_value == pytest.approx((0.99**2 + 719 * 0.01**2) / 720)
    assert scores["average_precision"].baseline_value == pytest.approx(1 / 720)
    assert (scores["recall"].value, scores["recall"].baseline_value) == (1, 0)


def test_an_incident_that_was_foreseen_in_part_counts_as_that_part():
    is_onset = (HOUR == 100) | ((HOUR == 300) & (pl.col("unit") == 0))
    recall = scored(is_onset, is_onset & (pl.col("unit") < 3))["onset_recall"]
    assert recall.value == pytest.approx(np.mean([3 / 12, 1]))


def test_the_model_its_threshold_and_its_calibration_are_chosen_without_the_test_rows():
    rows = hourly(HOUR % 100 == 50, turbines=1)
    noise = np.random.default_rng(0).random((rows.height, 2))
    telling = noise + np.outer(rows["onset"], [2, 0])
    echo = SimpleNamespace(decision_function=lambda x: x[:, 0])
    fitted = {"svm": Classifier(echo, np.array([0])), "adaboost": Classifier(echo, np.array([1]))}
    models = TrainedModels({"onset": fitted}, {"onset": ""}, "", 99)
    source = SimpleNamespace(settings=FaultForecastSettings(), stoppages=STOPPAGES.empty())
    plan = SimpleNamespace(test_start=START)

    alike, unlike = (
        evaluation._forward(source, plan, None, models, Sample(rows, telling), Sample(rows, later))
        for later in (telling, telling[:, ::-1] - 0.5)
    )

    assert alike.forecaster == unlike.forecaster and alike.forecaster.model == "svm"
    assert alike.is_trusted and not unlike.is_trusted


@pytest.mark.parametrize(
    ("warned", "lowest_precision", "is_trusted"),
    [(4, 0.02, True), (3, 0.02, False), (4, 0.01, False)],
)
def test_skill_takes_both_a_rare_recall_and_a_clear_ranking(warned, lowest_precision, is_trusted):
    score = partial(Score, "", "", "forward", "")
    scores = {
        "onset_recall": score(warned / 10, "", 0.05, events=10),
        "average_precision": score(0.5, "", 0.01, lowest_precision),
        "false_warnings_per_turbine_week": score(1.0),
    }
    assert judge(scores, START)[0] == is_trusted


def test_knowing_which_turbine_trips_is_no_forecast():
    is_troubled = pl.col("unit") == 0
    scores = scored(is_troubled & (HOUR % 50 == 0), is_troubled)
    assert scores["onset_recall"].value == scores["onset_recall"].baseline_value == 1
    assert not judge(scores, START)[0]


def test_knowing_the_season_is_no_forecast():
    rows = hourly((HOUR % 50 == 0) & (HOUR < 700), turbines=1, days=59)
    warnings = gather_warnings(rows, (rows["hour"] < 31 * 24).to_numpy() * 1.0, timedelta(hours=1))
    assert warnings.chance(0.5) == 1 > 0.6 > warnings.false_share(0.5)


def test_a_farms_day_is_drawn_whole_and_its_trip_counts_once():
    rows = hourly(HOUR == 100, days=8)
    is_first_day = (rows["hour"] < 24).to_numpy()
    spread = daily_interval(lambda weights: np.ptp(weights[is_first_day]), rows)
    assert spread == (0, 0) and count_onsets(rows) == 1
