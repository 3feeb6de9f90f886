"""Reads numbers in any locale, and durations."""

import math
import re
from collections.abc import Iterable, Mapping

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading.lexicon.units import factor, unit_named
from turbine_dag.reading.lexicon.vocabulary import NO_VALUE
from turbine_dag.reading.notes import Notes, quoted
from turbine_dag.reading.settings import DecimalMark

# Only a number like 1,234 or 12.345 can be read two ways. Any other shows its own decimal mark.
_EITHER = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_WRITTEN_WITH: dict[DecimalMark, str] = {
    ".": r"^[-+]?(?:[0-9]*\.[0-9]+|[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3}(?:\.[0-9]*)?)"
    r"(?:[eE][-+]?[0-9]+)?$",
    ",": r"^[-+]?(?:[0-9]*,[0-9]+|[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?)(?:[eE][-+]?[0-9]+)?$",
}
_SHOWS = {
    mark: re.compile(f"(?!{_EITHER}){pattern}", re.MULTILINE)
    for mark, pattern in _WRITTEN_WITH.items()
}
_WITH_UNIT = re.compile(r"[-+−]?[0-9][0-9.,\s]*([^0-9.,\s]+)")
_AMOUNT = r"([0-9]+(?:\.[0-9]+)?)"
_CLOCK_SPAN = r"^(?:(\d+)(?:\s*d[a-z]*,?\s*|[. :]))??(\d+):(\d{1,4})(?::(\d\d?(?:\.\d+)?))?$"
_WORDED_SPAN = rf"^p?(?:{_AMOUNT}\s*d[a-z]*?[, ]*)?t?" + "".join(
    rf"(?:{_AMOUNT}\s*{unit}[, ]*)?" for unit in ("h[ours]*", "m(?:in[utes]*)?", "s[econds]*")
)


def unit_in_cells(cells: Iterable[str]) -> str:
    """The unit that cells such as "12.5 kW" all end in, as written, or nothing."""
    suffixes = set()
    for cell in cells:
        if found := _WITH_UNIT.fullmatch(cell):
            suffixes.add(found[1])
        elif cell[-1:].isdigit():
            return ""
    return suffixes.pop() if len(suffixes) == 1 and unit_named(min(suffixes)) else ""


