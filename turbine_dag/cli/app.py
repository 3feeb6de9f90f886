"""The command line: which commands exist, and how their errors reach the user."""

import sys

import typer

from turbine_dag.cli.acknowledge import acknowledge
from turbine_dag.cli.init import init
from turbine_dag.cli.read import read
from turbine_dag.cli.run import demo, run, ui
from turbine_dag.cli.simulate import simulate
from turbine_dag.cli.sql import sql
from turbine_dag.cli.upkeep import backfill, cluster, forget
from turbine_dag.errors import InputError

app = typer.Typer(
    help="Say which wind turbine and component to inspect next, from SCADA exports and alarm logs.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Rich's help shows every flag as if it took a "<bool>".
    pretty_exceptions_enable=False,
)
for command in demo, init, run, ui, sql, acknowledge, read, simulate, backfill, forget, cluster:
    app.command()(command)


def main() -> None:
    try:
        app()
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:  # A full disk or a read-only folder.
        sys.exit(f"Error: {error}. Nothing half-written was kept: mend the cause and run again.")
