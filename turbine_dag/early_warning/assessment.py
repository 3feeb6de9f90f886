"""What the evidence and its limits come to: alerts, their backtest, and watchlist lines."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from turbine_dag.early_warning import tables
from turbine_dag.early_warning.acknowledgements import with_notes
from turbine_dag.early_warning.alerts import raise_alerts
from turbine_dag.early_warning.backtest import Backtest, backtest
from turbine_dag.early_warning.evidence import Evidence
from turbine_dag.early_warning.findings import findings
from turbine_dag.early_warning.gathering import of_sensors
from turbine_dag.early_warning.inheritance import with_inherited
from turbine_dag.early_warning.limits import with_budget
from turbine_dag.early_warning.repair_checks import check_repairs
from turbine_dag.early_warning.repairs import list_repairs
from turbine_dag.early_warning.sensors import broken_sensors, straying_sensors
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.normal_behaviour.watched import SENSOR


@dataclass(frozen=True)
class Assessment:
    alerts: pl.DataFrame
    sensor_problems: pl.DataFrame
    repair_checks: pl.DataFrame
    backtest: Backtest
    findings: pl.DataFrame
    stray_notes: int
    """How many notes name no alert."""


def assess(
    evidence: Evidence,
    limits: pl.DataFrame,
    failures: pl.DataFrame,
    settings: EarlyWarningSettings,
    data_end: date,
    train_until: date | None = None,
    notes: Mapping[str, str] | None = None,
    inherited: pl.DataFrame | None = None,
) -> Assessment:
    """`notes` are the user's acknowledgements, by alert id."""
    notes, repairs = notes or {}, list_repairs(failures, settings, data_end)
    judged = with_budget(evidence[tables.COMPARISONS], limits, settings)
    ever_beyond = judged.filter(pl.col("level") > pl.col("budgeted")).select(SENSOR).unique()
    judged = of_sensors(ever_beyond, judged)
    is_sensor = pl.col("view").is_in(tables.SENSOR_VIEWS)
    replayed = raise_alerts(judged.filter(~is_sensor), repairs, settings, data_end)
    straying = straying_sensors(judged.filter(is_sensor), repairs)
    broken = broken_sensors(evidence[tables.DOUBTED_DAYS])
    sensors = tables.SENSOR_PROBLEMS.conform(pl.concat([broken, straying]))
    spans = "turbine", "component", "raised_at", "cleared_at"
    lines = pl.concat(
        [replayed.select(spans), straying.with_columns(component=pl.lit("sensors")).select(spans)]
    )
    tested = backtest(
        lines, evidence[tables.WATCHED_DAYS], failures, settings, data_end, train_until
    )
    alerts = replayed if inherited is None else with_inherited(replayed, inherited)
    alerts, sensors = with_notes(alerts, notes), with_notes(sensors, notes)
    return Assessment(
        alerts,
        sensors,
        check_repairs(replayed, judged, repairs),
        tested,
        findings(alerts, sensors, tested.scores),
        len(notes.keys() - {*alerts["alert_id"], *sensors["alert_id"]}),
    )
