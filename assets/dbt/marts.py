"""Our own dbt project. All its models run, whichever was asked for, on the months that changed."""

import atexit
import json
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

import polars as pl
from filelock import FileLock
from pydantic import TypeAdapter

from turbine_dag.downtime.tables import ACCOUNTED_SPANS
from turbine_dag.errors import InputError
from turbine_dag.events.spans import by_month
from turbine_dag.farm.versions import code_version, package_folder
from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.kept_months import KeptMonths
from turbine_dag.lake.marks import digest
from turbine_dag.lake.records import RecordReader
from turbine_dag.marts.settings import MartSettings
from turbine_dag.marts.tables import MARTS
from turbine_dag.tables import DOWNTIME, EVENTS, OPERATING_STATES

from ..given import Given
from ..step import Output, StepFailedError
from .errors import located, summary
from .nodes import Node, nodes_of
from .places import workplace

PACKAGE = "turbine_dag"
_TURBINE_MONTHS_AT_ONCE = 2_500
_ALL_MODELS = "build", "--exclude-resource-type", "unit_test"
_MONTHLY_MODELS = "run", "--select", "+config.materialized:incremental"
_NODES = TypeAdapter(list[Node])
_READER = RecordReader(_NODES)


def mart_nodes(farm: Path) -> list[tuple[Node, Path]]:
    if (farm / "farm.toml").exists():
        cache = farm / "cache"
    else:
        cache = Path(tempfile.mkdtemp(prefix="turbine-dag-"))
        atexit.register(shutil.rmtree, cache, ignore_errors=True)
    return [(node, _source(node)) for node in _nodes(cache)]


def build_marts(given: Given) -> Output:
    from .warehouse import built_months, connected, lay_out, note_built

    farm = given.state.farm
    warehouse = workplace(farm.cache) / "warehouse.duckdb"
    months = KeptMonths(_month_versions(given), built_months(warehouse))
    batches = _batches(months.changed["month"].to_list(), given)
    for batch in batches:
        # A month of a later batch is left as it is for now.
        kept = set(months.now["month"]) - set(batch)
        afresh = batch is batches[0] and months.same.is_empty()
        lay_out(warehouse, farm, given.step.reads, kept, afresh)
        _run(given, warehouse, _ALL_MODELS if batch is batches[-1] else _MONTHLY_MODELS)
    with connected(warehouse) as connection:
        built = {table: connection.table(table.name).pl() for table in MARTS}
        note_built(connection, months.now)
    return Output(dict(built.items()), metadata={"months built": months.changed.height})


def _batches(months: list[str], given: Given) -> list[list[str]]:
    """At least one. DuckDB's memory grows with the rows that it is given at once."""
    turbines = {partition.turbine for partition in given.partitions(OPERATING_STATES)}
    size = max(_TURBINE_MONTHS_AT_ONCE // max(len(turbines), 1), 1)
    return [months[start : start + size] for start in range(0, max(len(months), 1), size)]


def _run(given: Given, warehouse: Path, arguments: Sequence[str]) -> None:
    from . import running  # dagster-dbt takes a second or two to import.

    cache, project = given.state.farm.cache, package_folder("dbt_project")
    nodes, variables = _nodes(cache), running.variables(given.settings(MartSettings))
    error, results = running.run_dbt(project, cache / "dbt", warehouse, *arguments, *variables)
    if error:
        failed = {
            node.id: (node, located(result.message, _source(node), node.name))
            for node in nodes
            if (result := results.get(node.id)) and result.status in ("error", "fail")
        }.values()
        reasons = [f"dbt failed in {node.name}. {why}" for node, why in failed]
        raise StepFailedError(
            " ".join(reasons[:3]) or f"dbt failed: {summary(error)}",
            {node.check_name: why for node, why in failed if node.is_test},
        )


def _month_versions(given: Given) -> pl.DataFrame:
    """For each month, a fingerprint of all that the models in intermediate/ read of it."""
    parts: dict[str, list[object]] = defaultdict(list)
    for partition, version in sorted(given.state.versions(OPERATING_STATES).items()):
        parts[partition.month].append((partition.turbine, version))
    alarms = given.read(EVENTS).filter(~pl.col("is_stop")).drop_nulls("end_time")
    for name, spans in {
        "alarms": alarms.with_columns(begun="start_time"),  # Of two, the earlier keeps the time.
        "downtime": given.read(DOWNTIME).drop("hours"),
        "accounted": given.read(ACCOUNTED_SPANS),
    }.items():
        cut = by_month(spans)
        hashes = cut.group_by("month").agg(pl.struct(pl.all()).hash().sum().alias("hash"))
        for month, value in hashes.iter_rows():
            parts[month].append((name, value))
    recipe = given.state.recipe(given.step)
    versions = [(month, digest(recipe, own)) for month, own in sorted(parts.items())]
    return pl.DataFrame(versions, {"month": pl.String, "version": pl.String}, orient="row")


def _source(node: Node) -> Path:
    return package_folder("dbt_project") / node.file


def _nodes(cache: Path) -> list[Node]:
    """Parse the project once for each version, outside it: in a wheel it is in site-packages."""
    version = digest(
        code_version("dbt_project"), metadata.version("dbt-core"), list(Node.model_fields)
    )
    path = cache / f"dbt-nodes-{version}.json"
    cache.mkdir(exist_ok=True)
    with FileLock(cache / "dbt-manifest.lock"):
        if not (nodes := _READER.read(path)):
            from .running import run_dbt

            project, warehouse = (
                package_folder("dbt_project"),
                workplace(cache) / "warehouse.duckdb",
            )
            if error := run_dbt(project, cache / "dbt", warehouse, "parse").error:
                raise InputError(f"dbt cannot read {project}: {summary(error)}")
            every = nodes_of(json.loads((cache / "dbt" / "manifest.json").read_bytes()), PACKAGE)
            nodes = [node for node in every if not node.id.startswith("unit_test")]
            write_atomically(path, _NODES.dump_json(nodes))
    return nodes
