"""Whether cases meet a condition more often than their controls do."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import gammaln

Floats = NDArray[np.float64]

_NARROW = 32


class Comparison(NamedTuple):
    """One value for each condition."""

    expected_cases: Floats
    odds_ratio: Floats
    p_value: Floats


def compare(
    met: NDArray[np.bool_], is_case: NDArray[np.bool_], strata: NDArray[np.integer]
) -> Comparison:
    """Test each column of `met`, comparing rows only with others of their stratum.

    The test is the exact, one-sided form of Cochran–Mantel–Haenszel (Birch 1964): Fisher's
    exact test when there is one stratum. A condition that the cases meet no more often than
    expected is given p = 1 without the arithmetic.
    """
    strata = np.unique(strata, return_inverse=True)[1]
    member = csr_array((np.ones(len(strata), np.float32), (strata, np.arange(len(strata)))))
    rows = np.bincount(strata)[:, None]
    cases = np.bincount(strata[is_case], minlength=len(rows))[:, None]
    rows_met = (member @ met.astype(np.float32)).astype(np.int64)
    cases_met = (member[:, is_case] @ met[is_case].astype(np.float32)).astype(np.int64)
    controls_met = rows_met - cases_met

    observed = cases_met.sum(axis=0)
    expected = (rows_met * cases / rows).sum(axis=0)
    in_favour = (cases_met * (rows - cases - controls_met) / rows).sum(axis=0)
    against = ((cases - cases_met) * controls_met / rows).sum(axis=0)
    odds_ratio = np.divide(in_favour, against, out=np.full(len(against), np.nan), where=against > 0)

    p_value = np.ones(len(observed))
    if (is_raised := observed > expected + 1e-9).any():
        p_value[is_raised] = _upper_tail(
            observed[is_raised], rows_met[:, is_raised], rows[:, 0], cases[:, 0]
        )
    return Comparison(expected, odds_ratio, p_value)


def q_values(p_values: Floats, searched: Floats) -> Floats:
    """Benjamini–Hochberg q-values, each p-value counting as one of `searched` tests.

    With one number for all, that is the plain procedure; otherwise it is the weighted one of
    Genovese, Roeder and Wasserman (2006), which SciPy and statsmodels lack.
    """
    weighted = p_values * searched
    order = np.argsort(weighted, kind="stable")
    stepped = weighted[order] / np.arange(1, len(order) + 1)
    q = np.empty(len(order))
    q[order] = np.minimum.accumulate(stepped[::-1])[::-1]
    return np.clip(q, p_values, 1)


def _upper_tail(
    observed: NDArray[np.int64],
    rows_met: NDArray[np.int64],
    rows: NDArray[np.int64],
    cases: NDArray[np.int64],
) -> Floats:
    """P(a sum of one hypergeometric count from each stratum reaches `observed`), by convolution."""
    log_factorial = gammaln(np.arange(rows.max() + 1) + 1)

    def log_choose(n: NDArray[np.int64], k: NDArray[np.int64]) -> Floats:
        value = log_factorial[n] - log_factorial[k] - log_factorial[np.clip(n - k, 0, n)]
        return np.where((k >= 0) & (k <= n), value, -np.inf)

    has_cases, counts = cases > 0, np.arange(cases.max() + 1)[:, None, None]
    met, size, drawn = rows_met[has_cases], rows[has_cases, None], cases[has_cases, None]
    ways = log_choose(met, counts) + log_choose(size - met, drawn - counts)
    chances = np.exp(ways - log_choose(size, drawn))
    while chances.shape[1] > 1:
        chances = _added_in_pairs(chances)[: cases.sum() + 1]
    is_reached = np.arange(len(chances))[:, None] >= observed
    return np.minimum((chances[:, 0] * is_reached).sum(axis=0), 1)


def _added_in_pairs(chances: Floats) -> Floats:
    """From the chances by count, stratum and condition, those of half as many sums of two strata.

    A Fourier transform would lose the smallest p-values to rounding.
    """
    if chances.shape[1] % 2:
        chances = np.pad(chances, ((0, 0), (0, 1), (0, 0)))
        chances[0, -1] = 1
    (one, other), width = np.split(chances, 2, axis=1), len(chances)
    sums = np.zeros((2 * width - 1, *one.shape[1:]))
    if width <= _NARROW:  # Many short sums are quicker together, and long ones one by one.
        for count, chance in enumerate(other):
            sums[count : count + width] += one * chance
    else:
        for pair, column in np.ndindex(one.shape[1:]):
            sums[:, pair, column] = np.convolve(one[:, pair, column], other[:, pair, column])
    return sums
