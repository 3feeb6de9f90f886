"""The evidence for each alert, on its turbine's page."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import polars as pl

from turbine_dag.early_warning.findings import alert_anchor
from turbine_dag.early_warning.tables import ALERTS, REPAIR_CHECKS, SENSOR_PROBLEMS, SENSOR_VIEWS
from turbine_dag.report import columns
from turbine_dag.report.blocks import Block, Folded, Grid, Heading, Rows, Text
from turbine_dag.report.data import ReportData, split_by
from turbine_dag.report.sections.early_warning_plots import charted_alerts, plots
from turbine_dag.signals import component_label
from turbine_dag.tables import EVENTS
from turbine_dag.wording import count, day, sentence_case

_ALARMS_BEFORE = timedelta(days=14)


def alert_rows(alerts: pl.DataFrame) -> Rows:
    return _rows(alerts, Component=columns.component(), State=pl.col("state"))


def sensor_rows(problems: pl.DataFrame) -> Rows:
    return _rows(problems)


def _rows(alerts: pl.DataFrame, **more: pl.Expr) -> Rows:
    rows = alerts.sort("raised_at", "alert_id", descending=True).select(
        Turbine="turbine",
        **more,
        Raised=pl.col("raised_at").dt.date(),
        Cleared=pl.col("cleared_at").dt.date(),
        Reason="reason",
        Note="acknowledgement",
        Id="alert_id",
    )
    return Rows(rows, limit=200)


def turbine_blocks(data: ReportData, turbine: str) -> Iterator[Block]:
    alerts = data.of_turbine(ALERTS, turbine).reverse()
    for alert in alerts.filter(state="open").iter_rows(named=True):
        title = f"Early warning: {component_label(alert['component'])}"
        yield Heading(title, alert_anchor(alert["component"]))
        yield from _evidence(data, alert)
    if (past := alerts.filter(pl.col("state") != "open")).height:
        yield Heading("Past alerts")
        is_charted = pl.col("alert_id").is_in(data.once(charted_alerts)["alert_id"].implode())
        for alert in past.filter(is_charted).iter_rows(named=True):
            title = f"{component_label(alert['component'])}, {day(alert['raised_at'])}"
            yield Folded(f"{sentence_case(title)}: {alert['state']}", list(_evidence(data, alert)))
        if (older := past.filter(~is_charted)).height:
            yield Folded(count(older.height, "older alert"), [alert_rows(older)])
    broken = data.of_turbine(SENSOR_PROBLEMS, turbine).filter(pl.col("cleared_at").is_null())
    if broken.height:
        yield Heading("Sensor problems", "sensor-problems")
        yield sensor_rows(broken)
        for problem in broken.filter(pl.col("fault").is_in(SENSOR_VIEWS)).iter_rows(named=True):
            line = {"worst_signal": problem["signal"], "view": problem["fault"], "load": "all"}
            yield from plots(data, problem | line | {"component": "sensors"})
    if (checks := data.of_turbine(REPAIR_CHECKS, turbine)).height:
        yield Heading("Repairs", "repairs")
        yield repair_rows(checks.drop("turbine"))


def repair_rows(checks: pl.DataFrame) -> Rows:
    turbine = {"Turbine": "turbine"} if "turbine" in checks.columns else {}
    newest_first = checks.sort("repaired_at", descending=True)
    return Rows(newest_first.select(**turbine, Component=columns.component(), Outcome="reason"))


def _evidence(data: ReportData, alert: dict[str, Any]) -> Iterator[Block]:
    if alert["cleared_at"]:
        yield Text(alert["reason"])
    if alert["view"] and (drawn := plots(data, alert)):
        yield Grid(drawn)
    yield from _related_alarms(data, alert)
    yield Text(f"Raised on {day(alert['raised_at'])} as {alert['alert_id']}.", "quiet")


def _alarms(data: ReportData) -> dict[str, pl.DataFrame]:
    """The lines of the log that any chart needs, by turbine."""
    first = _earliest_drift(data) - _ALARMS_BEFORE
    return split_by(
        data.scan(EVENTS).filter(pl.col("start_time").dt.date() >= first).collect(), "turbine"
    )


def _earliest_drift(data: ReportData) -> date:
    return min(data.once(charted_alerts)["since"])


def _related_alarms(data: ReportData, alert: dict[str, Any]) -> Iterator[Block]:
    """Alarms of the component or of its kin, such as the generator and its bearings."""
    first = alert["since"] - _ALARMS_BEFORE
    last = alert["cleared_at"].date() if alert["cleared_at"] else date.max
    when = pl.col("start_time").dt.date()
    is_kin = pl.col("component").str.starts_with(alert["component"].removesuffix("_bearing"))
    logged = data.once(_alarms)[alert["turbine"]].filter(when.is_between(first, last))
    alarms = (
        logged.filter(is_kin, pl.col("is_stop") | pl.col("is_warning"))
        .sort("start_time", "message")
        .group_by("code")
        .agg(Message=pl.col("message").last(), Times=pl.len(), First=when.min(), Last=when.max())
        .sort("Times", "code", descending=[True, False])
        .select(columns.alarm_code().alias("Code"), pl.exclude("code"))
    )
    if alarms.height:
        yield Text(f"Related alarms from {day(first)} on:")
        yield Rows(alarms, limit=8)
    elif logged.height:
        yield Text(f"The log has no related stop or warning from {day(first)} on.")
