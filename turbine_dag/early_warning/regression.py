"""Ridge regression with an intercept for each month, from sums that are computed once a month."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from turbine_dag.early_warning.watched import Floats

_RIDGE_HOURS = 15
_SMALLEST_SIZE = 0.2
_OUTLIER_MEDIANS = 7
_TOLERATED_VARIANCE = 3
_SMALLEST_VARIANCE = 1e-9
_ROUNDS = 3


class Month(NamedTuple):
    """All that the regression needs of a month. The target is the last row and column."""

    hours: int
    scatter: Floats
    means: Floats
    squares: Floats
    """Each feature's sum of squares."""
    variance: float = 0
    """Around the month's own fit."""

    @classmethod
    def of(cls, table: Floats) -> Self:
        """Leaves out hours far from the month's own fit, such as a sensor's before it froze."""
        is_kept = np.ones(len(table), dtype=bool)
        for _ in range(_ROUNDS):
            kept = table[is_kept]
            means = kept.mean(axis=0)
            centred = kept - means
            scatter = centred.T @ centred
            squares = (scatter.diagonal() + len(kept) * means**2)[:-1]
            month = cls(len(kept), scatter, means, squares)
            errors = table @ np.append(_solve(month.scatter, _sizes([month])), -1)
            errors = np.abs(errors - np.median(errors))
            was_kept, is_kept = is_kept, errors <= _OUTLIER_MEDIANS * np.median(errors)
            if (is_kept == was_kept).all():
                break
        return month._replace(variance=max(np.mean(errors[is_kept] ** 2), _SMALLEST_VARIANCE))


def fit_slopes(months: Sequence[Month]) -> Floats:
    """Reweighted least squares: months that fit badly, as with a fault, count for little."""
    scatters, sizes = np.array([month.scatter for month in months]), _sizes(months)
    hours, variances = np.array([(month.hours, month.variance) for month in months]).T
    for _ in range(_ROUNDS):
        typical = np.sort(variances)[(len(months) - 1) // 2]  # Of two months, the better.
        shares = np.minimum(1, _TOLERATED_VARIANCE * typical / variances) ** 2
        slopes = _solve(np.tensordot(shares, scatters, axes=1), sizes)
        error = np.append(slopes, -1)
        variances = (scatters @ error @ error / hours).clip(_SMALLEST_VARIANCE)
    return slopes


def _sizes(months: Sequence[Month]) -> Floats:
    """Scaling by size rather than spread holds down a feature that has hardly varied so far."""
    squares = np.sum([month.squares for month in months], axis=0)
    return np.sqrt(squares / sum(month.hours for month in months)).clip(_SMALLEST_SIZE)


def _solve(scatter: Floats, sizes: Floats) -> Floats:
    gram = scatter[:-1, :-1] / np.outer(sizes, sizes) + _RIDGE_HOURS * np.eye(len(sizes))
    return np.linalg.solve(gram, scatter[:-1, -1] / sizes) / sizes
