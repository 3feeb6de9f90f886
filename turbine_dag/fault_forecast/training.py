"""Random search over time-series splits, and the final fit of every model: section 3.6."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from sklearn.metrics import average_precision_score
from sklearn.model_selection import ParameterGrid, ParameterSampler, TimeSeriesSplit
from threadpoolctl import threadpool_limits

from turbine_dag.fault_forecast.budgets import BUDGETS, Budget
from turbine_dag.fault_forecast.classifiers import NETWORKS, Classifier, fit_classifier
from turbine_dag.fault_forecast.matrix import LagMatrix
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.tables import FAULT_SEARCH
from turbine_dag.modelling.networks import has_keras

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class TrainedModels:
    classifiers: dict[str, dict[str, Classifier]]
    """By target and model. A target with too few faults has none."""
    sampling: dict[str, str]
    """By target: the rows that they learnt from, in words."""
    onsets: int


def train_models(
    matrices: Mapping[str, LagMatrix], settings: FaultForecastSettings
) -> tuple[TrainedModels, pl.DataFrame]:
    """Every model for every target, and `fault_search`. The networks need the `deep` extra."""
    budget = BUDGETS[settings.budget]
    models = [model for model in budget.grids if model not in NETWORKS or has_keras()]
    classifiers: dict[str, dict[str, Classifier]] = {target: {} for target in matrices}
    tried = []
    with threadpool_limits(1):
        for target, matrix in matrices.items():
            is_scarce = target == "onset" and matrix.onsets < settings.min_training_faults
            if is_scarce or len(np.unique(matrix.y)) < 2:
                continue
            splits = time_series_splits(matrix, budget.splits, settings.horizon_minutes)
            for model in models:
                classifiers[target][model], trials = _search(model, matrix, splits, budget)
                tried += [(target, model, *trial) for trial in trials]
    sampling = {
        target: f"Trained on {len(matrix.y):,} of {matrix.drawn_from:,} rows."
        for target, matrix in matrices.items()
    }
    search = FAULT_SEARCH.conform(pl.DataFrame(tried, schema=FAULT_SEARCH.dtypes, orient="row"))
    return TrainedModels(classifiers, sampling, matrices["onset"].onsets), search


def time_series_splits(matrix: LagMatrix, splits: int, gap_minutes: int) -> list[tuple[Rows, Rows]]:
    """Earlier and later rows with a horizon between them, where both have both classes."""
    gapped = [
        (earlier[matrix.minutes[earlier] < matrix.minutes[later[0]] - gap_minutes], later)
        for earlier, later in TimeSeriesSplit(splits).split(matrix.y)
    ]
    return [s for s in gapped if all(len(np.unique(matrix.y[rows])) == 2 for rows in s)]


def _search(
    model: str, matrix: LagMatrix, splits: list[tuple[Rows, Rows]], budget: Budget
) -> tuple[Classifier, list[tuple[str, float | None, bool]]]:
    def fit(parameters: Mapping[str, Any], rows: Rows) -> Classifier:
        x, y = matrix.x[rows], matrix.y[rows]
        return fit_classifier(model, parameters, x, y, matrix.lag_columns, budget.stump_columns)

    def merit(parameters: Mapping[str, Any]) -> float | None:
        scores = [
            average_precision_score(
                matrix.y[later], fit(parameters, earlier).score(matrix.x[later])
            )
            for earlier, later in splits
        ]
        return float(np.mean(scores)) if scores else None

    grid = dict(budget.grids[model])
    picks = min(budget.candidates, len(ParameterGrid(grid)))
    candidates = list(ParameterSampler(grid, picks, random_state=42))
    merits = [merit(parameters) for parameters in candidates]
    best = int(np.argmax([value or 0 for value in merits]))
    trials = [
        (", ".join(f"{k}={v}" for k, v in sorted(parameters.items())), value, index == best)
        for index, (parameters, value) in enumerate(zip(candidates, merits, strict=True))
    ]
    return fit(candidates[best], np.arange(len(matrix.y))), trials
