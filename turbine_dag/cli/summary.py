"""What `run` says when it is done."""

import re

import polars as pl
from rich.console import Console
from rich.table import Table
from rich.text import Text

from turbine_dag.farm.folder import Farm
from turbine_dag.report.data import ReportData
from turbine_dag.report.headlines import SUMMARY_FILE, empty_watchlist, not_analysed, silence
from turbine_dag.signals import component_label
from turbine_dag.tables import WATCHLIST
from turbine_dag.wording import sentence_case

_LISTED = 10
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def print_summary(farm: Farm, console: Console) -> None:
    data = ReportData(farm.lake.scan, farm.sections)
    console.print()
    summary = farm.report.with_name(SUMMARY_FILE)
    for line in filter(
        None, [summary.read_text("utf-8") if summary.is_file() else None, silence(data)]
    ):
        console.print(plain(line), soft_wrap=True)
    incomplete = not_analysed(data).filter(pl.col("State").is_in(["skipped", "partial"]))
    if incomplete.height:
        console.print("\nNot analysed, or only in part", style="bold")
    names = pl.col("Analysis").str.to_lowercase().str.join(", ")
    for reason, analyses in incomplete.group_by("Why", maintain_order=True).agg(names).rows():
        console.print(plain(f"  {sentence_case(analyses)}: {reason}"), soft_wrap=True)
    console.print("\nWatchlist", style="bold")
    watchlist = data.table(WATCHLIST)
    console.print(_as_table(watchlist.head(_LISTED)) if watchlist.height else empty_watchlist(data))
    if watchlist.height > _LISTED:
        console.print(f"  and {watchlist.height - _LISTED} more in the report")
    console.print(f"\nReport: {farm.report}", soft_wrap=True)


def plain(text: str) -> Text:
    """Text from users' files, which may neither style nor steer the terminal."""
    return Text(_CONTROL_CHARACTERS.sub("?", text))


def _as_table(watchlist: pl.DataFrame) -> Table:
    table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
    table.add_column(justify="right")
    table.add_column(style="bold", overflow="fold")
    table.add_column(overflow="fold")
    for line in watchlist.iter_rows(named=True):
        note = (
            "" if line["acknowledgement"] is None else f" Acknowledged: {line['acknowledgement']}"
        )
        subject = f"{line['turbine']} {component_label(line['component'])}"
        table.add_row(str(line["rank"]), plain(subject), plain(line["reason"] + note))
    return table
