"""The thesis's figures, and those that count: how faults are foreseen from normal running.

Rows carry the `weight` of a stratified sample, so every figure estimates the whole period's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.modelling.incidents import incident_starts
from turbine_dag.modelling.scores import Interval, block_interval

Floats = NDArray[np.float64]
_WEEK = timedelta(weeks=1)
_ALIKE = ("turbine", "month")


def confusion(actual: NDArray, forecast: NDArray, weights: Floats) -> dict[str, float]:
    """The confusion matrix, and each class's precision, recall and F1. NaN if undefined."""
    tn, fp, fn, tp = np.bincount(2 * actual + forecast, weights, minlength=4)
    with np.errstate(invalid="ignore"):
        return {
            "precision": tp / (tp + fp),
            "recall": tp / (tp + fn),
            "f1": 2 * tp / (2 * tp + fp + fn),
            "no_fault_precision": tn / (tn + fn),
            "no_fault_recall": tn / (tn + fp),
            "no_fault_f1": 2 * tn / (2 * tn + fp + fn),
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
    """A bootstrap over whole days of the farm. An incident's run-ups go with the day it began."""
    times = incident_starts(rows["onset_time"]).fill_null(rows["time"])
    days = times.dt.date().rank("dense").to_numpy().astype(np.intp) - 1
    weights, each_day = rows["weight"].to_numpy(), np.unique(days)
    return block_interval(
        lambda drawn: statistic(weights * np.bincount(drawn, minlength=len(each_day))[days]),
        each_day,
    )


@dataclass(frozen=True)
class Warnings:
    """One model's scores, gathered by what a warning would have meant."""

    onsets: pl.DataFrame
    """`turbine`, `month`, `incident` and the highest `score` in the horizon before each."""
    quiet: pl.DataFrame
    """`turbine`, `month` and the highest `score` of each slot, one horizon long, among rows that
    no fault followed. A turbine's warnings within one slot count as one."""
    slots_per_week: float

    def threshold(self, false_per_week: float) -> float:
        """The lowest score above which no more false warnings than that are raised."""
        share = min(false_per_week / self.slots_per_week, 1)
        return float(np.quantile(self.quiet["score"].to_numpy(), 1 - share, method="higher"))

    @property
    def incidents(self) -> int:
        return self.onsets["incident"].n_unique()

    def recall(self, threshold: float) -> float:
        """The share of incidents warned of. One that was in part counts as that part."""
        return _mean_of_incidents(self.onsets, pl.col("score") > threshold)

    def false_share(self, threshold: float) -> float:
        """The share of quiet slots with a warning."""
        return float((self.quiet["score"].to_numpy() > threshold).mean())

    def chance(self, threshold: float) -> float:
        """The recall of as many warnings at random times of the same turbine and month.

        Knowing which turbine trips most, or in which season, is no forecast of the hour.
        """
        rates = self.quiet.group_by(_ALIKE).agg(rate=(pl.col("score") > threshold).mean())
        onsets = self.onsets.join(rates, on=_ALIKE, how="left", maintain_order="left")
        return _mean_of_incidents(onsets, pl.col("rate").fill_null(self.false_share(threshold)))


def gather_warnings(rows: pl.DataFrame, scores: Floats, horizon: timedelta) -> Warnings:
    """From rows in which the turbine ran normally."""
    rows = rows.with_columns(score=scores)

    def highest(some: pl.DataFrame, time: pl.Expr) -> pl.DataFrame:
        grouped = some.group_by("turbine", time=time).agg(pl.col("score").max())
        return grouped.sort("time", "turbine").with_columns(month=pl.col("time").dt.truncate("1mo"))

    onsets = highest(rows.filter("onset"), pl.col("onset_time"))
    quiet = highest(rows.filter(~pl.col("onset")), pl.col("time").dt.truncate(horizon))
    incident = incident_starts(onsets["time"])
    return Warnings(onsets.with_columns(incident=incident), quiet, _WEEK / horizon)


def _mean_of_incidents(onsets: pl.DataFrame, value: pl.Expr) -> float:
    shares = onsets.group_by("incident", maintain_order=True).agg(share=value.mean())
    return float(shares["share"].to_numpy().mean())
