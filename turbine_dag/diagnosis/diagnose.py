"""From daily means to labelled states: all of the diagnosis that is redone for new data."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from turbine_dag.diagnosis.outcomes import with_outcomes
from turbine_dag.diagnosis.screening import cleanse, power_correlations
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.diagnosis.states import label_states
from turbine_dag.diagnosis.tables import LABELLED_YEARS, STATE_CLUSTERS, STATE_LABELS
from turbine_dag.errors import MissingDataError
from turbine_dag.schema import Table


@dataclass(frozen=True)
class Diagnosis:
    cleansing: pl.DataFrame
    correlations: pl.DataFrame
    labels: pl.DataFrame = field(default_factory=STATE_LABELS.empty)
    clusters: pl.DataFrame = field(default_factory=STATE_CLUSTERS.empty)
    missing: str | None = None
    """Why the days could be screened but not labelled."""
    versions: pl.DataFrame = field(default_factory=LABELLED_YEARS.empty)


def diagnose(
    daily: pl.DataFrame,
    stoppages: pl.DataFrame,
    coverage: pl.DataFrame,
    failures: pl.DataFrame,
    settings: DiagnosisSettings,
    running_hours: pl.DataFrame | None = None,
    earlier: Callable[[Table], pl.DataFrame] = Table.empty,
) -> Diagnosis:
    days, cleansing = cleanse(daily, settings)
    correlations = power_correlations(days, settings)
    try:
        states = label_states(days, settings, running_hours, earlier)
    except MissingDataError as lack:
        return Diagnosis(cleansing, correlations, missing=str(lack))
    labels = with_outcomes(states.labels, states.bearing, stoppages, coverage, failures)
    return Diagnosis(cleansing, correlations, labels, states.clusters, versions=states.versions)
