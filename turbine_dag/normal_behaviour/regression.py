"""Robust ridge regression of several signals at once, with a level for each month.

A month's own level takes up a fault, a repair or a new sensor, so none of them bends the response
to load and weather. The model keeps only the level that most months agree on.
"""

import numpy as np
from numpy.typing import NDArray

from turbine_dag.normal_behaviour.watched import Floats

_ROW_NOISE, _MONTH_NOISE = 2.0, 1.0
_OUTLIER_MEDIANS = 4
_ROUNDS = 4


def fit_weights(
    terms: Floats,
    values: Floats,
    row_weights: Floats,
    months: NDArray[np.intp],
    usual: Floats,
    spread: Floats,
) -> Floats:
    """A row of weights for each column of `values`, which may hold NaN.

    Before any data is seen, each weight is taken to lie about `spread` from `usual`.
    """
    size = terms.shape[1]
    design = np.hstack([terms * spread, np.eye(months.max() + 1)[months] * _MONTH_NOISE])
    targets = values.T - terms @ usual
    is_known = np.isfinite(targets)
    targets = np.where(is_known, targets, 0)
    given = is_known * row_weights / _ROW_NOISE**2
    weights, penalties = given, np.ones((len(targets), design.shape[1]))
    for _ in range(_ROUNDS):
        weighted = design.T * weights[:, None, :]
        gram = weighted @ design + penalties[:, :, None] * np.eye(design.shape[1])
        fitted = np.linalg.solve(gram, weighted @ targets[:, :, None])[:, :, 0]
        errors = np.abs(targets - fitted @ design.T)
        typical = np.array([np.median(e[known]) for e, known in zip(errors, is_known, strict=True)])
        # Student's t, for rows and for months: what lies far out counts for little.
        weights = given / (1 + (errors / (_OUTLIER_MEDIANS * typical[:, None] + 1e-9)) ** 2)
        penalties[:, size:] = 2 / (1 + fitted[:, size:] ** 2)
    return usual + fitted[:, :size] * spread
