"""The rows that the models are trained on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.fault_forecast.lags import Inputs
from turbine_dag.fault_forecast.plan import Plan
from turbine_dag.fault_forecast.sampling import draw_samples, target_strata
from turbine_dag.fault_forecast.selection import TARGETS
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.timeline import Timeline, Timelines, count_onsets

_ROWS_AT_ONCE = 8_192


@dataclass(frozen=True)
class LagMatrix:
    """One target's training rows from all turbines, in time order."""

    x: NDArray[np.float16]
    """Half precision is finer than any sensor, and halves the file."""
    y: NDArray[np.bool_]
    minutes: NDArray[np.int64]
    views: dict[str, NDArray[np.intp]]
    """The columns of lags that each rule for differencing selects. The trends follow them all."""
    drawn_from: int
    onsets: int
    """How many incidents of faults from normal running its rows lead up to."""
    validation: "LagMatrix | None" = None
    """Some rows of the validation period, for the networks' loss curves."""


def build_lag_matrices(
    timelines: Timelines, plan: Plan, inputs: Inputs, settings: FaultForecastSettings
) -> dict[str, LagMatrix]:
    """For each target, a random draw of training rows that favours the rare class."""
    limit, furthest = BUDGETS[settings.budget].training_rows, np.finfo(np.float16).max

    def features(timeline: Timeline, rows: NDArray[np.intp]) -> NDArray[np.float16]:
        blocks = np.array_split(rows, len(rows) // _ROWS_AT_ONCE + 1)
        parts = (inputs(timeline, block).clip(-furthest, furthest) for block in blocks)
        return np.concatenate([part.astype(np.float16) for part in parts])

    def draw(some: Iterable[Timeline], period: pl.Expr, rows: int) -> dict[str, LagMatrix]:
        strata = {
            target: [replace(s, where=s.where & period) for s in target_strata(target, rows)]
            for target in TARGETS
        }
        return {
            target: LagMatrix(
                sample.x,
                sample.rows[target].to_numpy(),
                sample.rows["time"].dt.epoch("s").to_numpy() // 60,
                inputs.views,
                round(sample.rows["weight"].sum()),
                count_onsets(sample.rows),
            )
            for target, sample in draw_samples(some, strata, features).items()
        }

    training = draw(plan.training(timelines, plan.turbines), plan.is_training, limit)
    validation = draw(plan.validation(timelines, settings.reach), plan.is_validating, limit // 3)
    return {t: replace(matrix, validation=validation[t]) for t, matrix in training.items()}
