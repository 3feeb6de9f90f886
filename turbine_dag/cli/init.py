"""`turbine-dag init`: looks at a farm's exports and writes its farm.toml."""

import shlex
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from turbine_dag.cli.read import MapOption, TimezoneOption, parse_map
from turbine_dag.errors import InputError
from turbine_dag.lake.atomic import write_atomically

_NO_SOURCES = (
    "No exports named (--scada, --events, --failures, --weather): the farm has no sources."
)


def _paths_of(what: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="PATH", help=f"{what}: a file, folder or glob. Repeatable.")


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
) -> None:
    """Look at a farm's exports and write a commented farm.toml."""
    from turbine_dag.farm.template import commented_defaults
    from turbine_dag.reading.proposal import propose_farm_toml

    target = farm / "farm.toml"
    if target.exists():
        raise InputError(f"{target} exists already. Edit it, or delete it to start again.")
    text, lines = propose_farm_toml(
        farm,
        {
            "scada": scada or [],
            "events": events or [],
            "failures": failures or [],
            "weather": weather or [],
        },
        timezone,
        parse_map(map),
        train_until.date() if train_until else None,
    )
    try:
        write_atomically(target, f"{text}\n{commented_defaults()}")
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from None
    for line in lines or [_NO_SOURCES]:
        print(line)
    print(f"Wrote {target}. Check what it assumes, then: turbine-dag run {shlex.quote(str(farm))}")
