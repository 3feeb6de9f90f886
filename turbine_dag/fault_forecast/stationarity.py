"""Stationarity tests of the forecast's own inputs, on its training period: section 3.4.2."""

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.fault_forecast.imputation import Imputer
from turbine_dag.fault_forecast.plan import Plan
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.tables import FAULT_FLAG, FAULT_STATIONARITY
from turbine_dag.fault_forecast.timeline import Timelines
from turbine_dag.modelling.unit_roots import check_series


def check_stationarity(
    timelines: Timelines,
    plan: Plan,
    imputer: Imputer,
    signals: pl.DataFrame,
    settings: FaultForecastSettings,
) -> pl.DataFrame:
    """`fault_stationarity`, on the end of each studied turbine's longest unbroken run."""
    found, most = [], BUDGETS[settings.budget].tested_rows
    with threadpool_limits(1):
        for timeline in plan.training(timelines, plan.studied):
            ages = timeline.ages()
            end = int(ages.argmax()) + 1
            run = timeline.take(np.arange(end - min(ages.max(), most), end))
            z, flag = imputer.z_scores(run), run.rows[FAULT_FLAG].fill_null(False).cast(pl.Float64)
            results = {
                name: check_series(z[:, imputer.signals.index(name)])
                for name in signals.filter("is_selected")["signal"]
            } | {FAULT_FLAG: check_series(flag.to_numpy(), may_difference=False)}
            turbine = timeline.rows["turbine"][0]
            found += [{"turbine": turbine, "signal": name} | row for name, row in results.items()]
    return FAULT_STATIONARITY.conform(pl.DataFrame(found, schema=FAULT_STATIONARITY.dtypes))
