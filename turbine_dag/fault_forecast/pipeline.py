"""All stages in one call, for a notebook. The assets run the same functions one by one."""

from datetime import datetime

import polars as pl

from turbine_dag.fault_forecast.evaluation import Evaluation, evaluate_models
from turbine_dag.fault_forecast.imputation import fit_imputer
from turbine_dag.fault_forecast.lags import select_lags
from turbine_dag.fault_forecast.matrix import build_lag_matrices
from turbine_dag.fault_forecast.plan import plan_periods
from turbine_dag.fault_forecast.selection import select_signals
from turbine_dag.fault_forecast.source import Source
from turbine_dag.fault_forecast.stationarity import check_stationarity
from turbine_dag.fault_forecast.training import train_models


def train_and_evaluate(
    source: Source,
    coverage: pl.DataFrame,
    faults: pl.DataFrame,
    training_end: datetime | None = None,
) -> Evaluation:
    """From a farm's timelines, its `log_coverage` and its `fault_spans`."""
    settings = source.settings
    plan = plan_periods(source.turbines, coverage, faults, settings, training_end)
    imputer = fit_imputer(source, plan)
    signals = select_signals(source, plan, imputer, settings)
    tests = check_stationarity(source, plan, imputer, signals)
    _, inputs = select_lags(source, plan, imputer, tests, settings)
    models, _ = train_models(build_lag_matrices(source, plan, inputs, settings), settings)
    return evaluate_models(source, plan, inputs, models)
