"""The command line: which commands exist, and how their errors reach the user."""

import sys

import typer

from turbine_dag.errors import InputError

app = typer.Typer(
    help="Say which wind turbine and component to inspect next, from SCADA exports and alarm logs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def main() -> None:
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
