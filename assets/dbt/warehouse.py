"""The DuckDB file that dbt builds in: views of the lake, and the months kept from last time."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
from dagster_duckdb import DuckDBResource

from turbine_dag.farm.folder import Farm
from turbine_dag.lake.atomic import retrying_while_held
from turbine_dag.lake.sql import OFFLINE, select_from
from turbine_dag.schema import Table
from turbine_dag.tables import OPERATING_STATES

_NO_MONTHS = pl.DataFrame(schema={"month": pl.String, "version": pl.String})


@contextmanager
def connected(warehouse: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    resource = DuckDBResource(database=str(warehouse), connection_config=OFFLINE)
    with resource.get_connection() as connection:
        connection.execute("set TimeZone = 'UTC'")
        yield connection


def built_months(warehouse: Path) -> pl.DataFrame:
    """What `note_built` recorded; nothing if the last build failed, or the file is damaged."""
    with suppress(duckdb.Error):
        if warehouse.exists():
            # Not `connected`, which would try a damaged file again for nearly two minutes.
            with duckdb.connect(warehouse, config=dict(OFFLINE)) as connection:
                return connection.table("lake.built_months").pl()
    return _NO_MONTHS


def note_built(connection: duckdb.DuckDBPyConnection, versions: pl.DataFrame) -> None:
    connection.from_arrow(versions.cast(_NO_MONTHS.schema).to_arrow()).create("lake.built_months")


def lay_out(
    warehouse: Path,
    farm: Farm,
    tables: Iterable[Any],
    kept: Collection[str] = (),
    afresh: bool = True,
) -> None:
    """A view of each table in the `lake` schema, beside what dbt has built unless `afresh`."""
    warehouse.parent.mkdir(parents=True, exist_ok=True)
    for file in warehouse.parent.glob(f"{warehouse.name}*") if afresh else ():
        if file.is_file():  # A killed dbt may leave a folder of what it had spilled.
            retrying_while_held(file.unlink)
    with connected(warehouse) as connection:
        connection.execute("begin; drop schema if exists lake cascade; create schema lake")
        connection.execute(
            "create table lake.kept_months as "
            "select strptime(unnest(?::varchar[]), '%Y-%m') as month_start",
            [list(kept)],
        )
        for table in tables:
            connection.from_arrow(table.empty().to_arrow()).create(f"lake.no_{table.name}")
            # The empty table supplies the columns of a table that the farm lacks.
            select = f"from lake.no_{table.name}"
            if files := _files_of(farm, table, kept if table is OPERATING_STATES else ()):
                select += f" union all by name {select_from(files)}"
            connection.execute(f"create view lake.{table.name} as {select}")
        connection.execute("commit")


def _files_of(farm: Farm, table: Table, but: Collection[str]) -> list[Path]:
    if not table.is_partitioned:
        return farm.lake.whole_files(table)
    if table.has_signals and not table.is_summary:  # A bundle would double the lake's size.
        return [farm.lake.path(table, partition) for partition in farm.lake.partitions(table)]
    return [path for path in farm.bundles.files(table) if path.stem not in but]
