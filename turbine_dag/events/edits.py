"""Reads an engineer's corrections from the spreadsheets in a farm's taxonomy folder."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote, unquote

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.events.rules import CHOICES, NO_STOP, STOPPING, Rule, Verdict
from turbine_dag.spreadsheet import SUFFIXES, read_tabs
from turbine_dag.tables import UNCLASSIFIED
from turbine_dag.toml_file import suggest

SHEET_NAME = "alarm_codes"
_ID = re.compile(r"id/([^/]+)/([^/]*)")


class SheetRule(Rule):
    id: str | None
    code: str

    def matches(self) -> pl.Expr:
        return is_meant(self.id, self.code)

    def source(self) -> str:
        return "sheet"


@dataclass(frozen=True)
class Row:
    """A row in which the engineer changed or noted something."""

    place: str
    id: str | None
    """None if the row was added by hand."""
    cells: Mapping[str, str]
    edits: Mapping[Verdict, str]

    def rule(self) -> SheetRule:
        verdicts = {"effect": self._effect_of_category(), **self.edits}
        return SheetRule.model_validate({"id": self.id, "code": self.cells["code"], **verdicts})

    def _effect_of_category(self) -> str | None:
        """A new category brings its effect, unless the old one goes with it as well."""
        category, effect = self.edits.get("category"), self.cells.get("our_effect")
        ours = self.cells.get("our_category")
        if category in (None, UNCLASSIFIED):
            return None
        if category in NO_STOP:
            return effect if effect and effect not in STOPPING else "none"
        is_curtailment = effect == "none" and (ours or category) == "requested"
        return "none" if is_curtailment else "stop"


def row_id(code: str, status: str | None) -> str:
    """Names a row in a way that neither Excel's guessing of types nor an encoding can change."""
    return f"id/{quote(code, safe='')}/{quote(status or '', safe='')}"


def is_meant(row: str | None, code: str) -> pl.Expr:
    """The lines of the row with that id. Without one, those of its code, less leading zeros."""
    if row and (parts := _ID.fullmatch(row)):
        code, status = map(unquote, parts.groups())
        return (pl.col("code") == code) & (pl.col("status").fill_null("") == status)
    if number := re.fullmatch(r"(\d+)(?:[.,]0+)?", code):
        return pl.col("code").str.contains(f"^0*{int(number[1])}$") | (pl.col("code") == code)
    return pl.col("code") == code


def sheets_in(folder: Path) -> list[Path]:
    """The spreadsheets there, without the lock files that Excel leaves beside them."""
    files = (path for path in sorted(folder.glob("*")) if not path.name.startswith(("~$", ".")))
    return [path for path in files if path.suffix.lower() in SUFFIXES and path.is_file()]


def sheet_rules(folder: Path) -> list[Rule]:
    return [row.rule() for row in edited_rows(sheets_in(folder)) if row.edits]


def edits_version(folder: Path) -> str:
    """Changes with the edits alone, and is empty without any: a fresh sheet outdates nothing."""
    return _edits_in(folder, tuple((path, path.read_bytes()) for path in sheets_in(folder)))


@lru_cache(maxsize=1)
def _edits_in(folder: Path, _contents: object) -> str:
    try:
        return "".join(sorted(rule.model_dump_json() for rule in sheet_rules(folder)))
    except InputError as error:
        return str(error)


def edited_rows(sheets: list[Path]) -> list[Row]:
    rows = [row for path in sheets for row in _rows_of(path)]
    first: dict[tuple[str, Verdict], Row] = {}
    for row in rows:
        for verdict, value in row.edits.items():
            other = first.setdefault((row.id or row.cells["code"], verdict), row)
            if other.edits[verdict] != value:
                raise InputError(
                    f"{row.place}: the {verdict} of code {row.cells['code']} is `{value}`, but "
                    f"`{other.edits[verdict]}` in {other.place}. Make them agree, or delete one."
                )
    return rows


def _rows_of(path: Path) -> Iterator[Row]:
    has_table = False
    for tab in read_tabs(path):
        header: list[str] = []
        for number, cells in enumerate(tab, 1):
            names = [_name(cell) for cell in cells]
            if not header and {"code", "id"} & {*names} and CHOICES.keys() & {*names}:
                header, has_table = names, True
            elif header:
                row = _row(f"{path}, row {number}", dict(zip(header, cells, strict=False)))
                if row.edits or row.cells.get("note"):
                    yield row
    if not has_table and path.name.startswith(SHEET_NAME):
        raise InputError(
            f"{path} has no row that names the columns `code` and `category`. Put it back, or "
            "delete the file and write it again with `turbine-dag taxonomy`."
        )


def _row(place: str, cells: dict[str, str]) -> Row:
    cells.setdefault("code", "")
    edits = {}
    for verdict, known in CHOICES.items():
        value = _name(cells.get(verdict, ""))
        if value and value != cells.get(f"our_{verdict}"):
            if value not in known:
                raise InputError(
                    f"{place}: `{cells[verdict]}` is no {verdict}. {suggest(value, known)}"
                )
            edits[verdict] = value
    given = cells.get("id") or None
    if edits and not (_ID.fullmatch(given) if given else cells["code"]):
        raise InputError(f"{place} does not say which alarm it means. Give a code and clear `id`.")
    return Row(place, given, cells, edits)


def _name(cell: str) -> str:
    return "_".join(cell.lower().replace("-", " ").split())
