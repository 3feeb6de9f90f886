"""Reads what logs and logbooks share: rows in UTC, with their ends and durations."""

from collections.abc import Iterator

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading import limits
from turbine_dag.reading.meaning.numbers import unread
from turbine_dag.reading.meaning.zones import in_utc, instant, instant_past_gap
from turbine_dag.reading.notes import listed
from turbine_dag.reading.rows.times_and_turbines import Table
from turbine_dag.schema import UTC_TIME

_LONGEST_HOURS = 10 * 365 * 24


def log_rows(table: Table) -> Iterator[pl.DataFrame]:
    left_out = [table.names[place] for place in table.columns.others if table.names[place]]
    if left_out:
        table.notes.assume(f"columns left out: {listed(left_out)}")
    turbine = None if "turbine" in table.columns.roles else table.sole_turbine()
    return in_utc(table.rows((), turbine), table.zone(table.columns.start), False, table.notes)


def ends_of(table: Table, rows: pl.DataFrame) -> pl.Series:
    """Each row's end, from its end time or else its duration; null if open or impossible."""
    roles, start = table.columns.roles, rows["_time"]
    ends = pl.Series([None], dtype=UTC_TIME).new_from_index(0, rows.height)
    if "end_time" in roles:
        ends = _written_ends(table, rows)
    if "duration" in roles and ends.has_nulls():
        hours = hours_of(table, rows, "duration", ends.is_null(), is_needed="end_time" not in roles)
        if "end_time" in roles:  # Beside an empty end, a duration of 0 means "still open".
            hours = hours.set((hours == 0).fill_null(False), None)
        ends = ends.fill_null(
            start
            + (hours * 3.6e6).round().cast(pl.Int64).cast(pl.Duration("ms")).cast(pl.Duration("us"))
        )
    is_reversed = (ends < start).fill_null(False)
    if is_reversed.sum() > max(2, ends.count() / 2):
        raise InputError("most rows end before they start. Name start_time and end_time in `map`.")
    table.notes.count("ends before their start, left empty", is_reversed.sum())
    return ends.set(is_reversed, None)


def _written_ends(table: Table, rows: pl.DataFrame) -> pl.Series:
    times = table.times(rows, "end_time").with_columns(rows["_time"], rows["_offset"])
    text = unread(table.time_cells(rows, "end_time"), times["clock"])
    table.notes.count("ends that are no time, left empty", len(text), text.first())
    is_real = times["clock"].to_physical().is_between(*limits.microsecond_span(table.source.kind))
    table.notes.count("ends in an impossible year, left empty", (~is_real).sum())
    zone = table.zone("end_time")
    if zone is None:
        zone = table.zone(table.columns.start)
    clock: pl.Expr = pl.when(is_real).then("clock")
    if table.columns.of_time("end_time")[1] == table.columns.of_time(table.columns.start)[1] != []:
        # One date serves both times of day, so an earlier end is past midnight.
        clock = clock + pl.duration(days=(clock < rows["_clock"]).cast(pl.Int64))
    # An end with no offset of its own was written by the same clock as its start.
    offset = pl.coalesce("offset", "_offset")
    early, late = instant_past_gap(clock, offset, zone), instant(clock, offset, zone, is_late=True)
    return times.select(pl.when(early < pl.col("_time")).then(late).otherwise(early)).to_series()


def hours_of(
    table: Table, rows: pl.DataFrame, role: str, where: pl.Series, is_needed: bool
) -> pl.Series:
    place = table.columns.roles[role][0]
    meaning = table.columns.namer.meaning(table.names[place], table.columns.units[place])
    unit = meaning.unit if meaning else None
    cells = table.text(rows, role).set(~where, None).rename(table.names[place])
    if unit is None and not is_needed:
        cells = cells.set(cells.str.contains(r"^[\d.,]+$").fill_null(False), None)
    hours = table.number_reader([place]).hours(cells, unit)
    hours = hours.set(~hours.is_between(0, _LONGEST_HOURS).fill_null(True), None)
    text = unread(cells, hours)
    table.notes.count("durations that cannot be read or real, left empty", len(text), text.first())
    return hours
