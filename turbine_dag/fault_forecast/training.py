"""Random search over time-series splits, and the final fit of every model: section 3.6."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from sklearn.metrics import average_precision_score
from sklearn.model_selection import ParameterGrid, ParameterSampler, TimeSeriesSplit
from threadpoolctl import threadpool_limits

from turbine_dag.fault_forecast.budgets import BUDGETS, Budget
from turbine_dag.fault_forecast.classifiers import NETWORKS, UNWEIGHTED, Classifier, fit_classifier
from turbine_dag.fault_forecast.lags import THESIS_RULE
from turbine_dag.fault_forecast.matrix import LagMatrix
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.tables import FAULT_LOSSES, FAULT_SEARCH
from turbine_dag.modelling.journal import Journal
from turbine_dag.modelling.networks import has_keras

Rows = NDArray[np.intp]
Parameters = Mapping[str, Any]

_RULE = "differencing"
_PROBE_ROWS, _PROBE_EPOCHS = 1_500, 5


@dataclass(frozen=True)
class TrainedModels:
    classifiers: dict[str, dict[str, Classifier]]
    """By target and model. A target with too few faults has none."""
    sampling: dict[str, str]
    """By target: the rows that they learnt from, in words."""
    caps: str
    onsets: int

    def losses(self) -> pl.DataFrame:
        """`fault_losses`."""
        curves = [
            FAULT_LOSSES.conform(
                own[model]
                .estimator.loss_curve()
                .with_columns(target=pl.lit(target), model=pl.lit(model))
            )
            for target, own in self.classifiers.items()
            for model in NETWORKS
            if model in own
        ]
        return pl.concat([FAULT_LOSSES.empty(), *curves])


def train_models(
    matrices: Mapping[str, LagMatrix],
    settings: FaultForecastSettings,
    journal: Journal | None = None,
) -> tuple[TrainedModels, pl.DataFrame]:
    """Every model for every target, and `fault_search`. The networks need the `deep` extra."""
    budget, journal = BUDGETS[settings.budget], journal or Journal()
    models = [model for model in budget.grids if model not in NETWORKS or has_keras()]
    searches = [
        _Search(target, model, matrix, budget, settings.horizon_minutes, journal)
        for target, matrix in matrices.items()
        if len(np.unique(matrix.y)) == 2
        if target != "onset" or matrix.onsets >= settings.min_training_faults
        for model in ([*models, UNWEIGHTED] if target == "state" else models)
    ]
    classifiers: dict[str, dict[str, Classifier]] = {target: {} for target in matrices}
    tried = []
    with threadpool_limits(1):
        for search in searches:
            journal.expect(search.name, search.costs(), search.probe)
        for search in searches:
            classifiers[search.target][search.model], trials = search.run()
            tried += [(search.target, search.model, *trial) for trial in trials]
    sampling = {
        target: f"Trained on {len(matrix.y):,} of {matrix.drawn_from:,} rows."
        for target, matrix in matrices.items()
    }
    table = FAULT_SEARCH.conform(pl.DataFrame(tried, schema=FAULT_SEARCH.dtypes, orient="row"))
    return TrainedModels(classifiers, sampling, budget.caps(), matrices["onset"].onsets), table


def time_series_splits(matrix: LagMatrix, splits: int, gap_minutes: int) -> list[tuple[Rows, Rows]]:
    """Earlier and later rows with a horizon between them, where both have both classes."""
    gapped = [
        (earlier[matrix.minutes[earlier] < matrix.minutes[later[0]] - gap_minutes], later)
        for earlier, later in TimeSeriesSplit(splits).split(matrix.y)
    ]
    return [s for s in gapped if all(len(np.unique(matrix.y[rows])) == 2 for rows in s)]


@dataclass(frozen=True)
class _Search:
    """One model for one target. The thesis's target keeps the thesis's rule for differencing; for
    the onset, the best parameters are also tried with each other rule."""

    target: str
    model: str
    matrix: LagMatrix
    budget: Budget
    gap_minutes: int
    journal: Journal

    @property
    def name(self) -> str:
        return f"{self.model} for the {self.target}"

    def run(self) -> tuple[Classifier, list[tuple[str, float | None, bool]]]:
        candidates = self._candidates()
        merits = [self._merit(parameters) for parameters in candidates]

        def best() -> Parameters:
            return candidates[int(np.argmax([merit or 0 for merit in merits]))]

        for other in [{**best(), _RULE: rule} for rule in self._other_rules()]:
            candidates.append(other)
            merits.append(self._merit(other))
        trials = [
            (_spelt(parameters), merit, parameters is best())
            for parameters, merit in zip(candidates, merits, strict=True)
        ]
        every = np.arange(len(self.matrix.y))
        fit = partial(self._fit, best(), every, self.budget.finishing, self.matrix.validation)
        return self.journal.do(self.name, "final", self._cost(best(), len(every)), fit), trials

    def costs(self) -> Iterator[float]:
        """Of each fit that `run` will make."""
        candidates = self._candidates()
        for parameters in [*candidates, *(candidates[0] for _ in self._other_rules())]:
            yield from (self._cost(parameters, len(earlier)) for earlier, _ in self._splits())
        yield self._cost(candidates[0], len(self.matrix.y))

    def probe(self) -> float:
        """Make a small fit, to be timed, and give its cost."""
        y, parameters = self.matrix.y, self._candidates()[0]
        rows = np.union1d(np.arange(0, len(y), len(y) // _PROBE_ROWS + 1), [y.argmin(), y.argmax()])
        self._fit(parameters, rows, {"epochs": _PROBE_EPOCHS})
        share = _PROBE_EPOCHS / self.budget.searching["epochs"] if self.model in NETWORKS else 1
        return self._cost(parameters, len(rows)) * share

    def _cost(self, parameters: Parameters, rows: int) -> float:
        """In proportion to the time of a fit. A network's step costs much the same at any size."""
        if self.model in NETWORKS:
            return rows * parameters["units"] * (1 + 64 / parameters["batch_size"])
        return rows**2 if self.model == "svm" else rows

    def _candidates(self) -> list[Parameters]:
        if self.target == "state" and self.model in ("adaboost", UNWEIGHTED):  # It has no search.
            return list(ParameterGrid(dict(self.budget.grids["adaboost"])))[:1]
        grid = dict(self.budget.grids[self.model])
        picks = min(self.budget.candidates, len(ParameterGrid(grid)))
        return list(ParameterSampler(grid, picks, random_state=42))

    def _other_rules(self) -> list[str]:
        is_free = self.target == "onset" and self.model != "gradient_boosting"
        return [rule for rule in self.matrix.views if is_free and rule != THESIS_RULE]

    def _splits(self) -> list[tuple[Rows, Rows]]:
        """None where there is nothing to choose between."""
        if len(self._candidates()) + len(self._other_rules()) == 1:
            return []
        return time_series_splits(self.matrix, self.budget.splits, self.gap_minutes)

    def _merit(self, parameters: Parameters) -> float | None:
        def precision(earlier: Rows, later: Rows) -> float:
            scores = self._fit(parameters, earlier, self.budget.searching).score(
                self.matrix.x[later]
            )
            return float(average_precision_score(self.matrix.y[later], scores))

        merits = [
            self.journal.do(
                self.name,
                f"{_spelt(parameters)}, split {number}",
                self._cost(parameters, len(split[0])),
                partial(precision, *split),
            )
            for number, split in enumerate(self._splits(), 1)
        ]
        return float(np.mean(merits)) if merits else None

    def _fit(
        self, parameters: Parameters, rows: Rows, length: Parameters, later: LagMatrix | None = None
    ) -> Classifier:
        x, y, views = self.matrix.x[rows], self.matrix.y[rows], self.matrix.views
        own = dict(parameters) | (dict(length) if self.model in NETWORKS else {})
        columns = views[own.pop(_RULE, THESIS_RULE)]
        if self.model == "gradient_boosting":
            columns = np.arange(max(view[-1] for view in views.values()) + 1, x.shape[1])
        elif self.model in ("adaboost", UNWEIGHTED):
            contrast = np.abs(x[y].mean(axis=0, dtype=float) - x[~y].mean(axis=0, dtype=float))
            columns = columns[np.argsort(-contrast[columns], kind="stable")]
            columns = columns[: self.budget.stump_columns]
        if later is None or len(np.unique(later.y)) < 2:
            return fit_classifier(self.model, own, x, y, columns)
        return fit_classifier(self.model, own, x, y, columns, (later.x, later.y))


def _spelt(parameters: Parameters) -> str:
    return ", ".join(f"{name}={value}" for name, value in sorted(parameters.items()))
