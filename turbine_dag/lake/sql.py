"""DuckDB views over the lake's Parquet files. They take no lock, so a run may write meanwhile."""

import glob
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import duckdb

from turbine_dag.errors import InputError

OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
_PARTITIONS = "turbine=*/month=*/data.parquet"


def quote_text(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def select_from(files: Iterable[Path | str]) -> str:
    """SQL that selects the rows of Parquet files. A Path is one file, and text is a pattern."""
    patterns = (glob.escape(str(file)) if isinstance(file, Path) else file for file in files)
    listed = ", ".join(map(quote_text, patterns))
    return f"from read_parquet([{listed}], hive_partitioning=false, union_by_name=true)"


def run_query(lake: Path, sql: str) -> duckdb.DuckDBPyRelation:
    """Run one SELECT over the lake's tables. It can write nothing, and read nothing else."""
    connection = duckdb.connect(config=dict(OFFLINE))
    connection.execute("set TimeZone = 'UTC'; set temp_directory = ''")
    statements = connection.extract_statements(sql)
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise InputError("`sql` is read-only and takes one query. Give it a single SELECT.")
    connection.execute(
        f"set allowed_directories = [{quote_text(lake)}, {quote_text(glob.escape(str(lake)))}]"
    )
    connection.execute("set enable_external_access = false; set lock_configuration = true")
    # Opening a table reads every file's footer, so first try with only those in the query.
    stored = _stored_tables(lake)
    if named := {name: files for name, files in stored.items() if name in sql.lower()}:
        _create_views(connection, named)
        with suppress(duckdb.CatalogException):
            return connection.sql(sql)
    _create_views(connection, {name: stored[name] for name in stored.keys() - named.keys()})
    _register_empty_tables(connection, but=stored)
    return connection.sql(sql)


def _stored_tables(lake: Path) -> dict[str, Path | str]:
    partitioned = (folder for folder in lake.glob("*") if any(folder.glob(_PARTITIONS)))
    found: dict[str, Path | str] = {path.stem: path for path in lake.glob("*.parquet")}
    found |= {folder.name: f"{glob.escape(str(folder))}/{_PARTITIONS}" for folder in partitioned}
    return {name: files for name, files in found.items() if name.isidentifier()}


def _create_views(connection: duckdb.DuckDBPyConnection, tables: Mapping[str, Path | str]) -> None:
    for name, files in tables.items():
        connection.execute(f'create view "{name}" as {select_from([files])}')


def _register_empty_tables(connection: duckdb.DuckDBPyConnection, but: Container[str]) -> None:
    from turbine_dag import discovery  # Loads Polars, which takes longer than most queries.

    for name, table in discovery.tables().items():
        if name not in but:
            connection.register(name, table.empty().to_arrow())
