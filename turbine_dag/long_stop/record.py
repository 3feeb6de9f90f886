"""A farm's stops and alarms as they were known at some time, and what each day could tell."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import polars as pl

from turbine_dag.events.coverage import last_line_before
from turbine_dag.events.spans import is_within
from turbine_dag.long_stop.periods import classify_periods
from turbine_dag.long_stop.settings import LongStopSettings
from turbine_dag.modelling.incidents import count_incidents
from turbine_dag.modelling.splits import forward_cut

_TRAINING_SHARE = 0.6
_START, _END, _TIME = pl.col("start_time"), pl.col("end_time"), pl.col("time")


@dataclass(frozen=True)
class Record:
    periods: pl.DataFrame
    watched: pl.DataFrame
    events: pl.DataFrame
    settings: LongStopSettings

    @property
    def long_stops(self) -> pl.DataFrame:
        return self.periods.filter("is_long")

    @property
    def span(self) -> tuple[datetime, datetime]:
        return self.watched.select(_START.min(), _END.max()).row(0)

    def test_start(self, training_end: datetime | None) -> datetime:
        past = self.learnable(training_end)
        if training_end is not None and past.watched.is_empty():
            return training_end
        return forward_cut(*past.span, _TRAINING_SHARE, training_end)

    def learnable(self, training_end: datetime | None) -> "Record":
        """The record up to `training_end` or, if it is a log's, to its last line before that."""
        if training_end is not None and self.settings.periods_from != "counter":
            training_end = last_line_before(self.events, training_end)
        return self.until(training_end)

    def until(self, end: datetime | None) -> "Record":
        """What was known at `end`. A stop that was going on then is not yet known to be long."""
        if end is None:
            return self
        cut = pl.min_horizontal(_END, pl.lit(end, self.watched.schema["end_time"]))
        periods = self.periods.filter(_START.lt(end)).with_columns(
            end_time=cut,
            hours=pl.min_horizontal("hours", (cut - _START).dt.total_hours(fractional=True)),
            is_open=pl.col("is_open") | _END.gt(end),
        )
        return replace(
            self,
            periods=classify_periods(periods, self.settings),
            watched=self.watched.filter(_START.lt(end)).with_columns(end_time=cut),
            events=self.events.filter(_START.lt(end)),
        )

    def settled_spans(self) -> pl.DataFrame:
        """The watched spans with `settled`: up to when a stop had the time to prove long."""
        return self.watched.sort("turbine", "start_time").with_columns(
            settled=_END - timedelta(hours=self.settings.long_hours)
        )


def nearest(
    times: pl.DataFrame, marks: pl.DataFrame, on: str, time: str = "time", ahead: bool = False
) -> pl.DataFrame:
    """Adds the turbine's last of `marks` up to each time, or its first from then on."""
    return times.sort("turbine", time).join_asof(
        marks.sort("turbine", on),
        left_on=time,
        right_on=on,
        by="turbine",
        strategy="forward" if ahead else "backward",
        check_sortedness=False,
    )


def daily_outlooks(record: Record, key_codes: Collection[str]) -> pl.DataFrame:
    """For each turbine and midnight: its `stop_history`, and the wait for its next long stop.

    `wait_days` runs to that stop if `is_seen`, and otherwise is censored at `followed_days`.
    """
    first = (_START + record.settings.precursor_window).dt.truncate("1d") + timedelta(days=1)
    days = (
        record.settled_spans()
        .filter(first <= _END)
        .select("turbine", "settled", time=pl.datetime_ranges(first, _END, "1d"))
        .explode("time")
    )
    starts = record.long_stops.select("turbine", next_stop="start_time")
    is_seen = (pl.col("next_stop") <= pl.col("settled")).fill_null(False)

    def days_to(end: pl.Expr) -> pl.Expr:
        return (end - _TIME).dt.total_days(fractional=True)

    return nearest(
        stop_history(record, days, key_codes), starts, "next_stop", ahead=True
    ).with_columns(
        is_seen=is_seen,
        next_stop=pl.when(is_seen).then("next_stop"),
        wait_days=days_to(pl.min_horizontal("next_stop", "settled")),
        followed_days=days_to(pl.col("settled")),
    )


def stop_history(record: Record, times: pl.DataFrame, key_codes: Collection[str]) -> pl.DataFrame:
    """Adds to each turbine and time what its log showed up to then.

    Every count starts anew after a long stop, which is taken to have mended what led to it.
    """
    ended = record.periods.filter(~pl.col("is_open"))
    repairs = ended.filter("is_long").select("turbine", repaired="end_time")
    watched = record.watched.select("turbine", watched_from="start_time")
    rows = nearest(nearest(times, repairs, "repaired"), watched, "watched_from").with_columns(
        spell_start=pl.max_horizontal("repaired", "watched_from")
    )
    rows = rows.with_columns(
        recent_start=pl.max_horizontal("spell_start", _TIME - record.settings.precursor_window)
    )
    short_stops = ended.filter(~pl.col("is_long")).select("turbine", mark="end_time")
    events = record.events.select("turbine", "code", "is_warning", mark="start_time")
    key_events = events.filter(pl.col("code").is_in(list(key_codes)))
    return rows.with_columns(
        is_stopped=is_within(rows.select("turbine", "time"), record.periods),
        days_since_long_stop=(_TIME - pl.col("spell_start")).dt.total_days(fractional=True),
        short_stop_run=_count_since(rows, short_stops, "spell_start"),
        recent_short_stops=_count_since(rows, short_stops, "recent_start"),
        recent_key_codes=_count_since(rows, key_events, "recent_start"),
        recent_warnings=_count_since(rows, events.filter("is_warning"), "recent_start"),
    ).drop("repaired", "watched_from")


def at_risk(outlooks: pl.DataFrame) -> pl.DataFrame:
    """The days on which a forecast is made, and can later be checked."""
    return outlooks.filter(~pl.col("is_stopped"), pl.col("wait_days") > 0)


def count_stops(outlooks: pl.DataFrame) -> int:
    """How many long stops some days lead up to, those of one incident counting once."""
    return count_incidents(outlooks["next_stop"])


def _count_since(rows: pl.DataFrame, marks: pl.DataFrame, start: str) -> pl.Series:
    totals = marks.sort("turbine", "mark").select(
        "turbine", "mark", total=pl.int_range(1, pl.len() + 1).over("turbine")
    )

    def total_at(time: str) -> pl.Series:
        found = nearest(rows.select("turbine", time).with_row_index(), totals, "mark", time)
        return found.sort("index")["total"].fill_null(0)

    return total_at("time") - total_at(start)
