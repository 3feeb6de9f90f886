"""What gathers the work of every analysis: watchlist, scores, status and report."""

from typing import Any

import polars as pl

from turbine_dag import discovery
from turbine_dag.ingest.tables import INPUT_NOTES
from turbine_dag.lake.names import Partition
from turbine_dag.lake.store import WHOLE_FARM
from turbine_dag.report.additions import added_sections
from turbine_dag.report.data import ReportData
from turbine_dag.report.kept_pages import KeptPages
from turbine_dag.report.render import render_report
from turbine_dag.schema import Table
from turbine_dag.tables import ANALYSIS_STATUS, MODEL_SCORES, WATCHLIST
from turbine_dag.watchlist.ranking import rank_findings
from turbine_dag.watchlist.status import StepOutcome, analysis_status

from ..given import Given
from ..staleness.state import FarmState
from ..step import Asset, Files, Output, step

REPORT = Files("report", "The HTML report, which opens from disk: report/index.html.")

_FOLDER = "report/"
_TABLES = list(discovery.tables().values())
_RESULTS = (ANALYSIS_STATUS, INPUT_NOTES, MODEL_SCORES, WATCHLIST)


def _parts_of(whole: Table) -> dict[str, Any]:
    def is_part(asset: Asset) -> bool:
        return isinstance(asset, Table) and asset.part_of == whole.name

    return {"reads": list(filter(is_part, _TABLES)), "gathers": is_part}


def _gathered(given: Given) -> list[pl.DataFrame]:
    return [given.read(part) for part in given.step.reads if isinstance(part, Table)]


@step(group="results", writes=[WATCHLIST], **_parts_of(WATCHLIST))
def watchlist(given: Given) -> Output:
    """Rank the findings of every analysis."""
    return Output({WATCHLIST: rank_findings(pl.concat(_gathered(given)))})


@step(group="results", writes=[MODEL_SCORES], **_parts_of(MODEL_SCORES))
def model_scores(given: Given) -> Output:
    """Gather the scores of every model."""
    return Output({MODEL_SCORES: pl.concat([MODEL_SCORES.empty(), *_gathered(given)])})


def _outcomes(state: FarmState) -> list[StepOutcome]:
    return [
        StepOutcome(step.analysis, receipt.state, receipt.reason, partition.turbine)
        for step in state.graph.steps
        if step.analysis
        for partition, receipt in state.receipts(step).items()
    ]


def _notes(state: FarmState) -> list[tuple[str, str, int]]:
    catalogue = state.catalogue
    return [
        *(("turbine names", note, 0) for note in catalogue.naming_notes),
        *((file.path, *note) for file in catalogue.files for note in file.notes),
        *(
            (step.name, *note)
            for step in state.graph.steps
            if step.analysis
            for receipt in state.receipts(step).values()
            for note in receipt.notes
        ),
    ]


def status_tables(state: FarmState) -> dict[Table, pl.DataFrame]:
    notes = pl.DataFrame(_notes(state), schema=INPUT_NOTES.dtypes, orient="row")
    return {ANALYSIS_STATUS: analysis_status(_outcomes(state)), INPUT_NOTES: notes}


def _receipts(state: FarmState) -> dict[Partition, object]:
    return {WHOLE_FARM: (_outcomes(state), _notes(state))}


@step(
    group="results",
    writes=[ANALYSIS_STATUS, INPUT_NOTES],
    reads=[table for table in _TABLES if table not in _RESULTS],
    inputs=_receipts,
    gathers=lambda _: True,
)
def status(given: Given) -> Output:
    """Say what ran and what could not, and what happened to the input on its way."""
    return Output(dict(status_tables(given.state).items()))


@step(
    group="results",
    writes=[REPORT],
    reads=_TABLES,
    farm_files=["farm.toml"],
    gathers=lambda asset: isinstance(asset, Table),
)
def report(given: Given) -> Output:
    """Write the report, drawing the pages whose tables have changed."""
    farm, tables = given.state.farm, {table.name: table for table in given.step.reads}
    kept = KeptPages(
        lambda name: given.state.version(tables[name]),
        {path.removeprefix(_FOLDER): text for path, text in given.previous_files(REPORT).items()},
    )
    data = ReportData(given.scan, farm.sections)
    files = render_report(data, added_sections(farm.additions), kept)
    return Output(
        {REPORT: {_FOLDER + name: content for name, content in files.items()}},
        metadata={"path": str(farm.report)},
    )
