import sys
from dataclasses import dataclass

import polars as pl
import pytest

from turbine_dag.downtime.account import account_for_time
from turbine_dag.events.classify import classify_events
from turbine_dag.events.coverage import find_log_coverage
from turbine_dag.events.labels import fault_spans, label_faults
from turbine_dag.events.stoppages import find_stoppages
from turbine_dag.fault_forecast.evaluation import evaluate_models
from turbine_dag.fault_forecast.imputation import fit_imputer
from turbine_dag.fault_forecast.lags import select_lags
from turbine_dag.fault_forecast.matrix import build_lag_matrices
from turbine_dag.fault_forecast.plan import plan_periods
from turbine_dag.fault_forecast.selection import select_signals
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.source import Source
from turbine_dag.fault_forecast.stationarity import check_stationarity
from turbine_dag.fault_forecast.training import train_models
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.tables import RAW_SCADA


@dataclass
class Frames:
    source: Source
    coverage: pl.DataFrame
    faults: pl.DataFrame

    def train(self, training_end=None):
        """Without the networks, which the tests of the steps cover."""
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(sys.modules, "keras", None)
            return self.run_stages(training_end)

    def run_stages(self, training_end):
        source, settings = self.source, self.source.settings
        plan = plan_periods(source.turbines, self.coverage, self.faults, settings, training_end)
        imputer = fit_imputer(source, plan, source.settings)
        signals = select_signals(source, plan, imputer, settings)
        tests = check_stationarity(source, plan, imputer, signals, settings)
        _, inputs = select_lags(source, plan, imputer, tests, settings)
        models, _ = train_models(build_lag_matrices(source, plan, inputs, settings), settings)
        return evaluate_models(source, plan, inputs, models)


@pytest.fixture(scope="session")
def frames_of():
    """What the lake would hold for some SCADA rows and alarm lines."""

    def frames(scada, lines, **settings):
        scada = scada.unique(["turbine", "time"])
        events, coverage = classify_events(lines), find_log_coverage(lines)
        faults = fault_spans(account_for_time(events, coverage).downtime)
        labels = label_faults(scada, faults, coverage)
        turbines = scada.group_by("turbine").agg(
            first_time=pl.col("time").min(), last_time=pl.col("time").max(), rated_power_kw=2000.0
        )
        source = Source(
            lambda table, turbine, _: (scada if table is RAW_SCADA else labels).filter(
                turbine=turbine
            ),
            turbines.sort("turbine"),
            find_stoppages(events, coverage),
            FaultForecastSettings(**settings),
            QualitySettings(),
        )
        return Frames(source, coverage, faults)

    return frames
