"""What the residuals and their limits come to: alerts, their backtest, and watchlist lines."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from turbine_dag.early_warning.acknowledgements import with_notes
from turbine_dag.early_warning.alerts import raise_alerts
from turbine_dag.early_warning.backtest import Backtest, backtest
from turbine_dag.early_warning.episodes import with_limits
from turbine_dag.early_warning.findings import findings
from turbine_dag.early_warning.repairs import list_repairs
from turbine_dag.early_warning.settings import EarlyWarningSettings


@dataclass(frozen=True)
class Assessment:
    alerts: pl.DataFrame
    sensor_problems: pl.DataFrame
    backtest: Backtest
    findings: pl.DataFrame
    stray_notes: int
    """How many notes name no alert."""


def assess(
    residuals: pl.DataFrame,
    limits: pl.DataFrame,
    sensor_problems: pl.DataFrame,
    failures: pl.DataFrame,
    settings: EarlyWarningSettings,
    data_end: date,
    train_until: date | None,
    notes: Mapping[str, str],
) -> Assessment:
    """`notes` are the user's acknowledgements, by alert id."""
    judged, repairs = with_limits(residuals, limits), list_repairs(failures, settings, data_end)
    alerts = with_notes(raise_alerts(judged, repairs, settings, data_end), notes)
    sensors = with_notes(sensor_problems, notes)
    tested = backtest(alerts, judged, failures, settings, data_end, train_until)
    stray = notes.keys() - {*alerts["alert_id"], *sensors["alert_id"]}
    return Assessment(alerts, sensors, tested, findings(alerts, sensors, tested.scores), len(stray))
