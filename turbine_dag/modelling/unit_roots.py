"""ADF and KPSS tests before and after differencing, as in Mammadov (2019), section 3.4.2."""

import warnings
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from statsmodels.tools.sm_exceptions import InterpolationWarning, SingularMatrixWarning
from statsmodels.tsa.stattools import adfuller, kpss

FEWEST_ROWS = 50
_ALPHA = 0.05
_MOST_DIFFERENCES = 2


class Adf(NamedTuple):
    statistic: float
    p_value: float
    lag: int


class _Result(NamedTuple):
    adf: Adf
    kpss_p: float

    @property
    def is_passed(self) -> bool:
        return self.adf.p_value < _ALPHA <= self.kpss_p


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


def check_series(series: NDArray[np.float64], may_difference: bool = True) -> dict[str, Any]:
    """A series' `STATIONARITY_COLUMNS`. It is differenced until it passes both tests."""
    results = [_both_tests(series)]
    most = _MOST_DIFFERENCES if may_difference else 0
    while results[-1] and not results[-1].is_passed and len(results) <= most:
        results.append(_both_tests(np.diff(series, len(results))))
    first, last, differences = results[0], results[-1], len(results) - 1
    has_unit_root = [bool(result and result.adf.p_value >= _ALPHA) for result in results[:-1]]
    found: dict[str, Any] = {
        "rows": len(series),
        "is_differenced": differences > 0,
        "differences": differences,
        "adf_differences": [*has_unit_root, False].index(False),
        "is_stationary": last and last.is_passed,
    }
    if first:
        found |= {"adf_statistic": first.adf.statistic, "adf_lag": first.adf.lag}
        found |= {"adf_p": first.adf.p_value, "kpss_p": first.kpss_p}
    if last and differences:
        found |= {"adf_p_after": last.adf.p_value, "kpss_p_after": last.kpss_p}
    return found


def _both_tests(series: NDArray[np.float64]) -> _Result | None:
    if len(series) < FEWEST_ROWS or np.ptp(series) <= 1e-9 * np.abs(series).max():
        return None
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # KPSS's table of p-values ends at 0.01 and 0.1, and a set point's lags are collinear.
        warnings.simplefilter("ignore", InterpolationWarning)
        warnings.simplefilter("ignore", SingularMatrixWarning)
        try:
            adf, kpss_p = adf_test(series), float(kpss(series, result_object=True).pvalue)
        except (OverflowError, ValueError):  # Neither is defined for some step-like series.
            return None
    return _Result(adf, kpss_p) if np.isfinite([adf.statistic, kpss_p]).all() else None
