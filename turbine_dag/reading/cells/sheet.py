"""A table of cells, whatever file it came from, and the search for its header."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile, zip_longest

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading import limits
from turbine_dag.reading.lexicon.turbine_names import turbines_in
from turbine_dag.reading.lexicon.units import unit_named
from turbine_dag.reading.notes import Notes

HEAD_ROWS = 150
Rows = Sequence[Sequence[str]]
IsKnown = Callable[[str], bool]

DATE = re.compile(
    r"(?:[^\W\d]{2,9}[.,]{0,2} )?(?:\d{1,4} ?[-/.年] ?\d{1,2} ?[-/.月] ?\d{1,4}"
    r"|\d{1,4}\.?[- /]?[^\W\d]{3,9}\.?[- /,]*\d{2,4}(?!\w)|[^\W\d]{3,9}\.? \d{1,2}\w{0,2},? \d{4}"
    r"|\d{8}[T _]\d\d|\d+ \d\d? \d+ \d\d?:)"
)
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?")


class WrongTableError(InputError):
    """A sheet or archive member that is no table of the wanted kind, though another may be."""


@dataclass(frozen=True)
class Heading:
    preamble: list[str]
    """The lines above the header."""
    names: list[str]
    units: list[str]
    """The cells of a row of units; empty ones where there is none."""
    rows: int
    """How many rows come before the data."""


@dataclass(frozen=True)
class Sheet:
    heading: Heading
    sample: Sequence[Sequence[str]]
    """For each column, its cells in the first rows."""
    chunks: Callable[[Collection[int], Notes], Iterator[pl.DataFrame]]
    """Reads all rows, in columns named by position. Those asked for may come as numbers."""
    writes_points: bool = True
    """Whether 1.234 is a fraction here, short of evidence against it."""


def find_heading(rows: Rows, is_known: IsKnown) -> Heading:
    """The header is the row above the data with the most known names, or else the most cells."""
    place = _header_place(rows, is_known)
    names = [" ".join(cell.split()) for cell in rows[place]]
    names[0] = names[0].lstrip("# ")
    limits.check_count(len(names), limits.COLUMNS, "columns")
    above, below = place, place + 1

    def padded(index: int) -> list[str]:
        cells = rows[index] if 0 <= index < len(rows) else []
        return [*(cell.strip() for cell in cells), *[""] * len(names)][: len(names)]

    if _names_turbines(padded(place - 1)):
        names, above = _joined(padded(place - 1), names), place - 1
    elif _names_turbines(padded(below)):
        names, below = _joined(padded(below), names), below + 1
    units = [""] * len(names)
    # Loggers add further rows of text, such as Avg and Max, before or after the units.
    beneath = takewhile(lambda index: _is_text_row(padded(index)), range(below, below + 3))
    found = next((i for i in (*beneath, above - 1) if _gives_units(padded(i))), None)
    if found is not None:
        units, below = padded(found), max(below, found + 1)
    preamble = ["\t".join(cell.strip() for cell in row).strip() for row in rows[:above]]
    return Heading([line for line in preamble if line], names, units, below)


def sample_of(rows: Rows, width: int) -> list[list[str]]:
    """The cells of `rows` by column."""
    columns = zip_longest(*filter(any, rows), fillvalue="")
    sample = [list(map(str.strip, cells)) for cells in islice(columns, width)]
    height = len(sample[0]) if sample else 0
    return sample + [[""] * height] * (width - len(sample))


def _header_place(rows: Rows, is_known: IsKnown) -> int:
    best: tuple[int, int, int] | None = None
    for place, row in enumerate(rows):
        cells = [cell for cell in map(str.strip, row) if cell]
        if len(cells) < 2:
            continue
        dates = [bool(DATE.match(cell)) for cell in cells]
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
        known = 0 if any(dates) else sum(map(is_known, cells))
        if not any(dates) and (2 * numbers < len(cells) or known > 1):
            best = max(best or (0, 0, 0), (known, len(cells), -place))
        elif best and _starts_data(len(cells), dates[0], *best[:2]):
            break
    if best is None:
        raise WrongTableError(
            f"no row of column names was found in its first {HEAD_ROWS} lines. It must be a table "
            "with a header, separated by commas, semicolons or tabs."
        )
    return -best[2]


def _starts_data(cells: int, leads_with_date: bool, known: int, header_cells: int) -> bool:
    """Whether a row with a date or numbers is data. "Exported; 2024-01-31" is part of a title."""
    if header_cells < 0.6 * cells and known < 2:
        return False
    return leads_with_date if cells == 2 else known > 1 or header_cells > 2


def _is_text_row(cells: Sequence[str]) -> bool:
    return not any(DATE.match(cell) or _NUMBER.fullmatch(cell) for cell in cells)


def _gives_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("-[]() ")]
    units = sum(bool(unit_named(cell)) for cell in filled)
    return units > 0 and 3 * units >= len(filled) and _is_text_row(filled)


def _names_turbines(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells[1:] if cell]
    is_all_turbines = all(turbines_in(cell) == [cell] for cell in filled)
    return len(set(filled)) > 1 and is_all_turbines and _is_text_row(cells)


def _joined(turbines: Sequence[str], names: Sequence[str]) -> list[str]:
    """One header from a row of turbines, perhaps in merged cells, and a row of signals."""
    joined, turbine = [], ""
    for cell, name in zip(turbines, names, strict=True):
        turbine = cell if turbines_in(cell) else turbine
        joined.append(f"{turbine} {name}" if turbine else name or cell)
    return joined
