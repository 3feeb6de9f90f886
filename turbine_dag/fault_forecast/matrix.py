"""The rows that the models are trained on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.fault_forecast.lags import Inputs
from turbine_dag.fault_forecast.plan import Plan
from turbine_dag.fault_forecast.sampling import draw_samples, target_strata
from turbine_dag.fault_forecast.selection import TARGETS
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.timeline import Timelines, count_onsets


@dataclass(frozen=True)
class LagMatrix:
    """One target's training rows from all turbines, in time order."""

    x: NDArray[np.float16]
    """Half precision is finer than any sensor, and halves the file."""
    y: NDArray[np.bool_]
    minutes: NDArray[np.int64]
    lag_columns: int
    """How many of the columns are lags. The others are trends."""
    drawn_from: int
    onsets: int
    """How many incidents of faults from normal running its rows lead up to."""


def build_lag_matrices(
    timelines: Timelines, plan: Plan, inputs: Inputs, settings: FaultForecastSettings
) -> dict[str, LagMatrix]:
    """For each target, a random draw of training rows that favours the rare class."""
    limit = BUDGETS[settings.budget].training_rows
    samples = draw_samples(
        plan.training(timelines, plan.turbines),
        {target: target_strata(target, limit) for target in TARGETS},
        inputs,
    )
    furthest = np.finfo(np.float16).max
    return {
        target: LagMatrix(
            sample.x.clip(-furthest, furthest).astype(np.float16),
            sample.rows[target].to_numpy(),
            sample.rows["time"].dt.epoch("s").to_numpy() // 60,
            len(inputs.lags),
            round(sample.rows["weight"].sum()),
            count_onsets(sample.rows),
        )
        for target, sample in samples.items()
    }
