"""Finds the remedy that works for a table with no time or no turbine, from what it does hold."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading.columns import Columns, filled, is_clock, mostly, names_turbines
from turbine_dag.reading.notes import listed, quoted
from turbine_dag.reading.sheet import Sheet
from turbine_dag.reading.times import read_times

_DATE_IN_A_NAME = r"(?:19|20)\d\d(?:[-_. ]?\d\d){0,2}"
# For the name of a file, less any date in it, and for the name of its folder.
_PATTERNS = (
    r"/([^/]+?)[-_ ]*(?:19|20)\d\d[^/]*$",
    r"(?:19|20)\d\d(?:[-_. ]?\d\d){0,2}+[-_ ]+([^/.]+)[^/]*$",
    r"([^/.]+)[^/]*$",
    r"([^/]+)/[^/]+$",
)


def for_no_time(sheet: Sheet, columns: Columns) -> str:
    """What to say of a table whose time column is not known, or holds no times."""
    names, tried = sheet.heading.names, columns.roles.get(columns.start, [])
    if dated := [p for p, cells in enumerate(sheet.sample) if p not in tried and _are_times(cells)]:
        role = columns.start
        if tried and mostly(is_clock, sheet.sample[tried[0]]):
            role = role.replace("time", "date")
        return (
            f"If column {quoted(names[dated[0]])} holds its dates, say so with `map`, as in "
            f"--map {quoted(f'{names[dated[0]]}={role}')}."
        )
    days = [
        name
        for name, cells in zip(names, sheet.sample, strict=True)
        if re.search(r"(?i)day|doy|tag|jour|d[ií]a|[天日]", name) and mostly(str.isdecimal, cells)
    ]
    held = f"Column {quoted(days[0])} holds day numbers, and there are" if days else "There are"
    return (
        f"{held} no dates that can be read. Add a column of dates such as 2024-01-31, or export "
        "it again with them."
    )


def _are_times(cells: Sequence[str]) -> bool:
    cells = filled(cells)
    for order in ("day_first", "month_first"):
        with suppress(InputError):
            clock = read_times(pl.Series(cells, dtype=pl.String), order)["clock"]
            numbers = pl.Series(cells, dtype=pl.String).cast(pl.Float64, strict=False)
            # A reading can be as large as a day's serial number, but does not only rise or fall.
            is_counted = numbers.has_nulls() or clock.is_sorted() or clock.reverse().is_sorted()
            if 2 * clock.count() > len(cells) and is_counted:
                return True
    return False


def turbine_columns(sheet: Sheet, columns: Columns) -> list[str]:
    """The unplaced columns that may name turbines, the likeliest first."""
    names = sheet.heading.names

    def is_like_names(cells: Sequence[str]) -> bool:
        distinct = set(filled(cells))
        is_short = all(len(cell) < 30 and not re.search(r"\d[.,:]\d", cell) for cell in distinct)
        return is_short and 0 < 2 * len(distinct) <= len(cells)

    named = [p for p in columns.others if names_turbines(names[p])]
    alike = [p for p in columns.others if names[p] and is_like_names(sheet.sample[p])]
    alike.sort(key=lambda place: len(set(sheet.sample[place])) == 1)
    return [names[place] for place in dict.fromkeys([*named, *alike])]


def for_no_turbine(candidates: Sequence[str], files: Sequence[Path]) -> str:
    """The remedies that keep turbines apart come first. `files` are all of the source's."""
    remedies = []
    if candidates:
        others = f" ({listed(candidates[1:], 3)} may also)" if candidates[1:] else ""
        remedies.append(
            f"If column {quoted(candidates[0])} names the turbine{others}, say so with `map`, as "
            f"in --map {quoted(f'{candidates[0]}=turbine')}."
        )
    if found := _pattern_for(files):
        remedies.append(
            f"If each file is of one turbine, set `turbine_pattern` to '{found[0]}', which finds "
            f"{listed(found[1], 3)} in their paths."
        )
    whole = "of all the source's files " * (len(files) > 1)
    return " ".join([*remedies, f"If all rows {whole}are of one turbine, name it with `turbine`."])


def _pattern_for(files: Sequence[Path]) -> tuple[str, list[str]] | None:
    """A pattern that tells the files apart by something other than their dates."""
    paths = [file.absolute().as_posix() for file in files]
    are_names_repeated = len({file.name for file in files}) < len(files)
    for pattern in _PATTERNS[-1:] if are_names_repeated else _PATTERNS:
        names = {found[1] if (found := re.search(pattern, path)) else "" for path in paths}
        is_dated = any(re.search(rf"(?<!\d){_DATE_IN_A_NAME}(?!\d)", name) for name in names)
        if len(names) > 1 and "" not in names and not is_dated:
            return pattern, sorted(names)
    return None
