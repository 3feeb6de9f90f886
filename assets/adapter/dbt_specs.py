"""dbt's models as Dagster assets, and its tests as their checks."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import dagster as dg

from turbine_dag.lake.store import WHOLE_FARM
from turbine_dag.schema import Table

from ..dbt.nodes import Node
from ..staleness.declaration import Step
from ..staleness.state import FarmState
from .scope import Scope
from .showing.checks import Check, Verdict
from .showing.links import links
from .showing.metadata import column_schema


def dbt_specs(
    scope: Scope, step: Step, nodes: Sequence[tuple[Node, Path]]
) -> tuple[list[dg.AssetSpec], list[Check]]:
    """A test of something that is not among `nodes` is shown on the step's main asset."""
    tables = {table.name: table for table in step.writes if isinstance(table, Table)}
    models = {node.name: (node, file) for node, file in nodes if not node.is_test}
    specs = [
        dg.AssetSpec(
            scope.key(name),
            deps=[scope.key(parent) for parent in node.parents],
            description=_description(node),
            kinds={"dbt", "duckdb"},
            metadata=links(scope, step, file)
            | (column_schema(tables[name]) if name in tables else _columns(node)),
        )
        for name, (node, file) in models.items()
    ]
    tests = {
        node.check_name: Check(
            node.tested if node.tested in models else step.writes[0].name,
            node.check_name,
            node.description or f"A dbt test of {', '.join(node.parents)}.",
            partial(_as_recorded, step, node),
        )
        for node, _ in nodes
        if node.is_test
    }
    return specs, list(tests.values())


def _description(node: Node) -> str:
    words = node.description or f"From {node.file}."
    return f"{words}\n\n```sql\n{node.sql}\n```" if node.sql else words


def _columns(node: Node) -> dict[str, dg.TableSchema]:
    columns = [dg.TableColumn(name, "?", words) for name, words in node.columns.items()]
    return {"dagster/column_schema": dg.TableSchema(columns)} if columns else {}


def _as_recorded(step: Step, test: Node, state: FarmState) -> Verdict:
    receipt = state.receipts(step).get(WHOLE_FARM)
    problem = receipt.failed_checks.get(test.check_name) if receipt else None
    return Verdict(problem, is_error=test.is_blocking)
