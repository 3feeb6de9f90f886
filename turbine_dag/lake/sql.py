"""DuckDB views over the lake's Parquet files. They take no lock, so a run may write meanwhile."""

import glob
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import duckdb

from turbine_dag.errors import InputError

OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
_PARTITIONS = "turbine=*/month=*/data.parquet"
_WORD = re.compile(rb'"?\w+"?|.', re.DOTALL)
_MAY_LIST_TABLES = {"from", "show", "describe", "desc", "summarize", "pragma", "table", "pivot"}
_SQL_FROM_TEXT = {"query", "json_execute_serialized_sql"}

_Files = Sequence[Path | str]


def quote_text(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def select_from(files: Iterable[Path | str], columns: str = "union_by_name=true") -> str:
    """SQL that selects the rows of Parquet files. A Path is one file, and text is a pattern."""
    patterns = (_as_pattern(file) if isinstance(file, Path) else file for file in files)
    listed = ", ".join(map(quote_text, patterns))
    return f"from read_parquet([{listed}], hive_partitioning=false, {columns})"


def run_query(lake: Path, sql: str) -> duckdb.DuckDBPyRelation:
    """Run one query over the lake's tables. It can write nothing, and read nothing else."""
    connection = duckdb.connect(config=dict(OFFLINE))
    connection.execute("set TimeZone = 'UTC'; set temp_directory = ''")
    connection.execute("set parquet_metadata_cache = true")
    if not _only_reads(connection, sql):
        raise InputError(
            "`sql` is read-only and takes one query. Give it a single SELECT, PIVOT or EXPLAIN."
        )
    connection.execute(
        f"set allowed_directories = [{quote_text(lake)}, {quote_text(glob.escape(str(lake)))}]"
    )
    connection.execute("set enable_external_access = false; set lock_configuration = true")
    # Opening a table reads every file's footer, so first try with only those in the query.
    stored = _stored_tables(lake)
    named = {name: files for name, files in stored.items() if name in sql.lower()}
    if named or _MAY_LIST_TABLES.isdisjoint(word for word, _ in _tokens(sql)):
        _create_views(connection, named)
        with suppress(duckdb.CatalogException):
            return connection.sql(sql)
    _create_views(connection, {name: stored[name] for name in stored.keys() - named.keys()})
    _register_empty_tables(connection, but=stored)
    return connection.sql(sql)


def _as_pattern(file: Path) -> str:
    return str(file) if _defies_patterns(file) else glob.escape(str(file))


def _defies_patterns(path: Path) -> bool:
    """DuckDB splits a pattern at a backslash in a name, finds nothing, then takes it literally."""
    return "\\" in path.as_posix()


def _only_reads(connection: duckdb.DuckDBPyConnection, sql: str) -> bool:
    """DuckDB may write wherever it may read, so the lake's safety rests on this."""
    statements = connection.extract_statements(sql)
    if len(statements) != 1:
        return False
    tokens = _tokens(sql)
    words = [word for word, _ in tokens]
    # A SELECT can hold a COPY: in its WITH clause, or in text that a function runs.
    if any(name in _SQL_FROM_TEXT and after == "(" for name, after in pairwise(words)) or any(
        words[at : at + 2] == ["(", "copy"] and before in ("as", "materialized")
        for at, before in enumerate(words, 1)
    ):
        return False
    if statements[0].type == duckdb.StatementType.SELECT:
        return True
    # A PIVOT has the same type whatever surrounds it, and EXPLAIN ANALYZE runs what it explains.
    # Either is a query if it can stand as a subquery.
    start = _after_explain(words)
    end = next((offset for word, offset in tokens[start:] if word == ";"), None)
    try:
        connection.extract_statements(f"from ({sql.encode()[tokens[start][1] : end].decode()}\n)")
    except duckdb.ParserException:
        return False
    return True


def _tokens(sql: str) -> list[tuple[str, int]]:
    """Each word or sign in lower case, with its offset in bytes. Comments are left out."""
    text = sql.encode()
    found = [(at, kind) for at, kind in duckdb.tokenize(sql) if kind != duckdb.token_type.comment]
    words = (_WORD.match(text, at) for at, _ in found)
    return [(word[0].decode("latin-1").strip('"').lower(), word.start()) for word in words if word]


def _after_explain(words: list[str]) -> int:
    """Where the statement starts in `explain analyze (format json) …`."""
    if words[0] != "explain":
        return 0
    start = 2 if words[1] in ("analyze", "analyse") else 1
    has_options = words[start] == "(" and words[start + 1] in ("analyze", "analyse", "format")
    return words.index(")", start) + 1 if has_options else start


def _stored_tables(lake: Path) -> dict[str, _Files]:
    found: dict[str, _Files] = {path.stem: [path] for path in lake.glob("*.parquet")}
    for folder in lake.glob("*"):
        if years := sorted(folder.glob("year=*.parquet")):
            found[folder.name] = years
        elif any(folder.glob(_PARTITIONS)):
            pattern = f"{glob.escape(str(folder))}/{_PARTITIONS}"
            found[folder.name] = (
                [*folder.glob(_PARTITIONS)] if _defies_patterns(lake) else [pattern]
            )
    return {name: files for name, files in found.items() if name.isidentifier()}


def _create_views(connection: duckdb.DuckDBPyConnection, tables: Mapping[str, _Files]) -> None:
    for name, files in tables.items():
        is_one_file = len(files) == 1 and isinstance(files[0], Path)
        rows = select_from(files) if is_one_file else _with_known_columns(connection, files)
        connection.execute(f'create view "{name}" as {rows}')


def _with_known_columns(connection: duckdb.DuckDBPyConnection, files: _Files) -> str:
    """Or DuckDB gathers them from every file again at each stage of a query."""
    found = connection.sql(select_from(files))
    columns = ", ".join(
        f"{name}: {{name: {name}, type: {quote_text(kind)}, default_value: null}}"
        for name, kind in zip(map(quote_text, found.columns), found.types, strict=True)
    )
    return select_from(files, f"schema=map {{{columns}}}")


def _register_empty_tables(connection: duckdb.DuckDBPyConnection, but: Container[str]) -> None:
    from turbine_dag import discovery  # Loads Polars, which takes longer than most queries.

    for name, table in discovery.tables().items():
        if name not in but:
            connection.register(name, table.empty().to_arrow())
