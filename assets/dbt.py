"""Runs dbt over the lake. DuckDB holds only what can be rebuilt; the marts go to Parquet."""

import atexit
import io
import os
import shutil
import sysconfig
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import dagster as dg
from dagster_dbt import DagsterDbtTranslator, DbtCliResource, dbt_assets
from dagster_duckdb import DuckDBResource
from filelock import FileLock
from packaging.version import Version

from turbine_dag.farm.folder import Farm
from turbine_dag.farm.versions import code_version, package_folder
from turbine_dag.lake.atomic import retrying_while_held, write_atomically
from turbine_dag.lake.marks import digest
from turbine_dag.lake.sql import OFFLINE, select_from
from turbine_dag.lake.store import WHOLE_FARM
from turbine_dag.marts.settings import MartSettings
from turbine_dag.marts.tables import MARTS
from turbine_dag.schema import Table

from .build import build, progress, record_failure, step_lock
from .factory import column_schema, schema_check, schema_result
from .resources import ONLY_STALE_TAG, FarmResource
from .state import FarmState
from .step import Step

_WAREHOUSE_VARIABLE = "TURBINE_DAG_WAREHOUSE"
_MARTS = {table.name: table for table in MARTS}


def warehouse(farm: Farm) -> DuckDBResource:
    return DuckDBResource(database=str(_warehouse_file(farm.cache)), connection_config=OFFLINE)


def define_marts(step: Step) -> Sequence[dg.AssetsDefinition]:
    @dbt_assets(manifest=_manifest(), name=step.name, dagster_dbt_translator=_Translator())
    def marts(context: dg.AssetExecutionContext, farm: FarmResource):  # type: ignore[no-untyped-def]
        state = farm.state_for(context)
        if ONLY_STALE_TAG not in context.run.tags or state.stale(step):
            with step_lock(state, step, "dbt"):
                yield from _build_marts(context, state, step)

    @dg.multi_asset_check(
        name="mart_schemas", specs=[schema_check(t) for t in MARTS], can_subset=True
    )
    def schemas(context: dg.AssetCheckExecutionContext, farm: FarmResource):  # type: ignore[no-untyped-def]
        lake = farm.state().farm.lake
        for key in context.selected_asset_check_keys:
            table = _MARTS[key.asset_key.path[0]]
            yield schema_result(table, table.violations(lake.read(table)))

    return [marts, schemas]


class _Translator(DagsterDbtTranslator):
    def get_asset_spec(
        self, manifest: Mapping[str, Any], unique_id: str, project: Any
    ) -> dg.AssetSpec:
        spec = super().get_asset_spec(manifest, unique_id, project)
        table = _MARTS.get(spec.key.path[-1])
        return spec.replace_attributes(group_name="marts").merge_attributes(
            metadata=column_schema(table) if table else {}
        )


class _OfflineDbt(DbtCliResource):
    """dagster-dbt runs `dbt --version`, which asks the internet for the latest release, and opens
    the warehouse for row counts that we do not use. It has no setting for either."""

    @cached_property
    def _cli_version(self) -> Version:
        return Version(metadata.version("dbt-core"))

    def _initialize_dbt_core_adapter(self, args: Sequence[str]) -> None:  # type: ignore[override]
        return None


def _dbt(cache: Path) -> DbtCliResource:
    os.environ[_WAREHOUSE_VARIABLE] = str(_warehouse_file(cache))
    os.environ["DO_NOT_TRACK"] = "1"  # Outranks every other setting of dbt's telemetry.
    project = str(package_folder("dbt_project"))
    beside_python = shutil.which("dbt", path=sysconfig.get_path("scripts"))
    return _OfflineDbt(
        project_dir=project, profiles_dir=project, dbt_executable=beside_python or "dbt"
    )


def _warehouse_file(cache: Path) -> Path:
    """dbt and DuckDB cut a path at # or ?, so a farm named so has it among the temporary files."""
    if set(str(cache)).isdisjoint("#?"):
        return cache / "warehouse.duckdb"
    prefix, pointer = f"turbine-dag-{digest(cache)}-", cache / "warehouse-folder"
    folder = Path(pointer.read_text("utf-8") if pointer.exists() else "")
    if not (folder.name.startswith(prefix) and folder.is_dir()):
        folder = Path(tempfile.mkdtemp(prefix=prefix))
        write_atomically(pointer, str(folder))
    return folder / "warehouse.duckdb"


def _manifest() -> Path:
    """Parse the project once for each version, outside it: in a wheel it is in site-packages."""
    folder = Path(FarmResource.from_environment().folder)
    if (folder / "farm.toml").exists():
        cache = folder / "cache"
    else:
        cache = Path(tempfile.mkdtemp(prefix="turbine-dag-"))
        atexit.register(shutil.rmtree, cache, ignore_errors=True)
    version = digest(code_version("dbt_project"), metadata.version("dbt-core"))
    manifest = cache / f"dbt-manifest-{version}.json"
    cache.mkdir(exist_ok=True)
    with FileLock(cache / "dbt-manifest.lock"):
        if not manifest.exists():
            _dbt(cache).cli(
                ["parse", "--quiet", "--log-level-file", "none"], target_path=cache / "dbt"
            ).wait()
            write_atomically(manifest, (cache / "dbt" / "manifest.json").read_bytes())
    return manifest


def _build_marts(context: dg.AssetExecutionContext, state: FarmState, step: Step) -> Iterator[Any]:
    started = time.perf_counter()
    progress.info("%s", step.name)
    fingerprints = state.fingerprints(step)
    if context.is_subset:  # The other marts may be out of date.
        fingerprints = {WHOLE_FARM: "some marts"}
    else:
        for file in _warehouse_file(state.farm.cache).parent.glob("warehouse.duckdb*"):
            if file.is_file():  # A killed dbt may leave a folder of what it had spilled.
                retrying_while_held(file.unlink)
    _create_lake_views(state.farm, step)
    arguments = [
        "build",
        "--no-use-colors",
        "--log-level-file",
        "none",
        "--exclude-resource-type",
        "unit_test",
    ]
    if (settings := state.farm.settings(MartSettings)) != MartSettings():
        arguments += ["--vars", settings.model_dump_json()]
    cache = state.farm.cache
    invocation = _dbt(cache).cli(
        arguments, context=context, target_path=cache / "dbt", raise_on_error=False
    )
    # The events wait until the marts are in the lake, where later steps will look for them.
    with redirect_stdout(io.StringIO()) as output:
        events = list(invocation.stream())
    context.log.info(output.getvalue())
    if error := invocation.get_error():
        record_failure(state, step, fingerprints, error)
        yield from (event for event in events if isinstance(event, dg.AssetCheckResult))
        raise error
    build(state, step, fingerprints)
    progress.info("%s", step.name, extra={"seconds": time.perf_counter() - started})
    yield from events


def _create_lake_views(farm: Farm, step: Step) -> None:
    with warehouse(farm).get_connection() as connection:
        connection.execute("drop schema if exists lake cascade; create schema lake")
        for table in step.reads:
            assert isinstance(table, Table)
            connection.from_arrow(table.empty().to_arrow()).create(f"lake.no_{table.name}")
            # The empty table supplies the columns of a table that the farm lacks.
            select = f"from lake.no_{table.name}"
            if files := _files_of(farm, table):
                select += f" union all by name {select_from(files)}"
            connection.execute(f"create view lake.{table.name} as {select}")


def _files_of(farm: Farm, table: Table) -> list[Path]:
    if table.is_partitioned:
        return list(farm.bundles.files(table))
    return [path for path in [farm.lake.path(table)] if path.exists()]
