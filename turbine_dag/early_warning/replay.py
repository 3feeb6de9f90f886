"""The whole early warning on frames in memory, for a notebook or a benchmark."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from turbine_dag.early_warning.assessment import assess
from turbine_dag.early_warning.backtest import Backtest
from turbine_dag.early_warning.editions import data_end_of
from turbine_dag.early_warning.limits import calibrate_limits
from turbine_dag.early_warning.normal_behaviour import NormalBehaviour, fit_normal_behaviour
from turbine_dag.early_warning.predictions import predict_days
from turbine_dag.early_warning.repairs import list_repairs
from turbine_dag.early_warning.residuals import residuals
from turbine_dag.early_warning.sensors import finished_days, sensor_problems
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.quality.flags import valid_values
from turbine_dag.tables import FAILURES


@dataclass(frozen=True)
class Replay:
    models: dict[str, NormalBehaviour]
    predictions: pl.DataFrame
    residuals: pl.DataFrame
    limits: pl.DataFrame
    alerts: pl.DataFrame
    sensor_problems: pl.DataFrame
    backtest: Backtest


def replay(
    scada: pl.DataFrame,
    failures: pl.DataFrame | None = None,
    settings: EarlyWarningSettings | None = None,
    train_until: date | None = None,
) -> Replay:
    """Train on `raw_scada` and judge each of its days with only what was known before it."""
    settings = settings or EarlyWarningSettings()
    failures = FAILURES.empty() if failures is None else failures
    data_end = data_end_of(scada["time"])
    models, daily = {}, []
    for (turbine,), rows in scada.group_by("turbine", maintain_order=True):
        valid = valid_values(rows, hindsight=False)
        models[turbine] = fit_normal_behaviour(valid, failures, train_until)
        daily.append(predict_days(valid, models[turbine]))
    predictions = pl.concat(daily)
    days = finished_days(predictions, data_end)
    repairs = list_repairs(failures, settings, data_end)
    charted = residuals(days, repairs)
    limits = calibrate_limits(charted, repairs, settings, data_end, train_until)
    found = assess(
        charted, limits, sensor_problems(days), failures, settings, data_end, train_until, {}
    )
    return Replay(
        models, predictions, charted, limits, found.alerts, found.sensor_problems, found.backtest
    )
