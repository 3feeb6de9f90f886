"""The command line: which commands exist, and how their errors reach the user."""

import io
import sys

import typer

from turbine_dag.cli.acknowledge import acknowledge
from turbine_dag.cli.init import init
from turbine_dag.cli.monitoring import status, test_message
from turbine_dag.cli.read import read
from turbine_dag.cli.run import demo, run, ui
from turbine_dag.cli.simulate import simulate
from turbine_dag.cli.sql import sql
from turbine_dag.cli.taxonomy import taxonomy
from turbine_dag.cli.upkeep import backfill, cluster, forget
from turbine_dag.errors import InputError

app = typer.Typer(
    help="Say which wind turbine and component to inspect next, from SCADA exports and alarm logs.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Rich's help shows every flag as if it took a "<bool>".
    pretty_exceptions_enable=False,
)
for command in (
    *(demo, init, run, ui, status, sql, acknowledge, taxonomy, read, simulate),
    *(backfill, forget, test_message, cluster),
):
    app.command()(command)


def main() -> None:
    _print_any_character()
    try:
        app()
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:  # A full disk or a read-only folder.
        sys.exit(f"Error: {error}. Nothing half-written was kept: mend the cause and run again.")


def _print_any_character() -> None:
    """Windows gives files and pipes a code page such as cp1252, which lacks most characters.

    They get UTF-8, so that nothing is lost. A terminal shows ? for what it cannot.
    """
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
