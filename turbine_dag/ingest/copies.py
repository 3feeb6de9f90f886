"""Notices that an export was only renamed or rotated, so that its rows are not held twice."""

from collections import defaultdict
from collections.abc import Collection

from turbine_dag.ingest.parsed import Chunk, ParsedFile, ParsedStore


def drop_copies(store: ParsedStore, present: Collection[str], arrived: Collection[str]) -> None:
    """Drop stored rows whose very bytes a file that is `present` now holds under another name.

    `arrived` are the ids of those that were seen for the first time in this run.
    """
    records = {key: record for key, record in store.records().items() if record}
    holders = defaultdict(list)
    for key, record in records.items():
        if key in present and record.own and not record.problem:
            holders[record.kind, record.mark.digest].append(key)

    def holder_of(record: ParsedFile, chunk: Chunk) -> str | None:
        for key in holders.get((record.kind, chunk.version), ()):
            # The same bytes may be another turbine's, where a file's name says whose they are.
            is_same_file = key in arrived and records[key].mark == record.mark
            turbines = {name for own in records[key].own for name in own.turbines}
            if key != record.id and (is_same_file or turbines.issuperset(chunk.turbines)):
                return key
        return None

    for key, record in records.items():
        if key in present:
            chunks = [c for c in record.chunks if not (c.is_carried and holder_of(record, c))]
            if chunks != record.chunks:
                records[key] = record.with_(chunks=chunks)
                store.commit(records[key])
        elif len(heirs := {holder_of(record, c) for c in record.own}) == 1 and (to := heirs.pop()):
            records[to] = _with_history_of(record, records[to])
            store.commit(records[to])
            store.delete(record)


def _with_history_of(renamed: ParsedFile, heir: ParsedFile) -> ParsedFile:
    """A run that was killed may have handed it over already."""
    held = {chunk.name for chunk in (*heir.chunks, *heir.withheld)}
    chunks, withheld = (
        [chunk for chunk in part if chunk.is_carried and chunk.name not in held]
        for part in (renamed.chunks, renamed.withheld)
    )
    return heir.with_(chunks=chunks + heir.chunks, withheld=withheld + heir.withheld)
