"""The step that builds a farm's own dbt models. Each fails alone, and keeps its last table."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from turbine_dag.additions.dbt_files import FOLDER
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.tables import INPUT_NOTES
from turbine_dag.lake.store import WHOLE_FARM
from turbine_dag.marts.settings import MartSettings
from turbine_dag.schema import Table
from turbine_dag.tables import ANALYSIS_STATUS

from ..given import Given
from ..staleness.graph import Graph
from ..step import Asset, Files, Output, Step, StepFailedError
from .errors import located, summary
from .farm_project import Parsed, holding, model_name, own_warehouse, parsed, project_folder
from .nodes import Node

if TYPE_CHECKING:
    from .running import Result

PROJECT = Files("farm_models", "The farm's dbt/ folder as a whole, and its tests of our tables.")


def farm_models_step(farm: Farm, graph: Graph) -> Step:
    """`graph` has every other step."""
    tables = {
        asset.name: asset
        for step in graph.steps
        for asset in step.writes
        # Those two say how this step went.
        if isinstance(asset, Table) and asset not in (ANALYSIS_STATUS, INPUT_NOTES)
    }
    taken = {*graph.asset_names, PROJECT.name, "parsed", "receipts"}
    project = _with_known_parents(parsed(farm, tables, taken), tables)
    models = _models(project, taken)
    assets = {name: Files(name, node.description) for name, node in models.items()}

    def farm_models(given: Given) -> Output:
        """Build and test the farm's own dbt models, and copy them into the lake."""
        with holding(given.state.farm, tables, taken) as now:
            return _build(given, now, assets)

    def dbt_nodes(_: Path) -> list[tuple[Node, Path]]:
        tests = [node for node in project.nodes if node.is_test]
        tested = sorted({p for test in tests if test.tested not in models for p in test.parents})
        whole = Node(
            id="", name=PROJECT.name, file="", description=PROJECT.description, parents=tested
        )
        nodes = [*models.values(), whole, *tests]
        return [(node, _origin(farm, project, node)) for node in nodes]

    reads = [tables[name] for name in sorted({s for node in project.nodes for s in node.sources})]
    return Step(
        farm_models,
        group=PROJECT.name,
        writes=[PROJECT, *assets.values()],
        reads=reads,
        settings=[MartSettings],
        analysis=PROJECT.name,
        inputs=lambda state: {WHOLE_FARM: (farm.dbt_version, list(map(state.version, reads)))},
        dbt_nodes=dbt_nodes,
    )


def _with_known_parents(project: Parsed, tables: Mapping[str, Table]) -> Parsed:
    """A source that the farm declares itself is no asset."""
    nodes = [
        node.model_copy(
            update={
                "sources": [name for name in node.sources if name in tables],
                "parents": [p for p in node.parents if p in tables or p not in node.sources],
            }
        )
        for node in project.nodes
    ]
    return project.model_copy(update={"nodes": nodes})


def _models(project: Parsed, taken: set[str]) -> dict[str, Node]:
    """One that dbt could not read stays in the graph, where it fails."""
    unread = {
        name: Node(id="", name=name, file=file, description="dbt could not read it.")
        for file in project.left_out
        if (name := model_name(file))
        and name not in taken
        and name.isidentifier()
        and name.isascii()
        and not name.startswith(("stg_", "int_"))
    }
    return unread | {node.name: node for node in project.nodes if not node.is_test}


def _origin(farm: Farm, project: Parsed, node: Node) -> Path:
    return farm.folder / FOLDER / project.origins.get(node.file, "")


def _build(given: Given, project: Parsed, assets: Mapping[str, Files]) -> Output:
    import duckdb
    import pyarrow.parquet as pq

    from . import running
    from .warehouse import connected, lay_out

    farm, folder = given.state.farm, project_folder(given.state.farm)
    warehouse, results = own_warehouse(farm), dict[str, running.Result]()
    lay_out(warehouse, farm, given.step.reads)
    if project.nodes:
        arguments = ["build", "--select", f"+package:{project.package}"]
        arguments += running.variables(given.settings(MartSettings))
        error, results = running.run_dbt(folder, folder / "target", warehouse, *arguments)
        if error and not results:
            raise StepFailedError(f"{farm.folder / FOLDER}: {summary(error)}")
    failed, failed_checks = _failures(farm, project, results, assets)
    made: dict[Asset, Any] = {PROJECT: {}}
    relations = {node.name: node.relation for node in project.nodes if not node.is_test}
    with connected(warehouse) as connection:
        for name, asset in assets.items():
            path = f"lake/{name}.parquet"
            if name not in failed:
                try:  # A view's errors in its values come only now.
                    rows = connection.sql(f"from {relations[name]}").to_arrow_table()
                    pq.write_table(rows, content := io.BytesIO())
                    made[asset] = {path: content.getvalue()}
                except duckdb.Error as error:
                    node = next(node for node in project.nodes if node.name == name)
                    failed[name] = located(str(error), _origin(farm, project, node))
            if name in failed and (farm.folder / path).exists():
                made[asset] = {path: (farm.folder / path).read_bytes()}
    return Output(
        made, metadata={"models": len(assets)}, failed=failed, failed_checks=failed_checks
    )


def _failures(
    farm: Farm, project: Parsed, results: "Mapping[str, Result]", assets: Mapping[str, Files]
) -> tuple[dict[str, str], dict[str, str]]:
    """Why each asset was not built, and why each test did not pass."""
    failed: dict[str, str] = {}
    failed_checks: dict[str, str] = {}

    def blame(name: str | None, why: str) -> None:
        name = name if name and name in assets else PROJECT.name
        failed[name] = f"{failed[name]} {why}" if name in failed else why

    built = {node.name for node in project.nodes}
    for file, why in project.left_out.items():
        blame(None if model_name(file) in built else model_name(file), why)
    for node in project.nodes:
        status, message = results.get(node.id, ("skipped", ""))
        if status in ("success", "pass"):
            continue
        place = _origin(farm, project, node)
        if status == "skipped":
            why = f"{node.name} was left out, since something that it needs failed."
        else:
            words = f"{node.name} failed. {message}" if node.is_test else message
            why = located(words, place, "" if place.suffix == ".sql" else node.tested or "")
        if not node.is_test:
            if status != "skipped" or node.name not in failed:
                blame(node.name, why)
            continue
        failed_checks[node.check_name] = why
        if status in ("error", "fail"):
            blame(node.tested, why)
    gone = {name: f"{name} is gone." for name in assets.keys() - built - set(failed)}
    return failed | gone, failed_checks
