"""The watchlist: the top of the front page, and of each turbine's."""

from collections.abc import Iterator

from turbine_dag.ingest.tables import SOURCE_FILES, TURBINES
from turbine_dag.report.blocks import Block, Findings, Folded, Link, ReportSection, Text
from turbine_dag.report.data import ReportData
from turbine_dag.report.headlines import could_judge, empty_watchlist, silence
from turbine_dag.tables import WATCHLIST
from turbine_dag.wording import count

_UNFOLDED = 6


def _overview(data: ReportData) -> Iterator[Block]:
    if set_aside := data.table(SOURCE_FILES)["problem"].count():
        yield Text(
            f"{count(set_aside, 'export')} could not be read, so this list may be out of date. "
            "The data quality page says why.",
            "caution",
        )
    if silent := silence(data):
        yield Text(silent, "caution")
    watchlist = data.table(WATCHLIST)
    if watchlist.is_empty():
        yield Text(empty_watchlist(data), "good" if could_judge(data) else "caution")
        return
    yield Findings(watchlist.head(_UNFOLDED))
    if watchlist.height > _UNFOLDED:
        yield Folded(f"{watchlist.height - _UNFOLDED} more", [Findings(watchlist[_UNFOLDED:])])
    yield Link("The watchlist as CSV", "watchlist.csv")


def _turbine(data: ReportData, turbine: str) -> Iterator[Block]:
    findings = data.of_turbine(WATCHLIST, turbine)
    if findings.height:
        yield Findings(findings)
    elif data.of_turbine(TURBINES, turbine)["last_time"].count():
        yield Text("Not on the watchlist.")
    else:
        yield Text("This turbine has no SCADA data, so its condition cannot be judged.", "caution")


SECTION = ReportSection(order=0, overview=_overview, turbine=_turbine)
