"""`turbine-dag backfill`, `forget` and `cluster`."""

from contextlib import suppress
from datetime import UTC, date, datetime, time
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
    from turbine_dag.ingest.polling import request_fetch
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
    request_fetch(farm, (first, last))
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
    kept: Annotated[
        bool,
        typer.Option(
            "--kept",
            help="Only the rows that the file, or the database, no longer holds. It may stay in "
            "its source.",
        ),
    ] = False,
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="TIME",
            help="With --kept, the first day or time in UTC, as 2017-06-01 or 2017-06-01T12:00:00.",
        ),
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="With --kept, the last day or time.")
    ] = None,
) -> None:
    """Remove old exports' rows from the lake, for good.

    Without --kept, the exports must first be deleted, or moved out of the farm's sources.
    """
    from turbine_dag.cli.update import only_run, update
    from turbine_dag.farm.folder import Farm
    from turbine_dag.ingest.forgetting import forget_files
    from turbine_dag.wording import count

    span = None
    if start or end:
        if not kept:
            raise InputError("--from and --to choose among kept rows. Add --kept.")
        span = _moment(start or "0001-01-01", time.min), _moment(end or "9999-12-31", time.max)
        if span[0] > span[1]:
            raise InputError(f"--from {start} is after --to {end}. Swap them.")
    farm = Farm.open(folder)
    with only_run(farm):
        for path, rows in forget_files(farm, files, kept, span):
            typer.echo(f"Forgot {count(rows, 'row')} of {path}")
    update(farm)


def _moment(text: str, time_of_a_bare_day: time) -> datetime:
    with suppress(ValueError):
        return datetime.combine(date.fromisoformat(text), time_of_a_bare_day, UTC)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text} is no time. Write 2017-06-01 or 2017-06-01T12:00:00.") from None
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def cluster(
    folder: FarmArgument,
    workers: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many Celery workers to start.")
    ] = 2,
    port: PortOption = 3000,
) -> None:
    """Like `ui`, but on Celery workers. It starts a private Redis and Postgres on loopback."""
    from turbine_dag.cli.launcher import check_can_serve, serve_cluster
    from turbine_dag.cli.telling import in_service, open_or_tell

    farm = open_or_tell(folder)
    check_can_serve(port, is_cluster=True)
    with in_service(farm):
        serve_cluster(farm, port, workers)
