"""`turbine-dag read`: prints one file as it is understood."""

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
    typer.Option(metavar="COLUMN=NAME", help="Our name for a column, or ignore. Repeatable."),
]


def read(
    file: Annotated[Path, typer.Argument(help="A CSV (also .gz or .zip), Parquet or Excel file.")],
    kind: Annotated[
        Literal["scada", "events", "failures", "weather"], typer.Option(help="What it holds.")
    ],
    turbine: Annotated[str | None, typer.Option(help="The turbine, if no column names it.")] = None,
    timezone: TimezoneOption = None,
    map: MapOption = None,
) -> None:
    """Print one file as CSV in our names, units and UTC, with notes on stderr."""
    from turbine_dag.reading.export import read_export
    from turbine_dag.reading.settings import Source

    source = Source(
        kind=kind, path=str(file), turbine=turbine, timezone=timezone, map=parse_map(map)
    )
    for batch in read_export(file, source).batches:
        sys.stdout.write(batch.write_csv())


def parse_map(pairs: list[str] | None) -> dict[str, str]:
    """The values of `--map` as a mapping. A column's own name may hold `=`."""
    mapping = {}
    for pair in pairs or []:
        column, _, name = (part.strip() for part in pair.rpartition("="))
        if not column or not name:
            raise InputError(f"--map {pair!r} needs the form 'Column=name', as in 'P=power_kw'.")
        mapping[column] = name
    return mapping
