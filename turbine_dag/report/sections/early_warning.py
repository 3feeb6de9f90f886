"""The early warning's own page: alerts, the backtest and the sensitivity test."""

from collections.abc import Iterator

import polars as pl

from turbine_dag.early_warning.findings import track_record
from turbine_dag.early_warning.sensitivity import smallest_caught
from turbine_dag.early_warning.tables import (
    ALERT_LIMITS,
    ALERTS,
    BACKTEST,
    EARLY_WARNING_SCORES,
    REPAIR_CHECKS,
    SENSITIVITY,
    SENSOR_PROBLEMS,
)
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.normal_behaviour.tables import RESIDUALS, SISTERS
from turbine_dag.report import columns
from turbine_dag.report.blocks import (
    Block,
    Facts,
    Folded,
    Heading,
    Link,
    Page,
    ReportSection,
    Rows,
    Text,
)
from turbine_dag.report.data import ReportData
from turbine_dag.report.sections.early_warning_fleet import RECENT
from turbine_dag.report.sections.early_warning_turbine import (
    alert_rows,
    repair_rows,
    sensor_rows,
    turbine_blocks,
)
from turbine_dag.signals import signal
from turbine_dag.wording import count, first_few, sentence_case

_OUTCOMES = {
    "warned": "Warned",
    "early": "Alerted over 60 days ahead",
    "late": "Alerted under 2 days ahead",
    "missed": "Missed",
    "false_alert": "No failure logged",
}


def _overview(data: ReportData) -> Iterator[Block]:
    if data.table(EARLY_WARNING_SCORES).height:
        yield from data.once(_blind_spots)
        yield Link(
            "Early warning",
            "early-warning.html",
            "every alert, the backtest, and what would be caught.",
        )


def _pages(data: ReportData) -> Iterator[Page]:
    yield Page("early-warning", "Early warning", list(_blocks(data)))


def _blocks(data: ReportData) -> Iterator[Block]:
    if reason := data.why_incomplete("early_warning"):
        yield Text(reason, "caution")
    if data.table(EARLY_WARNING_SCORES).height:
        yield from data.once(_blind_spots)
        yield from _alerts(data)
        yield from _backtest(data)
        yield from _sensitivity(data)
        yield from _sisters(data)
    if (checks := data.table(REPAIR_CHECKS)).height:
        yield Heading("Repairs", "repairs")
        yield repair_rows(checks)
    if (sensors := data.table(SENSOR_PROBLEMS)).height:
        yield Heading("Sensor problems")
        still_open = sensors["cleared_at"].null_count()
        yield Folded(
            f"{sensors.height:,} in all, {still_open:,} still open", [sensor_rows(sensors)]
        )


def _alerts(data: ReportData) -> Iterator[Block]:
    alerts = data.table(ALERTS)
    still_open, cleared = alerts.filter(state="open"), alerts.filter(pl.col("state") != "open")
    if still_open.is_empty():
        yield Text("No alert is open.", "good")
    else:
        yield Text(f"{count(still_open.height, 'alert is', 'alerts are')} open.", "caution")
        yield alert_rows(still_open)
        yield Text('To acknowledge one: `turbine-dag acknowledge FARM ID --note "…"`', "quiet")
    if cleared.height:
        yield Folded(count(cleared.height, "past alert"), [alert_rows(cleared)])


def _blind_spots(data: ReportData) -> list[Block]:
    """No alert is good news only for a turbine that was judged."""
    assert data.latest
    recent = data.scan(RESIDUALS).filter(pl.col("date") > data.latest.date() - RECENT)
    judged = recent.drop_nulls("smoothed").select(pl.col("turbine").unique()).collect()
    unjudged = data.table(TURBINES).drop_nulls("last_time").join(judged, on="turbine", how="anti")
    if unjudged.is_empty():
        return []
    sentence = (
        f"The early warning could not judge {first_few(sorted(unjudged['turbine']))} in the last "
        f"{RECENT.days} days: no production, no model yet, or a broken sensor."
    )
    return [Text(sentence, "caution")]


