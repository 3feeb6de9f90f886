"""Reads what the rows of every kind share: a time, a turbine, and cells of text."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading import limits
from turbine_dag.reading.cells.sheet import Sheet, WrongTableError
from turbine_dag.reading.lexicon.vendor_layouts import Layout
from turbine_dag.reading.lexicon.vocabulary import key, words_of
from turbine_dag.reading.meaning.calendar_check import Calendar
from turbine_dag.reading.meaning.column_roles import Columns, names_turbines
from turbine_dag.reading.meaning.date_order import (
    check_year_leads_month,
    decide_order,
    open_dates,
    proven_order,
    read_day_before_month,
)
from turbine_dag.reading.meaning.findings import Findings
from turbine_dag.reading.meaning.numbers import NumberReader
from turbine_dag.reading.meaning.times import read_times
from turbine_dag.reading.meaning.turbine_origin import turbine_in_line, turbine_of
from turbine_dag.reading.meaning.zones import Zone, parse_zone, stated_zone, zone_of
from turbine_dag.reading.notes import Notes, listed, quoted
from turbine_dag.reading.rows import remedies
from turbine_dag.reading.settings import DateOrder, Source, Stamps

_NO_TURBINE = ("", "-", "nan", "null", "n/a", "total", "totals", "sum", "summe", "average", "合计")
_STAMP_LINE = re.compile(r"(?i)time ?stamps?\b.{0,30}\b(start|beginning|end) of\b")
_STAMP_WORDS: dict[Stamps, str] = {
    "start": r"\b(start\w*|begin\w*|\w+beginn|debut|inicio)\b|[开開]始",
    "end": r"\b(end|ending|end(time|date|zeit)|(intervall|perioden)?ende|fin|fim)\b|[结結]束",
}


@dataclass
class Table:
    """A sheet whose columns are planned."""

    path: Path
    part: str
    sheet: Sheet
    columns: Columns
    source: Source
    findings: Findings
    siblings: Sequence[Path]
    """All of the source's files."""
    orders_of_siblings: Callable[[], set[DateOrder]]
    layouts: Sequence[Layout]
    most_chunks: int | None
    _order: DateOrder | None = None
    _calendar: Calendar = field(default_factory=Calendar)

    @property
    def notes(self) -> Notes:
        return self.findings.notes

    @property
    def names(self) -> list[str]:
        return self.sheet.heading.names

    def require_time(self) -> None:
        if self.columns.start not in self.columns.roles:
            raise WrongTableError(
                f"none of its columns ({listed(self.names)}) is known as the time. "
                + remedies.for_no_time(self.sheet, self.columns)
            )

    def zone(self, role: str) -> Zone | None:
        return zone_of(self._stated_zone(role), self.source, self.notes)

    def _stated_zone(self, role: str) -> str | None:
        place = self.columns.roles[role][0]
        header = f"{self.names[place]} {self.sheet.heading.units[place]}"
        return stated_zone(self.sheet.heading.preamble, header)

    def stamps_in_header(self) -> Stamps | None:
        """What its times mark, if their column's name ("Period end") or a line above it says."""
        said = _STAMP_LINE.search("\n".join(self.sheet.heading.preamble))
        text = said[1] if said else self.names[self.columns.roles["time"][0]]
        words = " ".join(words_of(text)).lower()
        return next((s for s, pattern in _STAMP_WORDS.items() if re.search(pattern, words)), None)

    def sole_turbine(self) -> str:
        def remedy() -> str:
            candidates = remedies.turbine_columns(self.sheet, self.columns)
            return remedies.for_no_turbine(candidates, self.siblings)

        for place in self.columns.others if self.source.turbine else ():
            if names_turbines(self.names[place]) and len(set(self.sheet.sample[place])) > 1:
                self.notes.assume(
                    f"`turbine` makes one turbine of the several in column "
                    f"{quoted(self.names[place])}; `map` can name that column as the turbine"
                )
        preamble = self.sheet.heading.preamble
        return turbine_of(self.path, self.part, preamble, self.source, self.notes, remedy)

    def number_reader(self, places: Collection[int]) -> NumberReader:
        cells = (cell for place in places for cell in self.sheet.sample[place][:50])
        return NumberReader(cells, self.source.decimal, self.sheet.writes_points, self.notes)

    def text(self, rows: pl.DataFrame, role: str) -> pl.Series:
        """A role's cells without surrounding space, null where empty or absent."""
        text = pl.Series(role, [None], pl.String).new_from_index(0, rows.height)
        for place in reversed(self.columns.roles.get(role, [])):
            cells = rows[str(place)]
            if cells.dtype.is_float():  # Whole numbers with gaps, as pandas saves them.
                cells = cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
            cells = cells.cast(pl.String).str.strip_chars()
            text = cells.zip_with((cells != "").fill_null(False), text)
        return text.rename(role)

    def time_cells(self, rows: pl.DataFrame, role: str) -> pl.Series:
        if role == self.columns.start and (parts := self.columns.roles.get("time_parts")):
            numbers = [pl.col(str(p)).cast(pl.String).str.strip_chars() for p in parts]
            form = "{}-{}-{} {}:{}:{}"[: 3 * len(parts) - 1]
            return rows.select(pl.format(form, *numbers)).to_series()
        places, date_places = self.columns.of_time(role)
        cells = rows[str(places[0])] if len(places) == 1 else self.text(rows, role)
        if not date_places:
            return cells
        day = pl.col("day").str.strip_chars().str.replace(r"[T ]0?0:00(:00(\.0+)?)?$", "")
        clock = pl.col("clock").str.replace(r"^1900-01-01 00:00:00", "24:00")
        clock = clock.str.replace(r"^1899-12-3[01] ", "")
        both = pl.DataFrame({"day": rows[str(date_places[0])], "clock": cells}).cast(pl.String)
        return both.select(day + " " + clock).to_series()

    def times(self, rows: pl.DataFrame, role: str) -> pl.DataFrame:
        cells = self.time_cells(rows, role)
        given = self.source.date_order
        if self._order is None and open_dates(cells):
            self._order = given if given and given != "year_day_month" else self._decide_order()
        if self._order and cells.dtype == pl.String and cells.str.contains(r"^\d{4}").any():
            self._calendar.has_leading_years = True
        if given == "year_day_month":
            return read_day_before_month(cells, self._order, self.notes)
        return read_times(cells, self._order)

    def all_open_dates(self, is_sure_of_some: bool = False) -> set[str]:
        """The dates of unclear order, from as much of the table as it takes to prove one."""
        roles = [role for role in (self.columns.start, "end_time") if role in self.columns.roles]
        dates: set[str] = set()
        for rows in self.sheet.chunks((), Notes()):
            dates.update(*(open_dates(self.time_cells(rows, role)) for role in roles))
            if not (dates or is_sure_of_some) or proven_order(dates):
                break
        return dates

    def _decide_order(self) -> DateOrder:
        dates = self.all_open_dates(is_sure_of_some=True)
        order, is_own = decide_order(dates, self.source, self.orders_of_siblings, self.notes)
        if is_own:
            self.findings.date_orders.add(order)
        return order

    def rows(self, numeric: Collection[int], turbine: str | None) -> Iterator[pl.DataFrame]:
        """The usable rows, with `_clock`, `_offset` and, given one or a column, `turbine`."""
        self.notes.count("lines above the header, passed over", len(self.sheet.heading.preamble))
        kept = lost = 0
        example = None
        stated = parse_zone(self._stated_zone(self.columns.start) or "")
        self.findings.stated_zone = stated
        for rows in islice(self.sheet.chunks(numeric, self.notes), self.most_chunks):
            self.findings.rows += rows.height
            times = self.times(rows, self.columns.start)
            rows = rows.with_columns(_clock=times["clock"], _offset=times["offset"])
            if times["clock"].has_nulls():
                unreadable = self._count_timeless(rows.filter(pl.col("_clock").is_null()), turbine)
                check_year_leads_month(unreadable)
                lost += len(unreadable)
                example = example or next(iter(unreadable), None)
                rows = rows.drop_nulls("_clock")
            timed = rows.height
            self.findings.uses_timezone |= stated is None and rows["_offset"].has_nulls()
            rows = self._with_turbine(self._within_span(rows), turbine)
            kept, lost = kept + rows.height, lost + timed - rows.height
            if lost > max(kept, 1000):
                break
            if rows.height:
                self._calendar.add(rows["_clock"])
                self.findings.first_month = self.findings.first_month or rows["_clock"][0].month
                yield rows
        if lost > kept and (not kept or lost > 5):
            raise InputError(self._why_most_are_lost(lost, kept, example))
        self._check_dates()

    def _check_dates(self) -> None:
        given = self.source.date_order
        self._calendar.check(
            given if given == "year_day_month" else self._order, self.source, self.notes
        )
        if self._order is None and given in ("day_first", "month_first"):
            self.notes.assume(
                "no date starts with its day or month in figures, so `date_order` has no effect; "
                "year_day_month is for dates that give the year and then the day"
            )

    def _why_most_are_lost(self, lost: int, kept: int, example: str | None) -> str:
        column = self.names[self.columns.roles[self.columns.start][0]]
        first, last = limits.year_span(self.source.kind)
        if example is None:
            cause = f"no turbine, or a time in column {quoted(column)} outside {first}–{last}"
            remedy = "If a column is mistaken, name the right one with `map`; else export it again."
        else:
            cause = f"no readable time in column {quoted(column)}, such as {quoted(example)}"
            remedy = remedies.for_no_time(self.sheet, self.columns)
        return f"{lost:,} of {lost + kept:,} rows have {cause}. {remedy}"

    def _count_timeless(self, rows: pl.DataFrame, turbine: str | None) -> list[str]:
        """Counts rows with no time by what they are, and gives the times that were unreadable."""
        header = [key(name) for name in self.names]
        cells = rows.select(
            pl.nth(range(len(header))).cast(pl.String).str.strip_chars().fill_null("")
        )
        is_empty = cells.select(pl.all_horizontal(pl.all() == "")).to_series()
        self.notes.count("empty rows, passed over", is_empty.sum())
        times = self.time_cells(rows, self.columns.start).cast(pl.String).fill_null("")
        times, cells = times.filter(~is_empty), cells.filter(~is_empty)
        unreadable = times.slice(10_000).to_list()
        for time, row in zip(times.head(10_000), cells.iter_rows(), strict=False):
            if [key(cell) for cell in row] == header or list(row) == self.sheet.heading.units:
                self.notes.count("repeated header rows, passed over", 1)
            elif row[0].startswith("#") or not time:
                self._check_is_same_table(row, header, turbine)
                self.notes.count("rows with no time, dropped", 1, " ".join(row).strip())
                unreadable += [time] * (not row[0].startswith("#"))
            else:
                self._check_is_same_table(row, header, turbine)
                self.notes.count("rows with no readable time, dropped", 1, time)
                unreadable.append(time)
        self.notes.count("rows with no readable time, dropped", max(0, len(times) - 10_000))
        return unreadable

    def _check_is_same_table(
        self, row: tuple[str, ...], header: list[str], turbine: str | None
    ) -> None:
        """Refuses two different exports pasted into one file."""
        line = "\t".join(row).strip()
        named = turbine_in_line(line) if turbine and not self.source.turbine else None
        if named and named != turbine:
            raise InputError(f"it goes on with another turbine at {quoted(line)}. Split it there.")
        if len({key(cell) for cell in row if cell}.intersection(header)) > 1:
            raise InputError(f"its columns change at {quoted(line)}. Split it there.")

    def _within_span(self, rows: pl.DataFrame) -> pl.DataFrame:
        first, last = limits.year_span(self.source.kind)
        is_real = (
            rows["_clock"].to_physical().is_between(*limits.microsecond_span(self.source.kind))
        )
        if is_real.all():
            return rows
        strays = rows["_clock"].filter(~is_real)
        what = f"rows dated outside {first}–{last}, dropped"
        self.notes.count(what, len(strays), strays.dt.year()[0])
        return rows.filter(is_real)

    def _with_turbine(self, rows: pl.DataFrame, turbine: str | None) -> pl.DataFrame:
        places = self.columns.roles.get("turbine")
        if not places:
            return rows.with_columns(turbine=pl.lit(clean_turbine(turbine))) if turbine else rows
        cells = rows[str(places[0])]
        if len(places) > 1 or cells.dtype != pl.String:
            cells = self.text(rows, "turbine")
        names = {cell: clean_turbine(cell) for cell in cells.unique().drop_nulls()}
        if any(cell != name for cell, name in names.items()):
            cells = cells.replace_strict(names, default=None, return_dtype=pl.String)
        rows = rows.with_columns(turbine=cells)
        if cells.has_nulls() and self.source.turbine:
            return rows.with_columns(pl.col("turbine").fill_null(self.source.turbine))
        self.notes.count("rows that name no turbine, dropped", cells.null_count())
        return rows.drop_nulls("turbine") if cells.has_nulls() else rows


def clean_turbine(cell: str) -> str | None:
    name = " ".join("".join(c for c in cell if c.isprintable() or c.isspace()).split())
    if len(name) > limits.TURBINE_NAME_LENGTH:
        raise InputError(
            f"the turbine name {quoted(name)} is over {limits.TURBINE_NAME_LENGTH} characters, "
            "the limit. If it is from the wrong column, name the right one with `map`."
        )
    return None if name.lower() in _NO_TURBINE else name
