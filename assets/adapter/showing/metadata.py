"""The metadata of an asset that has been built."""

import math
from collections.abc import Iterable
from typing import Any

import dagster as dg
import polars as pl

from turbine_dag.lake.store import WHOLE_FARM
from turbine_dag.schema import Table
from turbine_dag.signals import signal
from turbine_dag.tables import MODEL_SCORES

from ...staleness.declaration import Asset, Step
from ...staleness.state import FarmState
from . import scores
from .highlights import ANY_TABLE, HIGHLIGHTS, Highlight

_ROWS, _ROWS_OF_ANY_TABLE, _COLUMNS = 10, 3, 12
_LONGEST_TEXT = 400


def describe(state: FarmState, step: Step, asset: Asset) -> dict[str, Any]:
    receipts = state.receipts(step)
    receipt = receipts.get(WHOLE_FARM)
    found: dict[str, Any] = {}
    if receipt and asset is step.writes[0]:
        found |= {**receipt.metadata, **dict(receipt.notes)}
    if receipt and receipt.state == "partial":
        found["missing"] = receipt.reason
    if step.grain != "farm":
        found["turbines stored"] = len({partition.turbine for partition in receipts})
    if step.grain == "month" and (months := [partition.month for partition in receipts]):
        found["months stored"] = f"{min(months)} to {max(months)}"
    if scores.is_model(asset):
        found |= scores.period(state, step, asset)
        own = [table for table in step.writes if scores.holds_scores(table)]
        return found | (describe_scores(state, own[0]) if own else {})
    if isinstance(asset, Table):
        return found | _of_table(state, step, asset)
    for path in receipt.outputs.get(asset.name, ()) if receipt else ():
        if path.endswith(".parquet"):
            rows = pl.scan_parquet(state.farm.folder / path, glob=False, hive_partitioning=False)
            found |= _highlighted(rows, ANY_TABLE, _ROWS)
    return found


def describe_scores(state: FarmState, table: Asset) -> dict[str, Any]:
    assert isinstance(table, Table)
    rows = scores.headlines(state.farm.lake.read(table))
    shown = rows.select("model", "metric", "value", "baseline", "baseline_value", "events", "note")
    return scores.figures(rows, with_task=table is MODEL_SCORES) | {
        "scores on later data": as_table(shown, 2 * _ROWS)
    }


def column_schema(table: Table, signals: Iterable[str] = ()) -> dict[str, dg.TableSchema]:
    columns = [
        dg.TableColumn(
            column.name,
            str(column.dtype.base_type()),
            column.description,
            dg.TableColumnConstraints(nullable=column.nullable),
        )
        for column in table.columns
    ] + [dg.TableColumn(name, "Float64", signal(name).label) for name in sorted(signals)]
    return {"dagster/column_schema": dg.TableSchema(columns)}


def as_table(frame: pl.DataFrame, most: int) -> dg.MetadataValue:
    """A table and not Markdown, so that the text of users' files stays text."""
    if frame.is_empty():
        return dg.MetadataValue.text("none")
    names = frame.columns[:_COLUMNS]
    rows = frame.head(most).select(pl.nth(range(len(names)))).iter_rows()
    return dg.MetadataValue.table(
        [dg.TableRecord(dict(zip(names, map(_cell, row), strict=True))) for row in rows],
        dg.TableSchema([dg.TableColumn(name) for name in names]),
    )


def _of_table(state: FarmState, step: Step, table: Table) -> dict[str, Any]:
    if table.is_partitioned:
        if table.name not in HIGHLIGHTS:  # Too large to read for this.
            return {}
        rows = state.farm.bundles.read(table).lazy()
    else:
        rows = state.farm.lake.scan(table)
    if scores.holds_scores(table):
        count = {"dagster/row_count": rows.select(pl.len()).collect().item()}
        return count | describe_scores(state, table)
    highlight = HIGHLIGHTS.get(table.name, ANY_TABLE)
    is_brief = table.is_internal and not table.part_of
    found = _highlighted(rows, highlight, _ROWS_OF_ANY_TABLE if is_brief else _ROWS)
    if not found["dagster/row_count"] and (lacking := _inputs_not_built(state, step)):
        found["inputs that could not be built"] = ", ".join(lacking)
    return found


def _highlighted(rows: pl.LazyFrame, highlight: Highlight, most: int) -> dict[str, Any]:
    figures = rows.select(pl.len().alias("dagster/row_count"), **highlight.figures)
    numbers, shown = pl.collect_all([figures, highlight.rows(rows).head(most)])
    known = {
        name: round(value, 4)
        for name, value in numbers.row(0, named=True).items()
        if value is not None and math.isfinite(value)
    }
    return known | {highlight.title: as_table(shown, most)}


def _inputs_not_built(state: FarmState, step: Step) -> list[str]:
    return [
        parent.writes[0].name
        for parent in state.graph.parents(step)
        if all(receipt.state == "skipped" for receipt in state.receipts(parent).values())
    ]


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case float():
            return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
        case list():
            return ", ".join(map(_cell, value))[:_LONGEST_TEXT]
    return str(value).removesuffix(":00+00:00")[:_LONGEST_TEXT]
