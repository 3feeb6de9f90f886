"""When each turbine's alarms were being logged. Outside those spans its state is unknown."""

from datetime import datetime, timedelta
from typing import cast

import polars as pl

from turbine_dag.events.settings import EventSettings
from turbine_dag.events.spans import (
    END,
    SPAN,
    START,
    merge_spans,
    overlaps,
    spliced,
    without,
)
from turbine_dag.schema import UTC_TIME
from turbine_dag.tables import LOG_COVERAGE

_TRUSTED_END = timedelta(days=1)
_ODD_SILENCE = timedelta(days=3)
_TIMES_USUAL = 3
_FEWEST_SILENCES = 20
_HABIT = timedelta(days=7)  # One troubled weekend in a quiet log does not show what is usual.


def find_log_coverage(
    lines: pl.DataFrame, settings: EventSettings | None = None, training_end: datetime | None = None
) -> pl.DataFrame:
    """`log_coverage`, from lines with turbine, start_time, end_time and, if several, their file.

    A file covers every turbine that it names from its first line to its last, except where the
    whole farm is silent for too long, or the turbine for far longer than is usual for it. Exports
    are cut by start time, so an end long after the last line does not show that logging went on.
    A stop still covers its own turbine to its end. The time before `training_end` is judged by its
    own lines alone.
    """
    settings = settings or EventSettings()
    start, end = pl.col("start_time"), pl.col("end_time")
    lines = lines.select(
        "turbine",
        start,
        end.cast(UTC_TIME).fill_null(start),
        file=pl.col("file") if "file" in lines.columns else pl.lit(0),
        status=pl.col("status") if "status" in lines.columns else pl.lit(None, pl.String),
    )
    covered = _covered(lines, settings)
    if training_end is not None and (lines["start_time"] < training_end).any():
        last = last_line_before(lines, training_end)
        past = lines.filter(start <= last).with_columns(end.clip(upper_bound=last))
        covered = spliced(_covered(past, settings), covered, last)
    return LOG_COVERAGE.conform(covered)


def last_line_before(lines: pl.DataFrame, end: datetime) -> datetime:
    """How far the log was known to reach at `end`; only later lines show that it went on."""
    return cast(datetime | None, lines.filter(START.lt(end))["start_time"].max()) or end


def _covered(lines: pl.DataFrame, settings: EventSettings) -> pl.DataFrame:
    logged = lines.with_columns(END.clip(upper_bound=START + _TRUSTED_END))
    files = logged.group_by("file").agg(pl.col("turbine").unique(), START.min(), END.max())
    exported = merge_spans(files.explode("turbine"), timedelta(days=settings.days_between_files))
    heard = merge_spans(
        logged.with_columns(turbine=pl.lit("")), timedelta(days=settings.max_silence_days)
    )
    both = overlaps(exported.with_columns(name="turbine", turbine=pl.lit("")), heard)
    both = both.select(pl.col("name").alias("turbine"), START, END)
    may_be_stop = pl.col("status").str.contains("(?i)stop").fill_null(True)
    long_stops = lines.filter(may_be_stop, END > START + _TRUSTED_END).select(SPAN)
    covered = without(both, _own_silences(logged, exported))
    return merge_spans(pl.concat([covered, long_stops, logged.select(SPAN)]))


def without_blind_spans(coverage: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """`log_coverage` less the time of which the log has no information. A stop is never blind.

    Lines that were held up by a lost link are often fetched later. So a log that books its lines
    in categories is blind only where they say so, and any other where its lines also cease.
    """
    is_blind = pl.col("category") == "no_information"
    is_booked = pl.col("vendor_category").is_not_null()
    declared = events.filter(is_blind, is_booked).select(SPAN)
    worded = events.filter(is_blind, ~is_booked.any().over("turbine")).select(SPAN)
    lines = events.filter(~is_blind).select("turbine", START, end_time=START)
    heard = merge_spans(overlaps(lines, merge_spans(worded)), _TRUSTED_END)
    stops = events.filter("is_stop", START < END).select(SPAN)
    known = pl.concat([without(coverage, without(worded, heard)), stops])
    return LOG_COVERAGE.conform(without(merge_spans(known), declared))


def _own_silences(logged: pl.DataFrame, exported: pl.DataFrame) -> pl.DataFrame:
    """Where a turbine's lines cease for three days, and three times as long as they usually do.

    Logs come in bursts, so the usual silence is one of the longest: the fifth, or in a long
    record that of an ordinary quarter.
    """
    silences = without(exported, logged.with_columns(END + timedelta(hours=1)))
    length = END - START
    quarters = (END.max() - START.min()).dt.total_days() // 90
    usual = length.filter(length.rank("ordinal", descending=True) <= quarters.clip(5)).min()
    is_odd = (length > _TIMES_USUAL * usual) & (length > _ODD_SILENCE)
    has_habit = (pl.len() >= _FEWEST_SILENCES) & (length.filter(~is_odd).sum() >= _HABIT)
    odd = silences.filter((is_odd & has_habit).over("turbine"))
    return odd.with_columns(START - timedelta(hours=1))
