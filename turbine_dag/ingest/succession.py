"""What a new version of an export, or a new fetch, does to the rows that were stored before."""

from collections import defaultdict
from collections.abc import Sequence
from enum import Enum, auto

import polars as pl

from turbine_dag.ingest.corrections import CORRECTED, Corrector, stamps_remark
from turbine_dag.ingest.leftovers import agreement, leftovers, without_reopened
from turbine_dag.ingest.parsed import Chunk, ParsedFile, ParsedStore, rows_in
from turbine_dag.ingest.understanding import Understanding
from turbine_dag.months import month_of
from turbine_dag.reading.lexicon.turbine_names import match_turbines
from turbine_dag.reading.settings import Kind, Source

_SMALL_ROWS = 100_000
_WORTH_JOINING = 8


class Change(Enum):
    NONE = auto()
    """The same bytes, read again."""
    APPENDED = auto()
    REWRITTEN = auto()
    REPLACED = auto()
    """By another query, whose settings need not hold for the old one's rows."""


def succeed(
    store: ParsedStore,
    corrector: Corrector,
    earlier: ParsedFile,
    record: ParsedFile,
    source: Source,
    change: Change,
) -> ParsedFile:
    """`record`, with every earlier row that it neither repeats nor corrects.

    Rows go unexamined only if the very bytes that gave them were read again.
    """
    kind, notes = record.kind, list(record.notes)
    is_reread = change in (Change.NONE, Change.APPENDED)
    stored = earlier.with_(notes=[], chunks=[_with_facts(c, record) for c in earlier.chunks])
    if is_reread:
        notes += _restamped(earlier, record)
        # In a log, an old line that is still there must not be taken to correct another.
        is_needed = change is Change.APPENDED and earlier.carried and kind in ("events", "failures")
        stored = stored.with_(
            chunks=stored.chunks if is_needed else stored.carried,
            withheld=[chunk for chunk in earlier.withheld if chunk.is_carried],
        )
    corrected = corrector.corrected(stored, source)
    if not is_reread and corrected.notes:
        with_it, without = (
            agreement(store, kind, r.chunks, record.chunks) for r in (corrected, stored)
        )
        if without > 2 * (with_it + 1) or (change is Change.REPLACED and not with_it):
            corrected = corrector.vouched_for(stored, source)  # The export changed as well.
    left = corrected.chunks
    if change is not Change.NONE:
        left = leftovers(store, kind, left, record.chunks)
    carried = joined(store, kind, [chunk for chunk in left if chunk.is_carried])
    carried += [chunk.as_carried() for chunk in left if not (chunk.is_carried or is_reread)]
    return record.with_(
        chunks=carried + without_reopened(store, kind, carried, record.chunks),
        withheld=[chunk.as_carried() for chunk in corrected.withheld],
        notes=_summed([*notes, *(corrected.notes if carried else [])]),
        layout=record.layout if record.chunks else earlier.layout,
    )


def joined(store: ParsedStore, kind: Kind, chunks: Sequence[Chunk]) -> list[Chunk]:
    """Each version leaves a sliver. A month's slivers are joined once there are several."""
    groups: dict[object, list[Chunk]] = defaultdict(list)
    for chunk in chunks:
        way = chunk.understood and chunk.understood.model_dump_json()
        alike = chunk.is_carried, way, *chunk.columns, month_of(chunk.first)
        groups[alike if chunk.rows < _SMALL_ROWS else chunk.name].append(chunk)
    result = []
    for group in groups.values():
        if len(group) < _WORTH_JOINING or _is_respelt(group):
            result += group
        else:
            rows = pl.concat(map(store.scan, group), how="vertical_relaxed").collect()
            result += store.write_like(kind, group[0].model_copy(update={"version": ""}), rows)
    return result


def _is_respelt(chunks: Sequence[Chunk]) -> bool:
    """Two spellings in one chunk would be taken for two turbines."""
    names, _ = match_turbines([chunk.turbines for chunk in chunks], {})
    return len(set(names.values())) < len(names)


def _understanding(record: ParsedFile) -> Understanding | None:
    return next((chunk.understood for chunk in record.own), None)


def _restamped(earlier: ParsedFile, record: ParsedFile) -> list[tuple[str, int]]:
    """A note if rows moved although the user changed no setting."""
    old, new = _understanding(earlier), _understanding(record)
    if old and new and old.stamps != new.stamps and old.settings == new.settings:
        return [(CORRECTED + stamps_remark(new), rows_in(earlier.own))]
    return []


def _with_facts(chunk: Chunk, record: ParsedFile) -> Chunk:
    """What format 1 did not record is best known from the export as it is now."""
    old, new = chunk.understood, _understanding(record)
    if not (old and new and old.is_inferred):
        return chunk
    facts = new.model_dump(include={"stamps_in_header", "uses_timezone"}) | {"is_inferred": False}
    return chunk.model_copy(update={"understood": old.model_copy(update=facts)})


def _summed(notes: Sequence[tuple[str, int]]) -> list[tuple[str, int]]:
    rows: dict[str, int] = defaultdict(int)
    for what, count in notes:
        rows[what] += count
    return list(rows.items())
