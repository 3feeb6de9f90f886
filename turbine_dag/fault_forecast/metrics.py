"""The thesis's figures, and those that count: how faults are foreseen from normal running.

Rows carry the `weight` of a stratified sample, so every figure estimates the whole period's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.modelling.scores import Interval, block_interval

Floats = NDArray[np.float64]
_WEEK = timedelta(weeks=1)


def confusion(actual: NDArray, forecast: NDArray, weights: Floats) -> dict[str, float]:
    """The confusion matrix, and the fault class's precision, recall and F1. NaN if undefined."""
    tn, fp, fn, tp = np.bincount(2 * actual + forecast, weights, minlength=4)
    with np.errstate(invalid="ignore"):
        return {
            "precision": tp / (tp + fp),
            "recall": tp / (tp + fn),
            "f1": 2 * tp / (2 * tp + fp + fn),
            "true_positives": round(tp),
            "false_positives": round(fp),
            "false_negatives": round(fn),
            "true_negatives": round(tn),
        }


def average_precision_of(actual: NDArray, scores: Floats) -> Callable[[Floats], float]:
    """Average precision as a function of the rows' weights.

    scikit-learn's gives the same, but would sort the rows again for every resample.
    """
    place = np.unique(-scores, return_inverse=True)[1]

    def average_precision(weights: Floats) -> float:
        hits, rows = np.bincount(place, weights * actual), np.bincount(place, weights)
        precision = np.cumsum(hits)[hits > 0] / np.cumsum(rows)[hits > 0]
        return float((precision * hits[hits > 0]).sum() / hits.sum()) if hits.any() else np.nan

    return average_precision


def daily_interval(statistic: Callable[[Floats], float], rows: pl.DataFrame) -> Interval:
    """A bootstrap over whole days, since one storm or one bad day trips several turbines."""
    days = rows["time"].dt.date().rank("dense").to_numpy().astype(np.intp) - 1
    weights, each_day = rows["weight"].to_numpy(), np.unique(days)
    return block_interval(
        lambda drawn: statistic(weights * np.bincount(drawn, minlength=len(each_day))[days]),
        each_day,
    )


@dataclass(frozen=True)
class Warnings:
    """One model's scores, gathered by what a warning would have meant."""

    onsets: pl.DataFrame
    """`turbine`, `onset_time` and the highest `score` in the horizon before it."""
    quiet: Floats
    """The highest score of each slot, one horizon long, among rows that no fault followed.
    A turbine's warnings within one slot count as one."""
    slots_per_week: float

    def threshold(self, false_per_week: float) -> float:
        """The lowest score above which no more false warnings than that are raised."""
        share = min(false_per_week / self.slots_per_week, 1)
        return float(np.quantile(self.quiet, 1 - share, method="higher"))

    def warned(self, threshold: float) -> int:
        return int((self.onsets["score"] > threshold).sum())

    def chance(self, threshold: float) -> float:
        """The share of onsets that as many warnings would catch at random times."""
        return float((self.quiet > threshold).mean())


def gather_warnings(rows: pl.DataFrame, scores: Floats, horizon: timedelta) -> Warnings:
    """From rows in which the turbine ran normally."""
    rows, highest = rows.with_columns(score=scores), pl.col("score").max()
    onsets = rows.filter("onset").group_by("turbine", "onset_time").agg(highest)
    slots = rows.filter(~pl.col("onset")).group_by("turbine", pl.col("time").dt.truncate(horizon))
    return Warnings(onsets, slots.agg(highest)["score"].sort().to_numpy(), _WEEK / horizon)
