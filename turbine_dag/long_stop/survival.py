"""Fits the survival model: piecewise-exponential hazards (Friedman 1982) from daily landmarks."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.stats import CensoredData, ecdf
from sklearn.linear_model import PoissonRegressor
from threadpoolctl import threadpool_limits

from turbine_dag.errors import MissingDataError
from turbine_dag.long_stop.record import Record, at_risk, count_stops, daily_outlooks
from turbine_dag.long_stop.risk import EDGE_DAYS, SurvivalModel, features
from turbine_dag.long_stop.settings import LongStopSettings
from turbine_dag.long_stop.tables import HORIZON_DAYS
from turbine_dag.wording import count


def fit_survival(record: Record, key_codes: Sequence[str]) -> SurvivalModel:
    """Learn from every day of `record`. A day with no long stop after it counts as censored."""
    days = at_risk(daily_outlooks(record, key_codes))
    require_stops(incidents := count_stops(days), record.settings)
    worth = incidents / days.filter("is_seen").n_unique(["turbine", "next_stop"])
    x, wait, is_seen = features(days), days["wait_days"].to_numpy(), days["is_seen"].to_numpy()
    with threadpool_limits(1):
        pieces = [
            _fit_piece(x, wait, is_seen, start, end, record.settings.precursor_days, worth)
            for start, end in pairwise(EDGE_DAYS)
        ]
    slopes, intercepts = zip(*pieces, strict=True)
    usual = empirical_chances(days)
    return SurvivalModel(list(key_codes), np.column_stack(slopes), np.array(intercepts), usual)


def empirical_chances(days: pl.DataFrame) -> NDArray[np.float64]:
    """The rival: the Kaplan–Meier estimate of the waiting times, the same for every turbine."""
    wait, is_seen = days["wait_days"].to_numpy(), days["is_seen"].to_numpy()
    chances = ecdf(CensoredData.right_censored(wait, ~is_seen)).cdf.evaluate(HORIZON_DAYS)
    return np.where((np.array(HORIZON_DAYS) <= wait.max()) | (chances == 1), chances, np.nan)


def require_stops(stops: int, settings: LongStopSettings) -> None:
    if stops < settings.min_training_stops:
        raise MissingDataError(
            f"Too few long stops to learn from: {count(stops, 'separate stop')} of over "
            f"{settings.long_hours:g} hours had a record before them, and "
            f"{settings.min_training_stops} are needed. Add a longer record, or lower "
            "`class_limits_hours` under `[long_stop]`."
        )


def _fit_piece(
    x: NDArray,
    wait: NDArray,
    is_seen: NDArray,
    start: int,
    end: int,
    precursor_days: int,
    worth: float,
) -> tuple[NDArray, float]:
    """Slopes and intercept of the log hazard from `start` to `end` days ahead.

    Each stop falls in this piece for as many landmarks as the piece has days, so rows are weighted
    down by that, and by a stop's `worth` in incidents. The prior then meets as much evidence as
    there are incidents. It narrows with distance, since today's log says less about later months.
    One made-up stop at the farm's mean rate keeps a piece with none of its own from a zero hazard.
    """
    rows, mean_rate = wait > start, is_seen.sum() / wait.sum()
    if not rows.any():
        return np.zeros(x.shape[1]), np.log(mean_rate)
    exposure = np.minimum(wait[rows], end) - start
    rate = (is_seen & (wait <= end))[rows] / exposure
    weights = np.append(worth * exposure / (end - start), 1 / mean_rate)
    prior_sd = min(1, precursor_days / end)
    fit = PoissonRegressor(alpha=1 / (prior_sd**2 * weights.sum()), solver="newton-cholesky")
    fit.fit(np.vstack([x[rows], x.mean(axis=0)]), np.append(rate, mean_rate), weights)
    return fit.coef_, fit.intercept_
