"""Why turbines stood still, and what it cost."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from turbine_dag.downtime.tables import LOG_ALIGNMENT, LOG_DISAGREEMENTS, RAN_THROUGH, UNLOGGED
from turbine_dag.marts.tables import AVAILABILITY, COMPONENT_RELIABILITY, LOST_ENERGY, STOP_CAUSES
from turbine_dag.report import charts, columns
from turbine_dag.report.blocks import (
    Block,
    Chart,
    Folded,
    Grid,
    Heading,
    Link,
    Page,
    ReportSection,
    Rows,
    Text,
)
from turbine_dag.report.data import CHARTED, ReportData
from turbine_dag.report.headlines import log_against_scada
from turbine_dag.report.timeline import state_timeline
from turbine_dag.tables import FAILURES, STOPPAGES

_COLORS = {
    "fault": charts.RED,
    "maintenance": charts.BLUE,
    "environment": charts.GREEN,
    "grid": charts.AMBER,
    "requested": charts.PURPLE,
    "standby": "#9db8d9",
    "suspended": "#17406f",
    "information": "#c9a27e",
    "unexplained": "#3c4753",
}
_RECENT = timedelta(days=30)
_COMPONENT = columns.component().alias("Component")
_CAUSE = pl.coalesce("root_message", "root_code").alias("Cause")


def _overview(data: ReportData) -> Iterator[Block]:
    for cause, share in (
        data.table(STOP_CAUSES).head(1).select(_CAUSE, "hours_share").drop_nulls().rows()
    ):
        yield Link(
            "Downtime",
            "downtime.html",
            f"“{cause}” caused the most, {share:.0%} of all hours stopped.",
        )


def _pages(data: ReportData) -> Iterator[Page]:
    blocks = [
        *_timelines(data),
        *_losses(data),
        *_causes(data),
        *_disagreements(data),
        *_components(data),
    ]
    if blocks:
        yield Page("downtime", "Downtime", blocks)


def _timelines(data: ReportData) -> Iterator[Block]:
    if whole := state_timeline(data, "What each turbine was doing", CHARTED):
        yield whole
    if recent := state_timeline(data, f"The last {_RECENT.days} days", _RECENT):
        yield Folded("Closer up", [recent])
    if reason := data.why_incomplete("downtime"):
        yield Text(reason, "caution")


def _losses(data: ReportData) -> Iterator[Block]:
    lost = data.table(LOST_ENERGY)
    if lost.is_empty():
        return
    stopped = _by_category(lost, pl.col("stopped_hours"), "Hours stopped, by cause", "h")
    if lost["lost_kwh"].sum():
        yield Heading("Where the lost energy went")
        energy = _by_category(lost, pl.col("lost_kwh") / 1000, "Energy lost, by cause", "MWh")
        yield Grid([energy, stopped])
    else:
        yield Heading("Where the time went")
        yield stopped
    yield _totals(lost)
    share = pl.when(pl.col("covered_hours") >= 24).then("time_availability")
    if (months := data.table(AVAILABILITY).with_columns(share=share))["share"].count():
        yield charts.turbine_month_chart(
            "Time-based availability",
            months,
            lowest=70,
            caption="The darkest is 70 % or less. Blank where neither SCADA nor a log accounts for "
            "a day of the month: that time is unknown, not available.",
        )


def _totals(lost: pl.DataFrame) -> Rows:
    kwh = pl.col("lost_kwh")
    amounts = {
        "Lost (MWh)": pl.when(kwh.count() > 0).then(kwh.sum() / 1000),
        "Stopped (h)": pl.col("stopped_hours").sum(),
        "Curtailed or derated (h)": pl.col("reduced_hours").sum(),
        "Of those, loss unknown (h)": pl.col("unmeasured_hours").sum(),
    }
    totals = lost.group_by(Category="category").agg(**amounts)
    totals = totals.sort(*amounts, "Category", descending=True, nulls_last=True)
    return Rows(totals, dict.fromkeys(amounts, ",.1f"))


def _by_category(lost: pl.DataFrame, amount: pl.Expr, title: str, unit: str) -> Chart:
    totals = lost.group_by("category", "month").agg(amount=amount.sum()).sort("category", "month")
    totals = totals.filter(pl.col("amount").sum().over("category") > 0)
    caption = "“information” is the category of alarms that report no fault, such as a derating."
    traces = [
        charts.bars(
            rows["month"], rows["amount"], str(name), unit, _COLORS.get(str(name), charts.GREY)
        )
        for (name,), rows in totals.group_by("category", maintain_order=True)
    ]
    layout = {"barmode": "stack", "showlegend": True, "xaxis": {"hoverformat": "%b %Y"}}
    return Chart(
        title,
        traces,
        y_title=f"Whole farm ({unit})",
        caption=caption if "information" in totals["category"] else None,
        layout=layout,
    )


def _causes(data: ReportData) -> Iterator[Block]:
    causes = data.table(STOP_CAUSES)
    if causes.height:
        yield Heading("Causes, by hours stopped")
        shown = causes.select(
            _CAUSE,
            pl.col("category").alias("Category"),
            _COMPONENT,
            Stops=pl.col("stops"),
            Turbines=pl.col("turbines"),
            Hours=pl.col("hours"),
            Share=pl.col("hours_share"),
            **{"Lost (MWh)": pl.col("lost_kwh") / 1000},
        )
        yield Rows(shown, {"Hours": ",.1f", "Share": ".1%", "Lost (MWh)": ",.1f"}, limit=20)


def _disagreements(data: ReportData) -> Iterator[Block]:
    clocks = data.table(LOG_ALIGNMENT)
    if clocks.is_empty():
        return
    yield Heading("SCADA against the log", "disagreements")
    notes = log_against_scada(data)
    yield from (Text(note, "caution") for note in notes)
    if not notes:
        yield Text("They agree on every stop in the time that both cover.", "good")
    offsets = clocks["offset_minutes"]
    yield Text(
        f"Their clocks agree in {(offsets == 0).sum():,} of {len(offsets):,} turbine-months, and "
        f"{offsets.null_count():,} have too few stops to tell.",
        "quiet",
    )
    if (spans := data.table(LOG_DISAGREEMENTS).sort("hours", descending=True)).height:
        kinds = {UNLOGGED: "Stopped, with no alarm", RAN_THROUGH: "Produced through an alarm"}
        shown = spans.select(
            Turbine="turbine",
            From="start_time",
            Hours="hours",
            What=pl.col("kind").replace_strict(kinds),
            Alarm=pl.coalesce("message", "code"),
        )
        yield Rows(shown, {"Hours": ",.1f"}, limit=10)


def _components(data: ReportData) -> Iterator[Block]:
    components = data.table(COMPONENT_RELIABILITY).sort("downtime_hours", descending=True)
    if components.height:
        yield Heading("Reliability by component")
        headings = {
            "fault_stops": "Fault stops",
            "downtime_hours": "Downtime (h)",
            "mtbf_hours": "MTBF (turbine-hours)",
            "mttr_hours": "MTTR (h)",
            "logged_failures": "Logbook failures",
        }
        if data.table(FAILURES).is_empty():
            del headings["logged_failures"]
        shown = components.select(_COMPONENT, *headings).rename(headings)
        yield Rows(shown, {"Downtime (h)": ",.1f", "MTTR (h)": ",.1f"})


def _turbine(data: ReportData, turbine: str) -> Iterator[Block]:
    stops = data.of_turbine(STOPPAGES, turbine).reverse()
    failures = data.of_turbine(FAILURES, turbine).reverse()
    if stops.height or failures.height:
        yield Heading("Latest stops and failures")
    if stops.height:
        shown = stops.select(
            pl.col("start_time").alias("Stopped"), _CAUSE, pl.col("category").alias("Category"),
            _COMPONENT, Hours="hours", Alarms="alarms",
        )  # fmt: skip
        yield Rows(shown, {"Hours": ",.2f"}, limit=10)
    if failures.height:
        logged = failures.select(pl.col("time").alias("Logged"), _COMPONENT, Remark="remark")
        yield Folded(f"Failure logbook ({failures.height})", [Rows(logged)])


SECTION = ReportSection(order=40, overview=_overview, pages=_pages, turbine=_turbine)
