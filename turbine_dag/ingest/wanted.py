"""Which times a database is asked for, given what the lake holds of it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta

import polars as pl

from turbine_dag.ingest.parsed import ParsedFile, ParsedStore, time_column
from turbine_dag.ingest.polling import Months
from turbine_dag.months import month_of, month_span
from turbine_dag.reading.settings import Source

OpenSpan = tuple[datetime, datetime | None]

_DAY = timedelta(days=1)
_LONGEST_DELAY = timedelta(days=31)
_MOST_DAYS_WITH_OPEN_ALARMS = 100
_LINES_THAT_SHOW_NO_END_COMES = 20


def wanted_spans(
    store: ParsedStore, record: ParsedFile, source: Source, backfills: Sequence[Months]
) -> list[OpenSpan] | None:
    """None for all time. A logbook is always fetched whole: it is small, and filled in late."""
    now = datetime.now(UTC)
    newest = _newest(store, record, now + _DAY)
    if newest is None or record.kind == "failures":
        return None
    since = newest - timedelta(hours=source.look_back_hours)
    spans: list[OpenSpan] = [(since, None)]
    for first, last in backfills:
        if first < "1900" and last >= month_of(since):
            return None
        start = month_span(max(first, "1900-01"))[0]
        spans.append(
            (start, None if last >= month_of(now) else month_span(max(last, "1900-01"))[1])
        )
    if record.kind == "events":
        spans += [(day, day + _DAY) for day in _days_with_open_alarms(store, record)]
    return _merged(spans)


def is_within(spans: Sequence[OpenSpan], column: str) -> pl.Expr:
    time = pl.col(column)
    return pl.any_horizontal(
        (time >= start) & (time < end) if end else time >= start for start, end in spans
    )


def _newest(store: ParsedStore, record: ParsedFile, latest: datetime) -> datetime | None:
    """Where the rows end, or those of a turbine that lags. Rows dated ahead are strays."""
    ends: dict[str, list[datetime]] = defaultdict(list)
    time = pl.col(time_column(record.kind))
    for chunk in record.chunks:
        for piece in chunk.pieces:
            ends[piece.turbine] += [min(piece.last, latest)] * (piece.first <= latest)
        if not chunk.pieces and chunk.first <= latest:
            real = store.scan(chunk).select(time.filter(time <= latest).max())
            ends[""].append(chunk.last if chunk.last <= latest else real.collect().item())
    lasts = [max(times) for times in ends.values() if times]
    return min((last for last in lasts if last >= max(lasts) - _LONGEST_DELAY), default=None)


def _days_with_open_alarms(store: ParsedStore, record: ParsedFile) -> list[datetime]:
    if not record.own:
        return []
    lines = pl.concat(map(store.scan, record.own), how="diagonal_relaxed")
    has_end, alarm = pl.col("end_time").is_not_null(), pl.coalesce("code", "message")
    may_end = has_end.any() | (pl.len() < _LINES_THAT_SHOW_NO_END_COMES)
    days = lines.filter(~has_end, pl.col("edge").is_null(), may_end, may_end.over(alarm)).select(
        pl.col("start_time").dt.truncate("1d").unique().top_k(_MOST_DAYS_WITH_OPEN_ALARMS)
    )
    return days.collect().to_series().to_list()


def _merged(spans: Iterable[OpenSpan]) -> list[OpenSpan]:
    merged: list[OpenSpan] = []
    for start, end in sorted(spans, key=lambda span: span[0]):
        if merged and ((reach := merged[-1][1]) is None or start <= reach):
            merged[-1] = merged[-1][0], reach and end and max(reach, end)
        else:
            merged.append((start, end))
    return merged