class NumberReader:
    """Reads one table's numbers. A column's own evidence comes first, then the table's."""

    def __init__(
        self, sample: Iterable[str], declared: DecimalMark | None, writes_points: bool, notes: Notes
    ) -> None:
        text = "\n".join(sample).replace(" ", "")
        shown = [mark for mark, pattern in _SHOWS.items() if mark in text and pattern.search(text)]
        self.shown = shown[0] if len(shown) == 1 else None
        """The decimal mark that the table's own numbers prove."""
        self._declared = declared
        self._writes_points = writes_points and "," not in shown
        self._notes = notes

    @property
    def is_plain(self) -> bool:
        """Whether a parser that knows only the decimal point reads this table rightly."""
        return (mark := self.shown or self._declared) == "." or (not mark and self._writes_points)

    def read(self, columns: Mapping[int, pl.Series]) -> dict[int, pl.Series]:
        """Each column as floats, with null for what is no number. Names are used in messages."""
        if self.shown is None and not self.is_plain:
            texts = (_tidy(cells) for cells in columns.values() if cells.dtype == pl.String)
            self.shown = next(filter(None, map(_mark_shown, texts)), None)
        return {
            place: self._finite(self._floats(cells), cells.dtype == pl.String)
            for place, cells in columns.items()
        }

    def _floats(self, cells: pl.Series) -> pl.Series:
        if cells.dtype == pl.Datetime:
            cells = cells.cast(pl.String)
        if cells.dtype != pl.String:
            return cells.cast(pl.Float64)
        if self.is_plain:
            quick = cells.cast(pl.Float64, strict=False)
        elif self.shown == "," and not cells.str.contains(".", literal=True).any():
            quick = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        else:
            return self._floats_by_shape(cells)
        failed = cells.filter(quick.is_null() & cells.is_not_null())
        return self._floats_by_shape(cells) if failed.str.contains(r"\d").any() else quick

    def _floats_by_shape(self, cells: pl.Series) -> pl.Series:
        text = _tidy(cells)
        either = text.str.contains(_EITHER)
        mark = _mark_shown(text) or self.shown or self._declared
        doubtful = text.filter(either & text.str.contains("," if self._writes_points else "[.,]"))
        if mark is None and len(doubtful):
            raise InputError(
                f"{quoted(doubtful[0])} in column {quoted(cells.name)} may have a decimal mark or "
                'a thousands separator. Set `decimal` to "." or ",".'
            )
        cell = pl.first()
        is_open = cell.str.contains(_EITHER)
        has_comma = cell.str.contains(_WRITTEN_WITH[","]) & (~is_open | (mark == ","))
        plain = (
            pl.when(has_comma)
            .then(cell.str.replace_all(".", "", literal=True).str.replace(",", "."))
            .when(cell.str.contains(_WRITTEN_WITH["."]))
            .then(cell.str.replace_all(",", ""))
            .otherwise(cell)
        )
        return text.to_frame().select(plain.cast(pl.Float64, strict=False)).to_series()

    def _finite(self, values: pl.Series, was_text: bool) -> pl.Series:
        if math.isfinite(values.sum()):
            return values
        if not was_text:  # Text that gives no value is counted as such by the caller.
            self._notes.count("infinite values, left empty", values.is_infinite().sum())
        return values.set(~values.is_finite().fill_null(True), None)

    def hours(self, cells: pl.Series, unit: str | None) -> pl.Series:
        """Durations such as 26:10:00, 1d 2h or 90 as hours; a bare number is in `unit`."""
        text = cells.cast(pl.String).str.strip_chars().str.to_lowercase()
        numbers = self.read({0: text})[0]
        if unit is None and (numbers != 0).any():
            raise InputError(
                f"the durations in column {quoted(cells.name)} have no unit. Give it in `units`, "
                f'as in {quoted(cells.name)} = "s" (or "min", "h", "d").'
            )
        if re.search(r"(?<!h:)mm:ss", cells.name.lower()):
            text = text.str.replace(r"^(\d+):(\d\d)$", "0:${1}:${2}")
        if text.str.contains(r"^\d+:\d\d$").any():
            self._notes.assume("a duration such as 1:30 is taken as hours and minutes")
        cell = pl.first().str.replace(r"(\d),(\d)", "${1}.${2}")
        # A workbook shows a duration as a moment counted from its day zero.
        moment = cell.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", strict=False)
        since_zero = (moment - pl.datetime(1899, 12, 31)).dt.total_milliseconds() / 3.6e6
        since_zero += 24 * (moment >= pl.datetime(1900, 3, 1))  # Excel counts 29 February 1900.
        spelled = pl.coalesce(
            _sum_of_parts(cell, _CLOCK_SPAN),
            _sum_of_parts(cell, _WORDED_SPAN + "$"),
            pl.when(moment.dt.year() <= 1900).then(since_zero),
        )
        hours = text.to_frame().select(spelled).to_series()
        return hours.fill_null(numbers * factor(unit or "h", "h"))


def unread(cells: pl.Series, values: pl.Series) -> pl.Series:
    """The cells that held something, yet gave no value."""
    if cells.dtype != pl.String or cells.null_count() == values.null_count():
        return cells.clear()
    failed = cells.filter(values.is_null() & cells.is_not_null())
    return failed.filter(~failed.str.strip_chars().str.to_lowercase().is_in(NO_VALUE))


def _tidy(cells: pl.Series) -> pl.Series:
    text = (
        cells.str.normalize("NFKC").str.strip_chars().str.replace(r"""^(?:'|=")([^"]*)"?$""", "$1")
    )
    text = text.str.replace_all(r"[\s'’](\d{3})", "$1").str.replace(r"^[−–]", "-")
    return text.str.replace(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", "-$1$2")


def _mark_shown(text: pl.Series) -> DecimalMark | None:
    clear = text.filter(~text.str.contains(_EITHER))
    shown = [mark for mark, pattern in _WRITTEN_WITH.items() if clear.str.contains(pattern).any()]
    return shown[0] if len(shown) == 1 else None


def _sum_of_parts(cell: pl.Expr, pattern: str) -> pl.Expr:
    """Hours from a pattern whose groups are days, hours, minutes and seconds."""
    parts = [
        cell.str.extract(pattern, group).cast(pl.Float64, strict=False) * hours
        for group, hours in enumerate((24, 1, 1 / 60, 1 / 3600), start=1)
    ]
    return pl.when(pl.coalesce(parts).is_not_null()).then(pl.sum_horizontal(parts))
