"""The checks of a step's assets, each judged on the whole of what is stored.

Dagster's partitioned checks lose their partition in a run of several, so none is used. A check
names the turbines and months that fail it instead.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import polars as pl
import polars.selectors as cs

from turbine_dag.lake.receipts import Receipt
from turbine_dag.schema import Table
from turbine_dag.tables import MONTH_FORMAT
from turbine_dag.watchlist.status import StepOutcome, analysis_status
from turbine_dag.wording import count, first_few

from ...given import Given
from ...staleness.declaration import Step, WarningCheck
from ...staleness.state import FarmState
from .metadata import as_table

SCHEMA, COMPLETE = "schema", "complete"
NO_PARTITIONS = "No turbine has the data for it. `source_files` shows what was loaded."
_EXAMPLES = 20


@dataclass(frozen=True)
class Verdict:
    problem: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    is_error: bool = False


@dataclass(frozen=True)
class Check:
    asset: str
    name: str
    description: str
    judge: Callable[[FarmState], Verdict]
    is_blocking: bool = False


def checks_of(step: Step) -> Iterator[Check]:
    main = step.writes[0].name
    description = "All of it could be built. If not, this says what is missing or what failed."
    yield Check(main, COMPLETE, description, partial(_completeness, step))
    description = "The values meet the table's Pandera schema. If not, nothing is written."
    for table in step.writes:
        if isinstance(table, Table):  # What is stored passed it on its way there.
            yield Check(table.name, SCHEMA, description, lambda _: Verdict(), is_blocking=True)
    for warning in step.warnings:
        yield Check(main, warning.name, warning.description, partial(_warning, step, warning))


def why_not_built(receipt: Receipt | None, asset: str) -> str | None:
    if receipt is None:
        return NO_PARTITIONS
    if receipt.failed:
        return receipt.failed.get(asset)
    if receipt.state in ("skipped", "failed"):
        return receipt.reason
    if asset not in receipt.outputs:
        return str(receipt.reason or receipt.metadata.get("verdict") or "Its step made none.")
    return None


def findings(found: pl.DataFrame) -> Verdict:
    """A warning if there are any rows, which names their turbines and months."""
    if found.is_empty():
        return Verdict(metadata={"findings": 0})
    problem, times = count(found.height, "finding"), found.select(cs.temporal()).columns
    if times and "month" not in found.columns:
        dated = found.with_columns(month=pl.col(times[0]).dt.to_string(MONTH_FORMAT))
    else:
        dated = found
    metadata: dict[str, Any] = {"findings": found.height}
    if "turbine" in found.columns:
        months = pl.col("month") if "month" in dated.columns else pl.lit(None, pl.String)
        places = (
            dated.select("turbine", month=months.cast(pl.String))
            .group_by("turbine")
            .agg(months=pl.col("month").drop_nulls().unique().sort())
            .sort("turbine")
        )
        named = [f"{t} ({first_few(m, 4)})" if m else str(t) for t, m in places.iter_rows()]
        problem += f": {first_few(named)}"
        joined = places.with_columns(pl.col("months").list.join(" "))
        metadata["where"] = "; ".join(f"{t} {m}".strip() for t, m in joined.iter_rows())
    if "month" in dated.columns:
        found = found[dated["month"].arg_sort(descending=True)]
    return Verdict(f"{problem}.", metadata | {"examples": as_table(found, _EXAMPLES)})


def _completeness(step: Step, state: FarmState) -> Verdict:
    outcomes = [
        StepOutcome("", r.state, r.reason, p.turbine) for p, r in state.receipts(step).items()
    ]
    if not outcomes:
        return Verdict(NO_PARTITIONS)
    _, standing, reason = analysis_status(outcomes).row(0)
    return Verdict(None if standing == "ok" else reason, is_error=standing == "failed")


def _warning(step: Step, warning: WarningCheck, state: FarmState) -> Verdict:
    table, farm = warning.table, state.farm
    rows = farm.bundles.read(table) if table.is_summary else farm.lake.read(table)
    return findings(warning.find(rows, Given(state, step)))
