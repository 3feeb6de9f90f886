"""`turbine-dag init`: looks at a farm's exports and writes its farm.toml."""

import shlex
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from turbine_dag.cli.read import MapOption, TimezoneOption, parse_map
from turbine_dag.errors import InputError
from turbine_dag.lake.atomic import write_atomically

if TYPE_CHECKING:
    from turbine_dag.reading.proposals.farm_toml import Query
    from turbine_dag.reading.settings import Kind

_ROWS_LOOKED_AT = 20_000
_NO_SOURCES = (
    "No exports named (--scada, --events, --failures, --weather): the farm has no sources."
)


def _paths_of(what: str) -> typer.models.OptionInfo:
    return typer.Option(
        metavar="PATH", help=f"{what}: a file, folder or glob, or a database's URL. Repeatable."
    )


def init(
    farm: Annotated[
        Path, typer.Argument(metavar="FARM", help="The farm's folder, which is made if need be.")
    ],
    scada: Annotated[list[str] | None, _paths_of("SCADA exports")] = None,
    events: Annotated[list[str] | None, _paths_of("Alarm or status logs")] = None,
    failures: Annotated[list[str] | None, _paths_of("Failure logbooks")] = None,
    weather: Annotated[list[str] | None, _paths_of("Met mast or reanalysis data")] = None,
    timezone: TimezoneOption = None,
    map: MapOption = None,
    train_until: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="No model learns from this day or later.",
        ),
    ] = None,
    query: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SQL",
            help="What to select from a URL. One for each, in the order of the four kinds above.",
        ),
    ] = None,
) -> None:
    """Look at a farm's exports and write a commented farm.toml."""
    from turbine_dag.farm.template import commented_defaults
    from turbine_dag.reading.proposals.farm_toml import propose_farm_toml

    target = farm / "farm.toml"
    if target.exists():
        raise InputError(f"{target} exists already. Edit it, or delete it to start again.")
    places: dict[Kind, list[str]] = {
        "scada": scada or [],
        "events": events or [],
        "failures": failures or [],
        "weather": weather or [],
    }
    with _with_queries(places, query or [], farm) as sources:
        text, lines = propose_farm_toml(
            farm, sources, timezone, parse_map(map), train_until.date() if train_until else None
        )
    try:
        write_atomically(target, f"{text}\n{commented_defaults()}")
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from None
    for line in lines or [_NO_SOURCES]:
        print(line)
    print(f"Wrote {target}. Check what it assumes, then: turbine-dag run {shlex.quote(str(farm))}")


@contextmanager
def _with_queries(
    places: "dict[Kind, list[str]]", queries: list[str], farm: Path
) -> "Iterator[dict[Kind, list[str | Query]]]":
    """The places, with each URL's query and first rows in its stead."""
    from turbine_dag.reading.proposals.farm_toml import Query
    from turbine_dag.reading.settings import is_url

    urls = sum(is_url(place) for kind in places for place in places[kind])
    if urls != len(queries):
        raise InputError(
            f"Give one --query for each database URL: there are {len(queries)} for {urls}."
        )
    waiting = iter(queries)
    with ExitStack() as stack:

        def look_at(url: str) -> Query:
            from turbine_dag.database.spool import fetched, url_for_farm

            query = next(waiting)
            rows = stack.enter_context(fetched(url, query, _ROWS_LOOKED_AT))
            return Query(url_for_farm(url, farm), query, rows.path)

        yield {kind: [look_at(p) if is_url(p) else p for p in places[kind]] for kind in places}
