"""Robust ridge regression of several signals at once, with a level and a slope for each month.

Those take up a fault, a repair or a new sensor, so none of them bends the response to the weather.
The model keeps only the level, and the slope with load, that most months agree on.
"""

import numpy as np
from numpy.typing import NDArray

from turbine_dag.normal_behaviour.watched import Floats

_ROW_NOISE, _MONTH_NOISE = 2.0, 1.0
_OUTLIER_MEDIANS = 4
_ODD_MONTH = 2
_FIRST_MONTH_PENALTY = 0.02
"""At first the months are all but free, so that the response is learnt within them."""
_ROUNDS = 4


def fit_weights(
    terms: Floats,
    values: Floats,
    row_weights: Floats,
    months: NDArray[np.intp],
    load: Floats,
    usual: Floats,
    spread: Floats,
) -> Floats:
    """A row of weights for each column of `values`, which may hold NaN.

    Before any data is seen, each weight is taken to lie about `spread` from `usual`.
    """
    is_free = spread > 0
    size = is_free.sum()
    is_month = np.eye(months.max() + 1)[months]
    monthly = [is_month, is_month * 2 * (load - load.mean())[:, None]]
    design = np.hstack([(terms * spread)[:, is_free], np.hstack(monthly) * _MONTH_NOISE])
    targets = values.T - terms @ usual
    is_known = np.isfinite(targets)
    targets = np.where(is_known, targets, 0)
    given = is_known * row_weights / _ROW_NOISE**2
    weights, penalties = given, np.ones((len(targets), design.shape[1]))
    penalties[:, size:] = _FIRST_MONTH_PENALTY
    for _ in range(_ROUNDS):
        weighted = design.T * weights[:, None, :]
        gram = weighted @ design + penalties[:, :, None] * np.eye(design.shape[1])
        fitted = np.linalg.solve(gram, weighted @ targets[:, :, None])[:, :, 0]
        errors = np.abs(targets - fitted @ design.T)
        ranked = np.sort(np.where(is_known, errors, np.inf), axis=1)
        typical = ranked[np.arange(len(ranked)), is_known.sum(axis=1) // 2]
        # Student's t, for rows and for months: what lies far out counts for little.
        weights = given / (1 + (errors / (_OUTLIER_MEDIANS * typical[:, None] + 1e-9)) ** 2)
        oddness = sum(effects**2 for effects in np.hsplit(fitted[:, size:], 2))
        weights /= 1 + oddness[:, months] / _ODD_MONTH**2
        penalties[:, size:] = 2 / (1 + fitted[:, size:] ** 2)
    found = np.tile(usual, (len(targets), 1))
    found[:, is_free] += fitted[:, :size] * spread[is_free]
    return found
