import sys
from dataclasses import dataclass, replace

import polars as pl
import pytest

from turbine_dag.events.classify import classify_events
from turbine_dag.events.coverage import find_log_coverage
from turbine_dag.events.labels import fault_spans, label_faults
from turbine_dag.events.stoppages import find_stoppages
from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.source import Source
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.tables import RAW_SCADA


@dataclass
class Frames:
    source: Source
    coverage: pl.DataFrame
    faults: pl.DataFrame

    def train(self, training_end=None):
        """On fewer rows, and without the networks, which the tests of the steps cover."""
        from turbine_dag.fault_forecast.pipeline import train_and_evaluate

        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(sys.modules, "keras", None)
            patch.setitem(BUDGETS, "quick", replace(BUDGETS["quick"], training_rows=900))
            return train_and_evaluate(self.source, self.coverage, self.faults, training_end)


@pytest.fixture(scope="session")
def frames_of():
    """What the lake would hold for some SCADA rows and alarm lines."""

    def frames(scada, lines, **settings):
        scada = scada.unique(["turbine", "time"])
        events, coverage = classify_events(lines), find_log_coverage(lines)
        faults = fault_spans(events, coverage)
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
