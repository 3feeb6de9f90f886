"""ADF and KPSS tests before and after differencing, as in section 3.4.2 of the thesis."""

import warnings
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from statsmodels.tools.sm_exceptions import InterpolationWarning, SingularMatrixWarning
from statsmodels.tsa.stattools import adfuller, kpss
from threadpoolctl import threadpool_limits

from turbine_dag.fault_forecast.imputation import Imputer
from turbine_dag.fault_forecast.plan import Plan
from turbine_dag.fault_forecast.tables import STATIONARITY_TESTS
from turbine_dag.fault_forecast.timeline import Timelines
from turbine_dag.tables import STEPS_PER_DAY

_ALPHA = 0.05
_FEWEST_ROWS = 50
_MOST_ROWS = 60 * STEPS_PER_DAY


class Adf(NamedTuple):
    statistic: float
    p_value: float
    lag: int


def adf_test(series: NDArray[np.float64]) -> Adf:
    """What `adfuller(series, autolag="AIC")` gives, without its regression for every lag.

    The candidate regressions are nested, so one QR factorisation of the widest, with the target
    as its last column, holds the residual sum of squares of them all.
    """
    widest = min(ceil(12 * (len(series) / 100) ** 0.25), len(series) // 2 - 2)
    changes = sliding_window_view(np.diff(series), widest + 1)[:, ::-1]
    rows = len(changes)
    design = np.column_stack([np.ones(rows), series[widest:-1], changes[:, 1:], changes[:, 0]])
    explained = np.asarray(np.linalg.qr(design, mode="r"))[:, -1] ** 2
    unexplained = np.cumsum(explained[::-1])[::-1][2:]
    with np.errstate(divide="ignore"):
        lag = int(np.argmin(rows * np.log(unexplained) + 2 * np.arange(len(unexplained))))
    result = adfuller(series, maxlag=lag, autolag=None, result_object=True)
    return Adf(float(result.statistic), float(result.pvalue), lag)


def check_series(series: NDArray[np.float64]) -> dict[str, Any]:
    """A series' columns of `stationarity_tests`."""
    adf, kpss_p = _both_tests(series)
    found: dict[str, Any] = {"rows": len(series), "is_differenced": False}
    if adf is None or kpss_p is None:
        return found
    found |= {
        "adf_statistic": adf.statistic,
        "adf_lag": adf.lag,
        "adf_p": adf.p_value,
        "kpss_p": kpss_p,
        "is_differenced": adf.p_value >= _ALPHA or kpss_p < _ALPHA,
    }
    if found["is_differenced"]:
        adf, kpss_p = _both_tests(np.diff(series))
        found |= {"adf_p_after": adf and adf.p_value, "kpss_p_after": kpss_p}
    return found


def check_stationarity(
    timelines: Timelines, plan: Plan, imputer: Imputer, signals: pl.DataFrame
) -> pl.DataFrame:
    """`stationarity_tests`, on up to the last 60 days of each turbine's longest unbroken run."""
    found = []
    with threadpool_limits(1):
        for timeline in plan.training(timelines, plan.studied):
            ages = timeline.ages()
            end = int(ages.argmax()) + 1
            run = imputer.z_scores(timeline.take(np.arange(end - min(ages.max(), _MOST_ROWS), end)))
            found += [
                {"turbine": timeline.rows["turbine"][0], "signal": name}
                | check_series(run[:, imputer.signals.index(name)])
                for name in signals.filter("is_selected")["signal"]
            ]
    return STATIONARITY_TESTS.conform(pl.DataFrame(found, schema=STATIONARITY_TESTS.dtypes))


def _both_tests(series: NDArray[np.float64]) -> tuple[Adf, float] | tuple[None, None]:
    if len(series) < _FEWEST_ROWS or np.ptp(series) <= 1e-9 * np.abs(series).max():
        return None, None
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # KPSS's table of p-values ends at 0.01 and 0.1, and a set point's lags are collinear.
        warnings.simplefilter("ignore", InterpolationWarning)
        warnings.simplefilter("ignore", SingularMatrixWarning)
        try:
            adf, kpss_p = adf_test(series), float(kpss(series, result_object=True).pvalue)
        except (OverflowError, ValueError):  # Neither is defined for some step-like series.
            return None, None
    return (adf, kpss_p) if np.isfinite([adf.statistic, kpss_p]).all() else (None, None)
