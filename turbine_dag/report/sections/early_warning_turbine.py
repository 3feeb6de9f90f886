"""The evidence for each alert, on its turbine's page."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import polars as pl

from turbine_dag.early_warning.findings import alert_anchor
from turbine_dag.early_warning.tables import ALERT_LIMITS, ALERTS, RESIDUALS, SENSOR_PROBLEMS
from turbine_dag.early_warning.watched import POWER
from turbine_dag.report import charts, columns
from turbine_dag.report.blocks import Block, Chart, Folded, Grid, Heading, Rows, Text
from turbine_dag.report.data import CHARTED, ReportData, split_by
from turbine_dag.signals import component_label, signal
from turbine_dag.tables import EVENTS
from turbine_dag.wording import count, day, sentence_case

_BEFORE, _AFTER = timedelta(days=90), timedelta(days=30)
_CHARTED_PAST_ALERTS = 3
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
        yield Heading(title, alert_anchor(alert["worst_signal"]))
        yield from _evidence(data, alert)
    if (past := alerts.filter(pl.col("state") != "open")).height:
        yield Heading("Past alerts")
        is_charted = pl.col("alert_id").is_in(data.once(_charted_alerts)["alert_id"].implode())
        for alert in past.filter(is_charted).iter_rows(named=True):
            title = f"{component_label(alert['component'])}, {day(alert['raised_at'])}"
            yield Folded(f"{sentence_case(title)}: {alert['state']}", list(_evidence(data, alert)))
        if (older := past.filter(~is_charted)).height:
            yield Folded(count(older.height, "older alert"), [alert_rows(older)])
    broken = data.of_turbine(SENSOR_PROBLEMS, turbine).filter(pl.col("cleared_at").is_null())
    if broken.height:
        yield Heading("Sensor problems", "sensor-problems")
        yield sensor_rows(broken)


def _evidence(data: ReportData, alert: dict[str, Any]) -> Iterator[Block]:
    cleared = alert["cleared_at"]
    last = cleared.date() + _AFTER if cleared else date.max
    fleet = data.once(_residuals)[alert["worst_signal"]].filter(
        pl.col("date").is_between(alert["since"] - _BEFORE, last)
    )
    own = _with_held_baseline(fleet.filter(turbine=alert["turbine"]), alert)
    if cleared:
        yield Text(alert["reason"])
    yield Grid([_measured_chart(own, alert), _fleet_chart(data, own, fleet, alert)])
    yield from _related_alarms(data, alert)
    yield Text(f"Raised on {day(alert['raised_at'])} as {alert['alert_id']}.", "quiet")


def _charted_alerts(data: ReportData) -> pl.DataFrame:
    """Those that are open, and each turbine's last few of those that were cleared lately."""
    assert data.latest
    alerts = data.table(ALERTS)
    past = alerts.filter(pl.col("cleared_at") > data.latest - CHARTED)
    latest = past.group_by("turbine").tail(_CHARTED_PAST_ALERTS).select(alerts.columns)
    return pl.concat([alerts.filter(state="open"), latest])


def _residuals(data: ReportData) -> dict[str, pl.DataFrame]:
    """The fleet's days that any chart needs, by signal."""
    days = data.scan(RESIDUALS).filter(
        pl.col("date") >= _earliest_drift(data) - _BEFORE,
        pl.col("signal").is_in(data.once(_charted_alerts)["worst_signal"].implode()),
    )
    return split_by(days.drop_nulls("expected").collect(), "signal")


def _alarms(data: ReportData) -> dict[str, pl.DataFrame]:
    """The lines of the log that any chart needs, by turbine."""
    first = _earliest_drift(data) - _ALARMS_BEFORE
    return split_by(
        data.scan(EVENTS).filter(pl.col("start_time").dt.date() >= first).collect(), "turbine"
    )


def _earliest_drift(data: ReportData) -> date:
    return min(data.once(_charted_alerts)["since"])


def _with_held_baseline(days: pl.DataFrame, alert: dict[str, Any]) -> pl.DataFrame:
    """While an alert is open, its days are measured against the baseline that it was raised on."""
    when, baseline = pl.col("date"), pl.col("baseline")
    is_later = when >= alert["raised_at"].date()
    is_open = is_later & (when < (alert["cleared_at"].date() if alert["cleared_at"] else date.max))
    absorbed = pl.when(is_open).then(baseline - baseline.filter(~is_later).last()).fill_null(0)
    return days.with_columns(pl.col("expected") - absorbed, pl.col("smoothed") + absorbed)


def _measured_chart(own: pl.DataFrame, alert: dict[str, Any]) -> Chart:
    entry = signal(alert["worst_signal"])
    return Chart(
        sentence_case(entry.label),
        [
            charts.line(own["date"], own["expected"], "Expected", entry.unit, charts.GREY),
            charts.line(own["date"], own["measured"], "Measured", entry.unit, charts.RED),
        ],
        y_title=entry.unit,
        caption="Daily means over the hours of steady production. The alert's days are shaded.",
        layout={"shapes": [_shading(own, alert)]},
    )


def _fleet_chart(
    data: ReportData, own: pl.DataFrame, fleet: pl.DataFrame, alert: dict[str, Any]
) -> Chart:
    entry, smoothed = signal(alert["worst_signal"]), pl.col("smoothed")
    others = (
        fleet.filter(pl.col("turbine") != alert["turbine"])
        .group_by("date")
        .agg(low=smoothed.quantile(0.1, "lower"), high=smoothed.quantile(0.9, "higher"))
        .sort("date")
    )
    limits = own.join_asof(
        data.table(ALERT_LIMITS).filter(signal=entry.name), left_on="date", right_on="in_force_from"
    )["excess_limit"] * (-1 if entry.name == POWER else 1)
    edge = {"line": {"width": 0}, "legendgroup": "others"}
    band = {"fill": "tonexty", "fillcolor": "rgba(138,148,160,0.35)"}
    when, unit = own["date"], entry.unit
    neighbours = [
        charts.line(
            others["date"], others["low"], "Other turbines", unit, None, **edge, showlegend=False
        ),
        charts.line(others["date"], others["high"], "Other turbines", unit, None, **edge, **band),
    ]
    return Chart(
        "Distance from expected",
        [
            *(neighbours if others.height else []),
            charts.points(
                when, own["measured"] - own["expected"], "Daily", unit, charts.RED, opacity=0.3
            ),
            charts.line(when, own["smoothed"], "Smoothed", unit, charts.RED),
            charts.line(
                when, limits, "Limit", unit, charts.AMBER, line={"dash": "dash", "shape": "hv"}
            ),
        ],
        y_title=unit,
        caption="The band holds at least eight in ten of the other turbines."
        if others.height
        else None,
        layout={"shapes": [_shading(own, alert)]},
    )


def _shading(own: pl.DataFrame, alert: dict[str, Any]) -> dict[str, Any]:
    end = alert["cleared_at"] or own["date"].max()
    return charts.zone("x", alert["raised_at"], end, charts.RED, 0.07)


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
