"""`turbine-dag sql`."""

import shutil
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from turbine_dag.cli.run import FarmArgument
from turbine_dag.errors import InputError

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

_SHOWN_ROWS = 100
_BATCH_ROWS = 100_000


def sql(
    folder: FarmArgument,
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One SELECT. Try: 'show tables'")],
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
        else:
            width = shutil.get_terminal_size((200, 0)).columns
            result.show(max_rows=_SHOWN_ROWS, max_width=width, max_col_width=width)
    except duckdb.Error as error:
        raise InputError(str(error)) from None


def _print_csv(result: "DuckDBPyRelation") -> None:
    import polars as pl

    from turbine_dag.spreadsheet import write_csv

    batches = result.to_arrow_reader(_BATCH_ROWS)
    try:
        write_csv(pl.DataFrame(batches.schema.empty_table()), sys.stdout)
        for batch in batches:
            write_csv(pl.DataFrame(batch), sys.stdout, header=False)
    except pl.exceptions.PolarsError as error:
        raise InputError(str(error)) from None
