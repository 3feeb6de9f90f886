"""Fetches a query's rows into the parsed store: all at first, then those that may be new."""

import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import polars as pl

from turbine_dag.database.connection import Ranges
from turbine_dag.database.cursor import Cursor, cursor_on
from turbine_dag.database.spool import Fetched, fetched
from turbine_dag.errors import InputError
from turbine_dag.ingest.damage import refuse_damage
from turbine_dag.ingest.leftovers import leftovers, without_reopened
from turbine_dag.ingest.parsed import Chunk, Fetch, ParsedFile, ParsedStore, rows_in, time_column
from turbine_dag.ingest.parsing import Parser, blank_record
from turbine_dag.ingest.polling import latest_request
from turbine_dag.ingest.succession import Change, joined, succeed
from turbine_dag.ingest.survey import Found
from turbine_dag.ingest.wanted import OpenSpan, is_within, wanted_spans
from turbine_dag.lake.marks import FileMark
from turbine_dag.reading.export import Export, read_export
from turbine_dag.reading.settings import Source

_NO_CURSOR = (
    "every row is fetched each time, because the database cannot put these times in order; "
    "let the query give a timestamp"
)


def fetch(parser: Parser, query: Found, earlier: ParsedFile | None) -> ParsedFile:
    """The query's new record. If the fetch fails at any point, the earlier one's rows stay."""
    source, blank = query.source, blank_record(query)
    request = latest_request(parser.farm, source)
    spans = None
    if earlier:
        refuse_damage(parser.farm, earlier, parser.store.damaged(earlier))
        if earlier.path != query.path:
            earlier = earlier.with_(path=query.path, source=source.label, settings="")
        if earlier.fetch and earlier.fetch.cursor and earlier.settings == query.settings:
            spans = wanted_spans(parser.store, earlier, source, request.months)
    try:
        if earlier and spans:
            record = _some(parser, query, earlier, spans)
        else:
            record = _all(parser, query, earlier)
    except InputError as error:
        record = (earlier or blank).with_(problem=str(error))
    attempt = {"request": request.number, "ended": time.time()}
    return record.with_(
        fetch=(record.fetch or Fetch()).model_copy(update=attempt), order=query.order
    )


def _all(parser: Parser, query: Found, earlier: ParsedFile | None) -> ParsedFile:
    record = blank_record(query)
    with _fetched(parser, query.source, None) as rows:
        record = record.with_(mark=FileMark.of(rows.path), notes=[("the query gives no rows", 0)])
        if rows.rows:
            export = read_export(rows.path, query.source, parser.layouts)
            record = parser.filled(record, query, export, export.batches)
        if record.chunks and record.kind != "failures":
            record.fetch = Fetch(cursor=_cursor(export, record.chunks), units=export.findings.units)
            record.notes += [] if record.fetch.cursor else [(_NO_CURSOR, 0)]
    if earlier is None:
        return record
    change = Change.REWRITTEN if earlier.settings else Change.REPLACED
    change = Change.NONE if earlier.mark.digest == record.mark.digest else change
    return succeed(parser.store, parser.corrector, earlier, record, query.source, change)


def _some(
    parser: Parser, query: Found, earlier: ParsedFile, spans: Sequence[OpenSpan]
) -> ParsedFile:
    assert earlier.fetch and earlier.fetch.cursor
    cursor = earlier.fetch.cursor
    source = query.source.model_copy(update={"units": earlier.fetch.units | query.source.units})
    store, kind = parser.store, earlier.kind
    is_wanted, new = is_within(spans, time_column(kind)), blank_record(query)
    ranges = Ranges(cursor.column, [cursor.bounds(*span) for span in spans])
    with _fetched(parser, query.source, ranges) as rows:
        if rows.rows:
            export = read_export(rows.path, source, parser.layouts)
            # The rows at the edges may be only part of a 10-minute mean.
            new = parser.filled(new, query, export, (b.filter(is_wanted) for b in export.batches))
    notes = dict(earlier.notes)
    notes |= {what: max(count, notes.get(what, 0)) for what, count in new.notes}
    earlier = earlier.with_(problem=None, notes=list(notes.items()))
    touched = [chunk for chunk in earlier.chunks if _touches(chunk, spans)]
    own = [chunk for chunk in touched if not chunk.is_carried]
    if _content(store, own, is_wanted) == _content(store, new.chunks, is_wanted):
        return earlier
    inside = [part for chunk in touched for part in store.part_of(kind, chunk, is_wanted)]
    chunks = [chunk for chunk in earlier.chunks if chunk not in touched]
    chunks += [part for chunk in touched for part in store.part_of(kind, chunk, ~is_wanted)]
    left = [chunk.as_carried() for chunk in leftovers(store, kind, inside, new.chunks)]
    chunks = sorted(joined(store, kind, chunks + left), key=lambda chunk: not chunk.is_carried)
    chunks += without_reopened(store, kind, left, new.chunks)
    return earlier.with_(
        chunks=chunks,
        mark=new.mark,
        rows_read=earlier.rows_read + max(0, rows_in(chunks) - rows_in(earlier.chunks)),
    )


@contextmanager
def _fetched(parser: Parser, source: Source, ranges: Ranges | None) -> Iterator[Fetched]:
    assert source.url and source.query
    scratch = parser.farm.cache / "fetching"
    shutil.rmtree(scratch, ignore_errors=True)  # What a run that was killed left.
    scratch.mkdir(parents=True, exist_ok=True)
    with fetched(source.url, source.query, None, ranges, parser.farm.folder, scratch) as rows:
        yield rows


def _cursor(export: Export, chunks: Sequence[Chunk]) -> Cursor | None:
    columns = next(export.tables()).columns
    if "time_parts" in columns.roles:
        return None
    times, dates = columns.of_time(columns.start)
    last = max(chunk.last for chunk in chunks)
    is_month_second = export.source.date_order != "year_day_month"
    return cursor_on(export.path, [*dates, *times][0], last, is_month_second)


def _touches(chunk: Chunk, spans: Sequence[OpenSpan]) -> bool:
    return any(chunk.last >= start and (end is None or chunk.first < end) for start, end in spans)


def _content(store: ParsedStore, chunks: Sequence[Chunk], is_wanted: pl.Expr) -> int:
    """The same for the same rows, in any order and however they are split."""
    frames = (store.scan(c).filter(is_wanted).select(sorted(c.columns)).collect() for c in chunks)
    return sum(int(frame.hash_rows().sum()) for frame in frames) % 2**64
