"""`turbine-dag sql`."""

import shutil
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from turbine_dag.cli.run import FarmArgument
from turbine_dag.errors import InputError

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation
    from duckdb.sqltypes import DuckDBPyType

_SHOWN_ROWS = 100
_BATCH_ROWS = 100_000
_SIMPLE_TYPES = {
    *("boolean", "varchar", "enum", "time", "float", "double", "decimal"),
    *(
        f"{sign}{size}"
        for sign in ("", "u")
        for size in ("tinyint", "smallint", "integer", "bigint")
    ),
}
_PLAN = ["explain_key", "explain_value"]


def sql(
    folder: FarmArgument,
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One query. Try: 'show tables'")],
    csv: Annotated[bool, typer.Option("--csv", help="Print every row, as CSV.")] = False,
) -> None:
    """Query every table and mart with DuckDB. Read-only, and works while a run writes."""
    import duckdb

    from turbine_dag.farm.location import lake_folder
    from turbine_dag.lake.sql import run_query

    try:
        result = run_query(lake_folder(folder.resolve()), query)
        if csv:
            _print_csv(result)
        elif result.columns == _PLAN:
            print(*(plan for _, plan in result.fetchall()), sep="\n")
        else:
            width = shutil.get_terminal_size((200, 0)).columns
            # DuckDB hides a column that may be as wide as the terminal, and wraps a narrower one.
            result.show(max_rows=_SHOWN_ROWS, max_width=width, max_col_width=width // 4)
    except duckdb.Error as error:
        raise InputError(str(error)) from None


def _print_csv(result: "DuckDBPyRelation") -> None:
    import polars as pl

    from turbine_dag.spreadsheet import write_csv

    # Columns go by their place, and the names are written as a row, since they may repeat.
    names = pl.DataFrame([result.columns], orient="row")
    columns = (f'{_for_csv(f"#{n}", kind)} as "{n}"' for n, kind in enumerate(result.types, 1))
    batches = result.project(", ".join(columns)).to_arrow_reader(_BATCH_ROWS)
    try:
        write_csv(names, sys.stdout.buffer, header=False)
        for batch in batches:
            write_csv(pl.DataFrame(batch), sys.stdout.buffer, header=False)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError(str(error)) from None


def _for_csv(column: str, kind: "DuckDBPyType") -> str:
    """What Polars cannot write is written in DuckDB's own words."""
    simple = kind.child if kind.id == "list" else kind
    is_simple = simple.id in _SIMPLE_TYPES or simple.id.startswith("timestamp")
    return column if is_simple else f"{column}::varchar"