def _sisters(data: ReportData) -> Iterator[Block]:
    latest = data.table(SISTERS).filter(pl.col("learnt_until") == pl.col("learnt_until").max())
    if latest.is_empty():
        return
    yield Heading("Sisters", "sisters")
    yield Text(
        "A turbine is compared only with those of its type, as told by rating and top speed. "
        "`sisters` under `[early_warning]` in farm.toml overrules this.",
        "quiet",
    )
    types = latest.group_by("turbine_type", maintain_order=True).agg(
        pl.col("turbine").alias("Turbines"),
        pl.median("rated_kw").alias("Most power seen (kW)"),
        pl.median("top_speed_rpm").alias("Top speed (rpm)"),
    )
    yield Rows(types.drop("turbine_type"))


def _backtest(data: ReportData) -> Iterator[Block]:
    scores, outcomes = data.table(EARLY_WARNING_SCORES), data.table(BACKTEST)
    figures = {row["metric"]: row for row in scores.iter_rows(named=True)}
    rate = figures["false_alerts_per_turbine_year"]
    budget = rate["baseline_value"]
    facts = {f"Unexplained alerts per turbine-year (budget {budget:g})": f"{rate['value']:.1f}"}
    facts["Lines for each turbine, on average"] = f"{figures['lines_per_turbine']['value']:.2f}"
    if share := figures.get("failures_listed_share"):
        savings, failures = figures["savings"], share["events"]
        by_chance, currency = savings["baseline_value"], data.settings(FarmSettings).currency
        listed = (
            f"Failures listed two days before (chance: {share['baseline_value'] * failures:.1f})"
        )
        facts = {
            listed: f"{round(share['value'] * failures)} of {failures}",
            **facts,
            f"Savings in {currency} (random alerts: {by_chance:,.0f})": f"{savings['value']:,.0f}",
        }
    yield Heading("Backtest", "backtest")
    yield Facts(facts)
    yield Text(track_record(scores))
    unwatched = outcomes.filter(outcome="unwatched").height
    yield Text(
        f"{rate['note']}, each day judged with only what was known by then. A warning for the "
        "right component saves the difference between replacing and repairing it, times its days "
        "of lead over 60; any other alert costs an inspection. An unexplained alert may be a real "
        "fault that nobody logged, or one that has yet to fail."
        + (
            f" Not counted: {count(unwatched, 'failure')} of components with no watched signal."
            if unwatched
            else ""
        ),
        "quiet",
    )
    if (scored := outcomes.filter(pl.col("outcome") != "unwatched")).height:
        rows = scored.select(
            Turbine="turbine",
            Component=columns.component(),
            Outcome=pl.col("outcome").replace(_OUTCOMES),
            Listed="was_listed",
            Alerted=pl.col("raised_at").dt.date(),
            Failed=pl.col("failed_at").dt.date(),
            **{"Lead (days)": "lead_days", "Saving": "saving"},
        )
        formats = {"Lead (days)": ".0f", "Saving": ",.0f"}
        yield Folded("Each failure and unexplained alert", [Rows(rows, formats, limit=200)])


def _sensitivity(data: ReportData) -> Iterator[Block]:
    latest = data.table(ALERT_LIMITS).sort("learnt_until").unique("signal", keep="last")
    tests = smallest_caught(data.table(SENSITIVITY)).join(latest, on="signal")
    yield Heading("What would be caught", "sensitivity")
    if tests.is_empty():
        yield Text("This test takes 60 days in a row on which a SCADA signal was judged.")
        return
    yield Text(
        "Drifts that grow steadily for 60 days were added to this farm's own signals, on random "
        "turbines and days of the last year. Shown is the smallest that raised an alert within "
        "those days in at least nine cases of ten.",
        "quiet",
    )
    rows = [
        {
            "Signal": sentence_case(signal(test["signal"]).label),
            "Smallest drift caught": f"{test['size']:g} {test['unit']}"
            if test["size"]
            else "none of those tried",
            "Limit against its past": f"{test['excess_limit']:.1f} {signal(test['signal']).unit}",
            "Cases": test["cases"],
        }
        for test in tests.sort(
            "unit", "size", "signal", descending=[True, False, False], nulls_last=True
        ).iter_rows(named=True)
    ]
    yield Rows(pl.DataFrame(rows))


SECTION = ReportSection(order=20, overview=_overview, pages=_pages, turbine=turbine_blocks)
