"""Why turbines stood still, and what it cost."""

from collections.abc import Iterator

import polars as pl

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
)
from turbine_dag.report.data import ReportData
from turbine_dag.tables import FAILURES, STOPPAGES

_COLORS = {
    "fault": charts.RED,
    "maintenance": charts.BLUE,
    "environment": charts.GREEN,
    "grid": charts.AMBER,
    "requested": charts.PURPLE,
}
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
    blocks = [*_losses(data), *_causes(data), *_components(data)]
    if blocks:
        yield Page("downtime", "Downtime", blocks)


def _losses(data: ReportData) -> Iterator[Block]:
    lost = data.table(LOST_ENERGY)
    if lost.is_empty():
        return
    drawn = [_by_category(lost, pl.col("stopped_hours"), "Hours stopped, by cause", "h")]
    if lost["lost_kwh"].sum():
        drawn.append(_by_category(lost, pl.col("lost_kwh") / 1000, "Energy lost, by cause", "MWh"))
    yield Grid(drawn)
    months = data.table(AVAILABILITY).drop_nulls("time_availability")
    yield charts.turbine_month_chart(
        "Time-based availability",
        months.with_columns(share=pl.col("time_availability")),
        lowest=70,
        caption="The darkest is 70 % or less. Blank where no log covers the month: that time is "
        "unknown, not available.",
    )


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
