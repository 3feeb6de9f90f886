"""`turbine-dag read`: prints one file as it is understood."""

import io
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, Literal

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
        str,
        typer.Argument(
            metavar="FILE",
            help="A CSV (also .gz or .zip), Parquet or Excel file, or a database's URL.",
        ),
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
    query: Annotated[
        str | None, typer.Option(metavar="SQL", help="What to select from a URL.")
    ] = None,
    rows: Annotated[int, typer.Option(min=1, help="How many of a query's rows to show.")] = 10_000,
) -> None:
    """Show one file as it is understood.

    It is printed as CSV in turbine-dag's names and units and in UTC, with notes on stderr.
    """
    from turbine_dag.reading.proposals.preview import preview
    from turbine_dag.reading.settings import checked_source, is_url
    from turbine_dag.spreadsheet import write_csv

    named = {"kind": kind, "turbine": turbine, "timezone": timezone, "map": parse_map(map)}
    place = {"url" if is_url(file) else "path": file, "query": query}
    source = checked_source(**_with_settings(named, settings), **place)
    with ExitStack() as stack:
        path, label = Path(file), Path(file).name
        if source.url and query:
            from turbine_dag.database.spool import fetched

            found = stack.enter_context(fetched(file, query, rows))
            path, label = found.path, found.label
            if found.rows == rows:
                print(
                    f"{label}: only the first {rows:,} rows are read; see --rows", file=sys.stderr
                )
        result = stack.enter_context(preview(path, source))
        for note in result.notes:
            print(f"{label}: {note}", file=sys.stderr)
        for number, frame in enumerate(result.frames):
            text = io.BytesIO()  # Polars would turn a closed pipe into an error of its own.
            write_csv(frame, text, header=number == 0)
            sys.stdout.buffer.write(text.getvalue())
        sys.stdout.flush()


def _with_settings(named: dict[str, Any], settings: list[str] | None) -> dict[str, Any]:
    """The settings from their own options, with those of `--set`. None may overrule another."""
    from turbine_dag.reading.settings import WHEREABOUTS

    merged: dict[str, Any] = {"units": {}, "components": {}} | named
    for name, value in _parse_pairs(settings, "--set", "date_order=day_first").items():
        setting, _, column = name.partition(".")
        if name in WHEREABOUTS:
            raise InputError(f"--set {name} has no effect on `read`. Leave it out.")
        if isinstance(merged.get(setting), dict):
            if not column:
                raise InputError(f"--set {name} needs a column, as in --set {name}.Column={value}.")
            merged[setting][column] = value
        elif merged.get(name) not in (None, value):
            raise InputError(f"--set {name}={value} contradicts --{name}. Use --{name} {value}.")
        else:
            merged[name] = value
    return merged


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
