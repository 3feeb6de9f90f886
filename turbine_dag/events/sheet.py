"""Lays `alarm_codes` out as the sheet in which an engineer corrects the taxonomy."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from turbine_dag.events.edits import Row, is_meant, row_id
from turbine_dag.events.rules import CHOICES

EDITABLE = dict[str, Sequence[str]]([*CHOICES.items(), ("note", ())])
_COLUMNS = (
    *("code", "message", *EDITABLE, "status", "events", "stops", "hours", "scada_shows"),
    *("producing_hours", "standing_hours", "calm_hours", "category_from", "effect_from"),
    *(f"our_{verdict}" for verdict in CHOICES),
    "id",
)


def taxonomy_sheet(codes: pl.DataFrame, edited: Sequence[Row]) -> pl.DataFrame:
    """Every code with our verdicts twice: a cell that differs from its twin is an edit.

    Earlier edits stay, also those of codes that the log no longer has.
    """
    rows = codes.with_columns(pl.col(*CHOICES).name.prefix("our_")).to_dicts()
    for row in rows:
        row["id"] = row_id(row["code"], row["status"])
    for old in reversed(edited):
        meant = codes.select(is_meant(old.id, old.cells["code"]).arg_true()).to_series()
        if meant.is_empty():
            rows.append({name: old.cells.get(name) for name in ("code", "message", "status", "id")})
        for place in meant.to_list() or [-1]:
            rows[place] |= _kept(old)
    schema = {name: codes.schema.get(name, pl.String) for name in _COLUMNS}
    return pl.DataFrame(rows, schema=schema)


def _kept(old: Row) -> dict[str, Any]:
    """Its edits, and what they were edits of: our verdict now may be the edit itself."""
    kept: dict[str, Any] = {"note": note} if (note := old.cells.get("note")) else {}
    for verdict, value in old.edits.items():
        kept |= {verdict: value, f"our_{verdict}": old.cells.get(f"our_{verdict}")}
    return kept
