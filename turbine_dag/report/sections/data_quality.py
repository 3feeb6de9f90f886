"""What was read, what was wrong with it, and what could not be analysed."""

from collections.abc import Iterator

import polars as pl

from turbine_dag.events.tables import UNCLASSIFIED_ALARMS
from turbine_dag.ingest.tables import INPUT_NOTES, SOURCE_FILES
from turbine_dag.marts.tables import DATA_COVERAGE
from turbine_dag.report import charts
from turbine_dag.report.blocks import (
    Block,
    Bullets,
    Folded,
    Heading,
    Link,
    Page,
    ReportSection,
    Rows,
    Text,
)
from turbine_dag.report.data import ReportData
from turbine_dag.report.headlines import data_summary, not_analysed
from turbine_dag.tables import DATA_QUALITY

_MEANINGS = {
    "coverage": "Missing rows or empty cells. Nothing is filled in.",
    "gaps": "Missing rows that form a long gap.",
    "duplicates": "A time given again. It is kept once.",
    "conflicts": "Repeats that disagree. The later file wins.",
    "range": "Physically impossible. Left out of every analysis.",
    "sentinel": "A logger's code for no reading. Left out of every analysis.",
    "frozen": "One value held too long. Left out of every analysis.",
}


def _overview(data: ReportData) -> Iterator[Block]:
    yield Heading("Data quality", "data-quality")
    yield Bullets(data.once(data_summary) or ["No data has been loaded yet."])
    yield Link("Coverage, flagged values and files", "data-quality.html")
    incomplete = not_analysed(data)
    if incomplete.is_empty():
        yield Text("Every analysis ran in full.")
    else:
        yield Heading("What could not be analysed", "not-analysed")
        yield Rows(incomplete)


def _pages(data: ReportData) -> Iterator[Page]:
    blocks = [*_set_aside(data), *_scada(data), *_alarms(data), *_files(data)]
    yield Page("data-quality", "Data quality", blocks)


def _set_aside(data: ReportData) -> Iterator[Block]:
    for problem in data.table(SOURCE_FILES)["problem"].drop_nulls():
        yield Text(f"Set aside: {problem}", "caution")


def _scada(data: ReportData) -> Iterator[Block]:
    coverage, found = data.table(DATA_COVERAGE), data.table(DATA_QUALITY)
    if coverage["rows"].sum():
        months = coverage.with_columns(share=pl.col("scada_share"))
        yield charts.turbine_month_chart("Share of each month with valid SCADA data", months)
    if found.height:
        yield Heading("What the checks found")
        totals = _totals(found, "check_name")
        yield Rows(totals.with_columns(Meaning=pl.col("Check").replace_strict(_MEANINGS)))
        yield Folded("By signal", [Rows(_totals(found, "signal", "check_name"))])
        yield Folded("By turbine", [Rows(_totals(found, "turbine", "check_name"))])


def _totals(found: pl.DataFrame, *by: str) -> pl.DataFrame:
    headings = {"turbine": "Turbine", "signal": "Signal", "check_name": "Check"}
    return (
        found.group_by(by)
        .agg(pl.col("rows").sum().alias("Rows or values"), Months=pl.col("month").n_unique())
        .sort(-pl.col("Rows or values"), *by)
        .with_columns(pl.selectors.by_name("signal", require_all=False).replace("*", "whole rows"))
        .rename(headings, strict=False)
    )


def _alarms(data: ReportData) -> Iterator[Block]:
    alarms = data.table(UNCLASSIFIED_ALARMS)
    if alarms.height:
        yield Heading("Unclassified alarms")
        yield Text(
            "No rule gives these a category, so they do not count as faults. Place them in the "
            "sheet that `turbine-dag taxonomy FARM` writes. The built-in taxonomy is "
            "model-labelled.",
            "quiet",
        )
        yield Rows(alarms.rename(str.capitalize))


def _files(data: ReportData) -> Iterator[Block]:
    yield Heading("Files")
    files = data.table(SOURCE_FILES).drop("problem")
    yield Rows(files.rename(lambda name: name.replace("_", " ").capitalize()), limit=30)
    notes = data.table(INPUT_NOTES)
    if notes.height:
        yield Heading("What was assumed, changed or left out")
        where = pl.when(pl.len() == 1).then(pl.col("place").first().str.split("/").list.last())
        shown = notes.group_by(Note="note").agg(
            Where=where.otherwise(pl.format("{} files", pl.len())),
            Rows=pl.col("rows").sum().replace(0, None),
        )
        yield Rows(shown.sort("Rows", "Note", descending=[True, False], nulls_last=True), limit=100)


def _turbine(data: ReportData, turbine: str) -> Iterator[Block]:
    if (found := data.of_turbine(DATA_QUALITY, turbine)).height:
        yield Heading("Data quality")
        yield Rows(_totals(found, "signal", "check_name"), limit=8)


SECTION = ReportSection(order=90, overview=_overview, pages=_pages, turbine=_turbine)
