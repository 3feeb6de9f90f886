"""The only way that data leaves the lake."""

from collections.abc import Sequence
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from pathlib import Path

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.intake import store_lock
from turbine_dag.ingest.parsed import (
    Chunk,
    ParsedFile,
    ParsedStore,
    file_id,
    parsed_store,
    rows_in,
    time_column,
)
from turbine_dag.ingest.survey import queries, survey
from turbine_dag.ingest.tables import SOURCE_FILES
from turbine_dag.months import Span

_ALL_TIME = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


def forget_files(
    farm: Farm, patterns: Sequence[str], kept_only: bool = False, span: Span | None = None
) -> list[tuple[str, int]]:
    """Delete the parsed copies of the exports named; return each one's path and rows.

    With `kept_only`, only the rows that their sources no longer hold, and within `span`, which
    includes both its ends.
    """
    store = parsed_store(farm)
    with store_lock(farm):
        chosen = _chosen(farm, store, patterns)
        present = {file_id(f.source.kind, f.path) for f in (*survey(farm), *queries(farm))}
        for record in chosen:
            if record.id in present and not kept_only:
                raise InputError(_still_there(farm, record))
        farm.lake.create()
        farm.lake.receipts.expire(SOURCE_FILES.name)
        forgotten = []
        for record in chosen:
            left = record.with_(chunks=[], withheld=[])
            if kept_only:
                left = _without_kept(store, record, span or _ALL_TIME, record.id in present)
            if left.chunks or left.withheld or record.id in present:
                store.commit(left)
            else:
                store.delete(record)
            forgotten.append((record.path, rows_in(record.chunks) - rows_in(left.chunks)))
        store.remove_unused_chunks()
    return forgotten


def _chosen(farm: Farm, store: ParsedStore, patterns: Sequence[str]) -> list[ParsedFile]:
    records = [record for record in store.records().values() if record]
    chosen: dict[str, ParsedFile] = {}
    for pattern in patterns:
        exact = [record for record in records if _is_at(farm, record, pattern)]
        matched = exact or [record for record in records if fnmatchcase(record.path, pattern)]
        if not matched:
            raise InputError(
                f"No loaded export matches {pattern}. List them with: "
                f"turbine-dag sql {farm.folder} 'select path from source_files'"
            )
        chosen |= {record.id: record for record in matched}
    return list(chosen.values())


def _is_at(farm: Farm, record: ParsedFile, path: str) -> bool:
    return record.path == path or farm.folder / record.path == Path(path).resolve()


def _still_there(farm: Farm, record: ParsedFile) -> str:
    place, remedy = farm.folder / record.path, "Move it away, or take"
    return (
        f"{record.path if record.fetch else place} is still in a source, and would be loaded "
        f"again. {'Take' if record.fetch else remedy} its [[source]] out of farm.toml; or add "
        "--kept to drop only the rows that it no longer holds. Nothing was removed."
    )


def _without_kept(
    store: ParsedStore, record: ParsedFile, span: Span, is_present: bool
) -> ParsedFile:
    """A damaged chunk within the span goes too, and its source is then read afresh."""
    damaged = store.damaged(record)

    def left_of(chunk: Chunk) -> list[Chunk]:
        first, last = max(span[0], chunk.first), min(span[1], chunk.last)
        if first > last or (is_present and not chunk.is_carried and chunk not in damaged):
            return [chunk]
        if chunk in damaged:
            return [] if (first, last) == (chunk.first, chunk.last) else [chunk]
        is_inside = pl.col(time_column(record.kind)).is_between(first, last)
        return store.part_of(record.kind, chunk, ~is_inside)

    return record.with_(
        chunks=[left for chunk in record.chunks for left in left_of(chunk)],
        withheld=[left for chunk in record.withheld for left in left_of(chunk)],
        settings="damaged" if damaged else record.settings,
    )
