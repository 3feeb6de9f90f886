"""Rows of `model_scores` for the fault forecast, under both protocols."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Literal

import polars as pl
from numpy.typing import NDArray

from turbine_dag.fault_forecast.metrics import (
    Floats,
    average_precision_of,
    confusion,
    daily_interval,
    gather_warnings,
)
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.modelling.scores import Interval, Score, block_interval, mean_of, share_interval

TASK = "fault_forecast"


def paper_scores(
    rows: pl.DataFrame, scores: Mapping[str, Floats], faults: int, notes: Mapping[str, str]
) -> Iterator[Score]:
    """The thesis's question: is a fault active one horizon from now?"""
    for model, score in scores.items():
        for metric, figures in _beside_persistence(rows, "state", score > 0).items():
            value, rival = figures
            yield Score(
                TASK,
                model,
                "paper",
                metric,
                value,
                "persistence",
                rival,
                events=faults,
                note=notes[model],
            )


def forward_scores(
    model: str,
    rows: pl.DataFrame,
    scores: Floats,
    threshold: float,
    probabilities: Floats,
    usual: float,
    settings: FaultForecastSettings,
    note: str,
) -> Iterator[Score]:
    """Our question: will a turbine that runs normally now be stopped by a fault in the horizon?

    For precision, recall and F1 the forecast is "a fault now, or a warning", over all rows.
    """
    is_running = rows["onset"].is_not_null().to_numpy()
    running = rows.filter(is_running)
    warnings = gather_warnings(running, scores[is_running], settings.horizon)
    incidents, recall = warnings.incidents, warnings.recall(threshold)
    score = partial(Score, TASK, model, "forward", events=incidents, note=note)

    interval: Interval = share_interval(recall * incidents, incidents)
    yield score("onset_recall", recall, "random warnings", warnings.chance(threshold), *interval)
    weekly, is_warned = warnings.slots_per_week, warnings.quiet["score"] > threshold
    days = warnings.quiet["time"].dt.epoch("d").to_numpy()
    yield score(
        "false_warnings_per_turbine_week",
        warnings.false_share(threshold) * weekly,
        "persistence",
        0,
        *block_interval(mean_of(is_warned.to_numpy() * weekly), days),
    )

    actual, weights = running["onset"].to_numpy(), running["weight"].to_numpy()

    def mean(values: NDArray) -> float:
        return float((values * weights).sum() / weights.sum())

    precision = average_precision_of(actual, scores[is_running])
    interval = daily_interval(precision, running)
    yield score("average_precision", precision(weights), "base rate", mean(actual), *interval)
    brier = mean((probabilities[is_running] - actual) ** 2)
    yield score("brier", brier, "base rate", mean((usual - actual) ** 2))

    forecast = rows["is_fault"].to_numpy() | (is_running & (scores > threshold))
    for metric, (value, rival) in _beside_persistence(rows, "any_fault", forecast).items():
        yield score(metric, value, "persistence", rival)


def withheld_score(protocol: Literal["paper", "forward"], events: int, reason: str) -> Score:
    """A stated reason in place of a protocol's figures."""
    metric = "f1" if protocol == "paper" else "onset_recall"
    return Score(TASK, "all", protocol, metric, None, events=events, note=reason)


def _beside_persistence(
    rows: pl.DataFrame, target: str, forecast: NDArray
) -> dict[str, tuple[float, float]]:
    actual, weights = rows[target].to_numpy(), rows["weight"].to_numpy()
    rival = confusion(actual, rows["is_fault"].to_numpy(), weights)
    return {k: (v, rival[k]) for k, v in confusion(actual, forecast, weights).items()}
