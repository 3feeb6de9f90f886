"""`turbine-dag backfill`, `forget` and `cluster`."""

from datetime import datetime
from typing import Annotated

import typer

from turbine_dag.cli.run import FarmArgument, PortOption
from turbine_dag.errors import InputError

_MONTH_OR_DAY = ["%Y-%m", "%Y-%m-%d"]


def backfill(
    folder: FarmArgument,
    turbine: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this turbine. Repeatable.")
    ] = None,
    start: Annotated[
        datetime | None,
        typer.Option(
            "--from", formats=_MONTH_OR_DAY, metavar="MONTH", help="The first month, as 2017-06."
        ),
    ] = None,
    end: Annotated[
        datetime | None,
        typer.Option("--to", formats=_MONTH_OR_DAY, metavar="MONTH", help="The last month."),
    ] = None,
) -> None:
    """Build some turbine-months again. Whatever else is out of date follows."""
    from turbine_dag.cli.update import update
    from turbine_dag.farm.folder import Farm
    from turbine_dag.ingest.tables import TURBINES
    from turbine_dag.toml_file import suggest

    farm = Farm.open(folder)
    first, last = (start or datetime.min).isoformat()[:7], (end or datetime.max).isoformat()[:7]
    if first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    known = farm.lake.read(TURBINES)["turbine"].to_list()
    for name in turbine or ():
        if known and name not in known:
            raise InputError(
                f"--turbine {name}: the farm has no such turbine. {suggest(name, known)}"
            )
    update(
        farm, rebuild=lambda p: first <= p.month <= last and (not turbine or p.turbine in turbine)
    )


def forget(
    folder: FarmArgument,
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH",
            help="Paths as `source_files` lists them, or patterns such as '*/2016/*'.",
        ),
    ],
) -> None:
    """Remove old exports' rows from the lake, for good.

    The exports must first be deleted, or moved out of the farm's sources.
    """
    from turbine_dag.cli.update import only_run, update
    from turbine_dag.farm.folder import Farm
    from turbine_dag.ingest.forgetting import forget_files
    from turbine_dag.wording import count

    farm = Farm.open(folder)
    with only_run(farm):
        for path, rows in forget_files(farm, files):
            typer.echo(f"Forgot {count(rows, 'row')} of {path}")
    update(farm)


def cluster(
    folder: FarmArgument,
    workers: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many Celery workers to start.")
    ] = 2,
    port: PortOption = 3000,
) -> None:
    """Like `ui`, but on Celery workers. It starts a private Redis and Postgres on loopback."""
    from turbine_dag.cli.launcher import serve_cluster
    from turbine_dag.farm.folder import Farm

    serve_cluster(Farm.open(folder), port, workers)
