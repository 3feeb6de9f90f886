"""The forward scores and the verdict, on rows made by hand."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from turbine_dag.fault_forecast.outcomes import judge
from turbine_dag.fault_forecast.scoring import forward_scores
from turbine_dag.fault_forecast.settings import FaultForecastSettings

START = datetime(2021, 1, 1, tzinfo=UTC)
HOUR = pl.col("hour")


def scored(is_onset, is_warned, turbines=12, days=30):
    """One row for each `unit` and `hour`, and a model that warns where it is told to."""
    rows = (
        pl.DataFrame({"hour": range(24 * days)})
        .join(pl.DataFrame({"unit": range(turbines)}), how="cross")
        .with_columns(time=START + pl.duration(hours=HOUR), turbine=pl.col("unit").cast(pl.String))
        .with_columns(onset=is_onset, any_fault=is_onset, is_fault=False, weight=1.0)
        .with_columns(onset_time=pl.when("onset").then(pl.col("time") + timedelta(hours=1)))
    )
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


def test_knowing_which_turbine_trips_is_no_forecast():
    is_troubled = pl.col("unit") == 0
    scores = scored(is_troubled & (HOUR % 50 == 0), is_troubled)
    assert scores["onset_recall"].value == scores["onset_recall"].baseline_value == 1
    assert not judge(scores, START)[0]
