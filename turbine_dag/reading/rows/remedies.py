"""Finds the remedy that works for a table with no time or no turbine, from what it does hold."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading.cells.sheet import Sheet
from turbine_dag.reading.lexicon.vocabulary import words_of
from turbine_dag.reading.meaning.column_roles import (
    Columns,
    filled,
    is_clock,
    mostly,
    names_turbines,
)
from turbine_dag.reading.meaning.times import read_times
from turbine_dag.reading.notes import Notes, listed, quoted

_MOST_PATHS = 200
_NO_NAME = r"(?i)\d[.,:]\d*[1-9]|^(?:true|false|yes|no|-\d+)$|.{30}"
_OF_AN_ALARM = ("code", "sub_code", "message", "component", "remark")
# Files whose names differ in such a word are months or kinds of log, not turbines.
_NO_TURBINE = re.compile(
    r"status|states?|warn\w*|alarms?|events?|faults?|errors?|stops?|jan(?:uary?)?"
    r"|feb(?:ruary?)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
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
    """The unplaced columns that may name turbines, by their header or their first cells."""
    names, roles = sheet.heading.names, columns.roles
    rows = next(sheet.chunks((), Notes()), pl.DataFrame()).cast(pl.String)

    def distinct(places: Iterable[int]) -> int:
        return rows.select(map(str, dict.fromkeys(places))).n_unique()

    def tells_rows_apart(place: int) -> bool:
        cells = rows[str(place)].drop_nulls().unique()
        if not 1 < len(cells) <= rows.height / 2 or cells.str.contains(_NO_NAME).any():
            return False
        if columns.namer.kind == "scada":  # Turbines share their times.
            times = [
                p for role in ("time", "date", "time_parts", "tag") for p in roles.get(role, [])
            ]
            return distinct([*times, place]) >= max(1.2 * distinct(times), 0.9 * rows.height)
        # A column that follows from the alarm only describes it.
        alarm = [p for role in _OF_AN_ALARM for p in roles.get(role, [])]
        return not alarm or distinct([*alarm, place]) > distinct(alarm)

    named = [place for place in columns.others if names_turbines(names[place])]
    alike = [p for p in columns.others if rows.height and names[p] and tells_rows_apart(p)]
    alike.sort(key=lambda place: distinct([place]))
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
    if found := _pattern_for(list(dict.fromkeys([*files[:_MOST_PATHS], *files[-_MOST_PATHS:]]))):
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
            words = [{word.lower() for word in words_of(name)} for name in names]
            differing = words[0].union(*words) - words[0].intersection(*words)
            return None if any(map(_NO_TURBINE.fullmatch, differing)) else (pattern, sorted(names))
    return None
