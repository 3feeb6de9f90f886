"""DuckDB views over the lake's Parquet files. They take no lock, so a run may write meanwhile."""

import glob
from collections.abc import Iterable
from pathlib import Path

import duckdb

from turbine_dag import discovery
from turbine_dag.errors import InputError

OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def quote_text(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def table_query(lake: Path, name: str) -> str | None:
    """SQL that selects a stored table, or None if the lake holds no file of it."""
    root = glob.escape(str(lake))
    if (lake / f"{name}.parquet").exists():
        return f"from read_parquet({quote_text(f'{root}/{name}.parquet')}, hive_partitioning=false)"
    if any((lake / name).glob("*/*/data.parquet")):
        files = quote_text(f"{root}/{name}/*/*/data.parquet")
        return f"from read_parquet({files}, hive_partitioning=false, union_by_name=true)"
    return None


def run_query(lake: Path, sql: str) -> duckdb.DuckDBPyRelation:
    """Run one SELECT over the lake's tables. It can write nothing, and read nothing else."""
    connection = duckdb.connect(config=dict(OFFLINE))
    connection.execute("set TimeZone = 'UTC'; set temp_directory = ''")
    statements = connection.extract_statements(sql)
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise InputError("`sql` is read-only and takes one query. Give it a single SELECT.")
    _create_views(connection, lake, _tables_meant(sql))
    connection.execute(
        f"set allowed_directories = [{quote_text(lake)}, {quote_text(glob.escape(str(lake)))}]"
    )
    connection.execute("set enable_external_access = false; set lock_configuration = true")
    return connection.sql(sql)


def _tables_meant(sql: str) -> Iterable[str]:
    """Opening a partitioned table reads every file's footer, so open only those in the query."""
    names = list(discovery.tables())
    return [name for name in names if name in sql.lower()] or names


def _create_views(connection: duckdb.DuckDBPyConnection, lake: Path, names: Iterable[str]) -> None:
    for name in names:
        if select := table_query(lake, name):
            connection.execute(f'create view "{name}" as {select}')
        else:
            connection.register(name, discovery.tables()[name].empty().to_arrow())
