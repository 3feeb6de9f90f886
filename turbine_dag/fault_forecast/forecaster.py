"""The model in use, and each turbine's chance of a fault now."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import expit
from threadpoolctl import threadpool_limits

from turbine_dag.fault_forecast.classifiers import Classifier, score_all
from turbine_dag.fault_forecast.lags import Inputs
from turbine_dag.fault_forecast.tables import ANCHOR, FAULT_FORECAST_FINDINGS, FAULT_RISK
from turbine_dag.fault_forecast.timeline import Timeline
from turbine_dag.tables import STEP
from turbine_dag.wording import day

_CLEARLY_RAISED = 10
"""A warning reaches the watchlist only at this many times the usual chance."""


@dataclass(frozen=True)
class Calibration:
    """Platt's (1999) scaling from a model's score to a probability."""

    slope: float
    intercept: float

    def __call__(self, scores: NDArray[np.float64]) -> NDArray[np.float64]:
        return expit(self.slope * scores + self.intercept)


@dataclass(frozen=True)
class Forecaster:
    """It holds nothing from the test period: that is in `fault_verdict`."""

    model: str
    inputs: Inputs
    classifiers: dict[str, Classifier]
    """The model itself, or its voters."""
    calibration: Calibration
    threshold: float
    usual_probability: float
    horizon_minutes: int

    def scores(self, x: NDArray) -> NDArray[np.float64]:
        with threadpool_limits(1):  # On a busy machine, threads would wait on each other.
            return score_all(self.classifiers, x)[self.model]


def current_risk(
    forecaster: Forecaster, timelines: Iterable[Timeline], is_trusted: bool
) -> pl.DataFrame:
    """`fault_risk`, from the last row of each timeline."""
    latest, features = [], []
    for timeline in timelines:
        turbine, time = timeline.rows.select("turbine", "time").row(-1)
        latest.append((turbine, time + STEP, _state(timeline, forecaster.inputs)))
        features.append(forecaster.inputs(timeline, np.array([timeline.rows.height - 1])))
    if not latest:
        return FAULT_RISK.empty()
    scores, is_running = forecaster.scores(np.vstack(features)), pl.col("state") == "running"
    return FAULT_RISK.conform(
        pl.DataFrame(latest, schema=["turbine", "issued_at", "state"], orient="row").with_columns(
            probability=pl.when(is_running).then(pl.Series(forecaster.calibration(scores))),
            usual_probability=forecaster.usual_probability,
            is_warning=is_running & pl.Series(scores > forecaster.threshold),
            model=pl.lit(forecaster.model),
            is_trusted=is_trusted,
        )
    )


def raised_risks(forecaster: Forecaster, risk: pl.DataFrame, verdict: pl.DataFrame) -> pl.DataFrame:
    """Findings for the watchlist: current, clear warnings from a model that beat chance."""
    issued, horizon = pl.col("issued_at"), timedelta(minutes=forecaster.horizon_minutes)
    raised = risk.filter(
        "is_trusted",
        "is_warning",
        pl.col("probability") >= min(_CLEARLY_RAISED * forecaster.usual_probability, 0.5),
        issued > issued.max() - horizon,
    )
    reasons = [
        f"A fault within {forecaster.horizon_minutes} minutes of {time:%H:%M} UTC on {day(time)} "
        f"has a chance of {chance:.0%}, where {forecaster.usual_probability:.1%} is usual."
        for time, chance in raised.select(issued, "probability").iter_rows()
    ]
    return FAULT_FORECAST_FINDINGS.conform(
        raised.with_columns(
            component=pl.lit(verdict["component"][0]),
            reason=pl.Series(reasons, dtype=pl.String),
            evidence=pl.lit("forecast"),
            trust=pl.lit(verdict["verdict"][0]),
            score="probability",
            since=issued,
            anchor=pl.lit(ANCHOR),
        )
    )


def _state(timeline: Timeline, inputs: Inputs) -> str:
    last = timeline.rows.row(-1, named=True)
    if np.isnan(timeline.values(inputs.signals)[-1]).all():
        return "no data"
    return "running" if last["is_running"] else "stopped"
