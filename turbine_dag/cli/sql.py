"""`turbine-dag sql`."""

import shutil
import sys
from typing import Annotated

import typer

from turbine_dag.cli.run import FarmArgument
from turbine_dag.errors import InputError

_SHOWN_ROWS = 100
_BATCH_ROWS = 100_000


def sql(
    folder: FarmArgument,
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One SELECT. Try: 'show tables'")],
    csv: Annotated[bool, typer.Option("--csv", help="Print every row, as CSV.")] = False,
) -> None:
    """Query every table and mart with DuckDB. Read-only, and works while a run writes."""
    import duckdb
    import polars as pl

    from turbine_dag.farm.folder import settings_file
    from turbine_dag.lake.sql import run_query
    from turbine_dag.lake.store import Lake
    from turbine_dag.spreadsheet import write_csv

    lake = Lake(settings_file(folder.resolve()).parent / "lake")
    lake.check_format()
    try:
        result = run_query(lake.folder, query)
        if not csv:
            width = shutil.get_terminal_size((200, 0)).columns
            result.show(max_rows=_SHOWN_ROWS, max_width=width, max_col_width=width)
            return
        batches = result.to_arrow_reader(_BATCH_ROWS)
        write_csv(pl.DataFrame(batches.schema.empty_table()), sys.stdout)
        for batch in batches:
            write_csv(pl.DataFrame(batch), sys.stdout, header=False)
    except (duckdb.Error, pl.exceptions.PolarsError) as error:
        raise InputError(str(error)) from None
