"""`turbine-dag read`: prints one file as it is understood."""

import io
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from turbine_dag.errors import InputError

TimezoneOption = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="The zone of times with no offset, such as Europe/Lisbon."),
]
MapOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN=NAME",
        help="What a column holds, as in 'P=power_kw' or 'Spare=ignore'. Repeatable.",
    ),
]


def read(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A CSV (also .gz or .zip), Parquet or Excel file."),
    ],
    kind: Annotated[
        Literal["scada", "events", "failures", "weather"], typer.Option(help="What it holds.")
    ],
    turbine: Annotated[
        str | None, typer.Option(metavar="NAME", help="The turbine, if no column names it.")
    ] = None,
    timezone: TimezoneOption = None,
    map: MapOption = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="SETTING=VALUE",
            help="Any other setting of a source, such as date_order=day_first or units.Power=W.",
        ),
    ] = None,
) -> None:
    """Show one file as it is understood.

    It is printed as CSV in turbine-dag's names and units and in UTC, with notes on stderr.
    """
    from turbine_dag.reading.preview import preview
    from turbine_dag.reading.settings import checked_source
    from turbine_dag.spreadsheet import write_csv

    others = _parse_pairs(settings, "--set", "date_order=day_first")
    if "units" in others:
        raise InputError("--set units needs a column, as in --set units.Power=W.")
    units = {
        name.removeprefix("units."): others.pop(name)
        for name in list(others)
        if name.startswith("units.")
    }
    named = {"turbine": turbine, "timezone": timezone, "map": parse_map(map), "units": units}
    source = checked_source(**(named | others | {"kind": kind, "path": str(file)}))
    with preview(file, source) as result:
        for note in result.notes:
            print(f"{file.name}: {note}", file=sys.stderr)
        for number, frame in enumerate(result.frames):
            text = io.BytesIO()  # Polars would turn a closed pipe into an error of its own.
            write_csv(frame, text, header=number == 0)
            sys.stdout.buffer.write(text.getvalue())
        sys.stdout.flush()


def parse_map(pairs: list[str] | None) -> dict[str, str]:
    """The values of `--map` as a mapping."""
    return _parse_pairs(pairs, "--map", "Wind=wind_speed_ms")


def _parse_pairs(pairs: list[str] | None, option: str, example: str) -> dict[str, str]:
    mapping = {}
    for pair in pairs or []:
        name, _, value = (part.strip() for part in pair.rpartition("="))
        if not name or not value:
            raise InputError(f"{option} {pair!r} needs the form '{example}'.")
        mapping[name] = value
    return mapping
