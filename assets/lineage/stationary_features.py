"""Stationarity tests of every signal, and the features that result."""

from collections.abc import Iterator

import polars as pl

from turbine_dag.downtime.tables import LABELLED_SPANS
from turbine_dag.errors import no_source
from turbine_dag.events.labels import label_faults
from turbine_dag.events.tables import FAULT_SPANS
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.lake.names import Partition
from turbine_dag.modelling.splits import evenly
from turbine_dag.months import month_of, month_span
from turbine_dag.stationarity import features
from turbine_dag.stationarity.settings import StationaritySettings
from turbine_dag.stationarity.tables import (
    STATIONARITY_TESTS,
    STATIONARY_FEATURES,
    STATIONARY_SIGNALS,
)
from turbine_dag.tables import EVENTS, MONTH_FORMAT, STEP, VALID_SCADA

from ..given import Given
from ..staleness.state import FarmState
from ..step import Output, step
from .training.past import past_spans

_MONTHS_SEARCHED = 12


def _tested_rows(given: Given) -> Iterator[pl.DataFrame]:
    """The last year that may be learnt from, of each tested turbine, with its fault flag."""
    stored, end = given.partitions(VALID_SCADA), given.settings(FarmSettings).training_end
    if not stored:
        raise no_source("scada", "SCADA data")
    stored = [p for p in stored if end is None or month_span(p.month)[0] < end]
    faults, labelled = given.read(FAULT_SPANS), past_spans(given, LABELLED_SPANS)
    names = sorted({partition.turbine for partition in stored})
    for turbine in evenly(names, given.settings(StationaritySettings).turbines):
        months = [p.month for p in stored if p.turbine == turbine][-_MONTHS_SEARCHED:]
        rows = given.read(VALID_SCADA, turbine, months).sort("time")
        rows = rows.filter(pl.col("time") < end) if end else rows
        yield rows.with_columns(label_faults(rows, faults, labelled)["is_fault"])


@step(
    group="fault_forecast",
    writes=[STATIONARITY_TESTS, STATIONARY_SIGNALS],
    reads=[VALID_SCADA, FAULT_SPANS, LABELLED_SPANS, EVENTS],
    settings=[StationaritySettings, FarmSettings],
    analysis="stationarity",
    trains=True,
)
def stationarity_tests(given: Given) -> Output:
    """Run ADF and KPSS, and difference what fails until it passes."""
    from turbine_dag.stationarity.checks import check_farm

    tests, signals = check_farm(_tested_rows(given), given.settings(StationaritySettings))
    return Output({STATIONARITY_TESTS: tests, STATIONARY_SIGNALS: signals})


def _month_before(month: str) -> str:
    return month_of(month_span(month)[0] - STEP)


def _with_month_before(state: FarmState) -> dict[Partition, object]:
    versions = state.versions(VALID_SCADA)
    return {
        p: (version, versions.get(Partition(p.turbine, _month_before(p.month))))
        for p, version in versions.items()
    }


@step(
    group="fault_forecast",
    writes=[STATIONARY_FEATURES],
    reads=[VALID_SCADA, STATIONARY_SIGNALS],
    grain="month",
    inputs=_with_month_before,
)
def stationary_features(given: Given) -> Output:
    """Difference each signal as often as its tests call for."""
    months = {*given.months, *map(_month_before, given.months)}
    scada = given.read(VALID_SCADA, given.turbine, months)
    made = features.stationary_features(scada, given.read(STATIONARY_SIGNALS))
    is_asked = pl.col("time").dt.strftime(MONTH_FORMAT).is_in(list(given.months))
    return Output({STATIONARY_FEATURES: made.filter(is_asked)})
