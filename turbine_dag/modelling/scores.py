"""Rows of `model_scores`, and the intervals that go with them."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
import polars as pl
import polars.selectors as cs
from numpy.typing import NDArray
from scipy.stats import norm, t

from turbine_dag.tables import MODEL_SCORES

Interval = tuple[float, float] | tuple[None, None]
Statistic = Callable[[NDArray[np.intp]], float]
"""A figure as a function of row numbers; NaN where it is undefined on them."""


@dataclass(frozen=True)
class Score:
    """One figure of one model beside its rival's; the fields are the columns of `model_scores`."""

    task: str
    model: str
    protocol: Literal["paper", "forward"]
    metric: str
    value: float | None
    baseline: str | None = None
    baseline_value: float | None = None
    low: float | None = None
    high: float | None = None
    events: int | None = None
    note: str | None = None


def score_frame(scores: Iterable[Score]) -> pl.DataFrame:
    frame = pl.DataFrame([asdict(score) for score in scores], schema=MODEL_SCORES.dtypes)
    return frame.with_columns(cs.float().fill_nan(None))


def share_interval(hits: float, total: int) -> tuple[float, float]:
    """Wilson's 95 % interval for a share of independent events, which may be hits in part."""
    if total == 0:
        return 0.0, 1.0
    z = float(norm.ppf(0.975))
    middle, reach = hits + z**2 / 2, z * (hits * max(total - hits, 0) / total + z**2 / 4) ** 0.5
    return max((middle - reach) / (total + z**2), 0), min((middle + reach) / (total + z**2), 1)


def mean_of(values: NDArray) -> Statistic:
    return lambda rows: float(values[rows].mean())


def block_interval(statistic: Statistic, blocks: NDArray, draws: int = 200) -> Interval:
    """A 95 % bootstrap interval for rows that are independent only between `blocks`.

    Plain percentiles are too narrow for few blocks, so they are widened by Student's t.
    """
    _, block_of_row, sizes = np.unique(blocks, return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        return None, None
    rows = np.split(np.argsort(block_of_row, kind="stable"), np.cumsum(sizes)[:-1])
    picks = np.random.default_rng(0).integers(len(rows), size=(draws, len(rows)))
    values = np.array([statistic(np.concatenate([rows[i] for i in pick])) for pick in picks])
    if np.isnan(values).mean() > 0.5:
        return None, None
    freedom = len(sizes) - 1
    tail = norm.cdf(t.ppf(0.025, freedom) * np.sqrt(len(sizes) / freedom))
    low, high = np.nanquantile(values, [tail, 1 - tail])
    return float(low), float(high)
