"""The notes with which a user acknowledges alerts, kept in a file that they may also edit."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl
import tomlkit

from turbine_dag.errors import InputError
from turbine_dag.lake.atomic import write_atomically
from turbine_dag.toml_file import read_toml

FILE_NAME = "acknowledgements.toml"
_OPENING = "# Each line is an alert's id and your note on it. Delete a line to take it back.\n"


def read_notes(path: Path) -> dict[str, str]:
    notes = read_toml(path) if path.exists() else {}
    for alert_id, note in notes.items():
        if not isinstance(note, str):
            raise InputError(
                f'{path}: the entry for `{alert_id}` is not a note. Write "ALERT_ID" = "your note".'
            )
    return notes


def write_note(path: Path, alert_id: str, note: str) -> None:
    """Add or replace one note, and leave the rest of the file as it is."""
    read_notes(path)  # A file that cannot be read is reported, not overwritten.
    document = tomlkit.parse(path.read_text("utf-8-sig") if path.exists() else _OPENING)
    document[alert_id] = note
    write_atomically(path, tomlkit.dumps(document))


def with_notes(alerts: pl.DataFrame, notes: Mapping[str, str]) -> pl.DataFrame:
    note = pl.col("alert_id").replace_strict(notes, default=None, return_dtype=pl.String)
    return alerts.with_columns(acknowledgement=note)
