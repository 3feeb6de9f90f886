"""The thesis's four classifiers and its votes (section 3.6), and gradient boosting as our own."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray
from scipy.special import expit, logit
from sklearn.ensemble import AdaBoostClassifier, HistGradientBoostingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.svm import SVC
from sklearn.utils.class_weight import compute_sample_weight

from turbine_dag.fault_forecast.budgets import SVM_STEPS_PER_ROW
from turbine_dag.modelling.networks import Rows, Schedule, Shape, train_network

NETWORKS = ("network", "lstm")
UNWEIGHTED = "adaboost_unweighted"
"""AdaBoost without class weights: Table 3.35."""
VOTERS = (*NETWORKS, "svm")
VOTES = {
    "plain_vote": (1, 1, 1),
    "weighted_vote_1_1_2": (1, 1, 2),
    "weighted_vote_1_0.5_2": (1, 0.5, 2),
}
"""The weights of `VOTERS`, from Table 3.31."""

_ROWS_AT_ONCE = 4096
_BINS = 64
_ALWAYS_HELD_ROWS = 12_000
"""The kernel of more rows is held in memory only if there is room."""
_KERNEL_BYTES = 12
"""For each pair of rows: ours in single precision, and libsvm's copy in double."""
_SHARE_OF_FREE_MEMORY = 0.7


@dataclass(frozen=True)
class KernelSvm:
    """An SVM whose kernel BLAS computes, many times faster than libsvm does at this width."""

    kernel: str
    gamma: float
    vectors: NDArray[np.float16]
    coefficients: NDArray[np.float64]
    intercept: float
    has_converged: bool

    def decision_function(self, x: NDArray) -> NDArray:
        vectors = self.vectors.astype(np.float32)
        if self.kernel == "linear":
            return x @ (self.coefficients @ vectors) + self.intercept
        return _kernel(x, vectors, self.kernel, self.gamma) @ self.coefficients + self.intercept


@dataclass(frozen=True)
class Classifier:
    estimator: Any
    columns: NDArray[np.intp]

    @property
    def has_converged(self) -> bool:
        """Trees have nothing to converge."""
        return getattr(self.estimator, "has_converged", True)

    def score(self, x: NDArray) -> NDArray[np.float64]:
        """Higher where a fault is likelier; above 0 is the classifier's own "yes"."""
        blocks = (
            x[start : start + _ROWS_AT_ONCE].take(self.columns, axis=1).astype(np.float32)
            for start in range(0, len(x), _ROWS_AT_ONCE)
        )
        return np.concatenate([np.empty(0), *map(self.estimator.decision_function, blocks)])


def fit_classifier(
    model: str,
    parameters: Mapping[str, Any],
    x: NDArray,
    y: NDArray[np.bool_],
    columns: NDArray[np.intp],
    validation: tuple[NDArray, NDArray[np.bool_]] | None = None,
) -> Classifier:
    """Fit one model on some columns, with weights that balance the classes."""

    def balanced(x: NDArray, y: NDArray) -> Rows:
        weights = compute_sample_weight("balanced", y)
        return Rows(x.take(columns, axis=1).astype(np.float32), y, weights)

    rows = balanced(x, y)
    x, weights = rows.x, rows.weights
    estimator: Any
    if model == "svm":
        estimator = _fit_svm(x, y, weights, parameters)
    elif model in NETWORKS:
        shape = Shape("lstm" if model == "lstm" else "dense", x.shape[1:], parameters["units"])
        schedule = Schedule(**{k: v for k, v in parameters.items() if k != "units"})
        checks = balanced(*validation) if validation else None
        estimator = train_network(shape, schedule, rows, checks)
    elif model in ("adaboost", UNWEIGHTED):
        boosting = AdaBoostClassifier(random_state=42, **parameters)
        estimator = boosting.fit(x, y, None if model == UNWEIGHTED else weights)
    else:
        estimator = HistGradientBoostingClassifier(
            max_bins=_BINS, l2_regularization=1, early_stopping=False, random_state=42, **parameters
        ).fit(_snapped(x), y, sample_weight=weights)
    return Classifier(estimator, columns)


def score_all(
    classifiers: Mapping[str, Classifier], x: NDArray, by_majority: bool = False
) -> dict[str, NDArray[np.float64]]:
    """Each classifier's scores, and each vote's if all its voters are there.

    The thesis counts its voters' answers `by_majority`. A threshold for warnings needs a finer
    scale, so otherwise their confidences are averaged.
    """
    scores = {name: classifier.score(x) for name, classifier in classifiers.items()}
    if all(voter in scores for voter in VOTERS):
        ballots = [scores[voter] > 0 if by_majority else expit(scores[voter]) for voter in VOTERS]
        for name, weights in VOTES.items():
            scores[name] = logit(np.average(ballots, axis=0, weights=weights).clip(1e-9, 1 - 1e-9))
    return scores


def _snapped(x: NDArray) -> NDArray:
    """Each value at the nearest of its column's quantiles.

    With weighted rows, scikit-learn takes ten times longer to find its bins than to grow the trees.
    """
    quantiles = np.quantile(x, (np.arange(_BINS) + 0.5) / _BINS, axis=0, method="nearest")
    return np.column_stack(
        [
            marks[np.searchsorted((marks[1:] + marks[:-1]) / 2, column)]
            for column, marks in zip(x.T, quantiles.T, strict=True)
        ]
    )


def _fit_svm(x: NDArray, y: NDArray, weights: NDArray, parameters: Mapping[str, Any]) -> KernelSvm:
    kernel, gamma = parameters["kernel"], parameters["gamma"]
    room = _SHARE_OF_FREE_MEMORY * psutil.virtual_memory().available
    is_held = len(x) <= _ALWAYS_HELD_ROWS or _KERNEL_BYTES * len(x) ** 2 <= room
    svm = SVC(
        C=parameters["C"],
        kernel="precomputed" if is_held else kernel,
        gamma=gamma,
        cache_size=200 if is_held else 1_000,
        max_iter=SVM_STEPS_PER_ROW * len(x),
    )
    with warnings.catch_warnings():  # The scores say so, where a user will see it.
        warnings.simplefilter("ignore", ConvergenceWarning)
        svm.fit(_kernel(x, x, kernel, gamma) if is_held else x, y, weights)
    vectors, intercept = x[svm.support_].astype(np.float16), float(svm.intercept_[0])
    return KernelSvm(kernel, gamma, vectors, svm.dual_coef_[0], intercept, not svm.fit_status_)


def _kernel(x: NDArray, others: NDArray, kernel: str, gamma: float) -> NDArray:
    if kernel != "rbf":
        return pairwise_kernels(x, others, kernel, filter_params=True, gamma=gamma, coef0=0)
    # scikit-learn would work out these distances in double precision, at thrice the cost.
    exponent = x @ (others.T * np.float32(2 * gamma))
    exponent -= gamma * np.square(x).sum(axis=1)[:, None]
    exponent -= gamma * np.square(others).sum(axis=1)
    return np.exp(exponent, out=exponent)
