"""MICE imputation (van Buuren and Groothuis-Oudshoorn 2011), as in section 3.2.1 of the thesis."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray
from sklearn.linear_model import Ridge
from threadpoolctl import threadpool_limits

from turbine_dag.errors import MissingDataError
from turbine_dag.fault_forecast.budgets import BUDGETS, MICE_ROUNDS
from turbine_dag.fault_forecast.plan import Plan
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.tables import FAULT_FLAG
from turbine_dag.fault_forecast.timeline import Timeline, Timelines
from turbine_dag.signals import signal

_MIN_COVERAGE = 0.5
_PENALTY = 0.001
"""For each row. It keeps near-copies, such as three phase currents, from wild coefficients."""


@dataclass(frozen=True)
class Imputer:
    """Chained regressions of each signal on the others of the same row, so no row sees a later one.

    scikit-learn's `IterativeImputer` does the same, but stores hundreds of estimators, which
    would take seconds to load for every day's scoring.
    """

    signals: list[str]
    mean: NDArray[np.float64]
    scale: NDArray[np.float64]
    equations: NDArray[np.float64]
    """By round and signal: a coefficient for each signal, and then the intercept."""

    def z_scores(self, timeline: Timeline) -> NDArray[np.float64]:
        """Every signal in standard units, with nothing missing. A gap's rows hold zeros."""
        z = (timeline.values(self.signals) - self.mean) / self.scale
        is_missing = np.isnan(z)
        z[is_missing] = 0
        holed = np.flatnonzero(is_missing.any(axis=1) & ~is_missing.all(axis=1))
        filled, holes = z[holed], is_missing[holed]
        for equations in self.equations:
            for column in np.flatnonzero(holes.any(axis=0)):
                rows = holes[:, column]
                filled[rows, column] = _predict(filled[rows], equations[column])
        z[holed] = filled
        return z

    def surprises(self, z: NDArray[np.float64], columns: list[int]) -> NDArray[np.float64]:
        """How far the signals in `columns` are from what the other signals imply."""
        expected = [_predict(z, self.equations[-1, column]) for column in columns]
        return z[:, columns] - np.column_stack(expected)


def fit_imputer(timelines: Timelines, plan: Plan, settings: FaultForecastSettings) -> Imputer:
    """Fit on evenly spaced training rows. Counters, directions and empty signals are left out."""
    limit = BUDGETS[settings.budget].study_rows
    parts = [
        present.gather_every(max(1, present.height * len(plan.studied) // limit))
        for timeline in plan.training(timelines, plan.studied)
        if (present := timeline.signals.filter(timeline.rows["has_data"])).height
    ]
    rows = pl.concat([pl.DataFrame(), *parts], how="diagonal")
    names = sorted(column.name for column in rows if _is_usable(column))
    if not names:
        raise MissingDataError(
            "No SCADA signal both varies and has values for half of the training period."
        )
    values = rows.select(names).to_numpy()
    mean, scale = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    is_known = ~np.isnan(values)
    z = np.nan_to_num((values - mean) / scale)
    equations = np.zeros((MICE_ROUNDS, len(names), len(names) + 1))
    with threadpool_limits(1):
        for round_, column in np.ndindex(MICE_ROUNDS, len(names)):
            known = is_known[:, column]
            others = z[known] * (np.arange(len(names)) != column)
            fit = Ridge(_PENALTY * known.sum()).fit(others, z[known, column])
            equations[round_, column] = [*fit.coef_, fit.intercept_]
            z[~known, column] = _predict(z[~known], equations[round_, column])
    return Imputer(names, mean, scale, equations)


def _is_usable(values: pl.Series) -> bool:
    return (
        signal(values.name).kind == "level"
        and values.name != FAULT_FLAG
        and values.count() >= _MIN_COVERAGE * len(values)
        and values.drop_nulls().n_unique() > 1
    )


def _predict(z: NDArray[np.float64], equation: NDArray[np.float64]) -> NDArray[np.float64]:
    # Unlike BLAS, einsum sums a row the same way whatever rows come with it.
    return np.einsum("ij,j->i", z, equation[:-1]) + equation[-1]
