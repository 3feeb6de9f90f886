"""Takes in what is new or changed at a farm's sources, and sets aside what cannot be read.

Nothing here deletes a row that exists nowhere else: see `succession` and `copies`.
"""

import logging
from collections.abc import Collection, Mapping, Sequence

from filelock import FileLock

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.copies import drop_copies
from turbine_dag.ingest.corrections import Corrector
from turbine_dag.ingest.damage import refuse_damage, refuse_damaged_record
from turbine_dag.ingest.migration import migrated
from turbine_dag.ingest.notices import notices
from turbine_dag.ingest.parsed import ParsedFile, ParsedStore, file_id, parsed_store
from turbine_dag.ingest.parsing import Parser
from turbine_dag.ingest.polling import latest_request
from turbine_dag.ingest.survey import Found, FoundFile, queries, would_find
from turbine_dag.reading.settings import Source
from turbine_dag.threads import side_by_side

_log = logging.getLogger("turbine_dag.progress")

_Records = dict[str, ParsedFile]


def check_sources(farm: Farm, found: Sequence[FoundFile]) -> None:
    """Refuse a source that names nothing, unless its files were loaded and then archived."""
    matched = {file.source.path for file in found}
    for source in farm.sources:
        if source.url or source.path in matched or (farm.folder / source.path).exists():
            continue
        records = filter(None, parsed_store(farm).records().values())
        if not any(r.source == source.path or would_find(farm, source, r.path) for r in records):
            raise InputError(
                f"{farm.folder / 'farm.toml'}: the {source.kind} source {source.path} matches no "
                "file. Correct its `path`, or remove that [[source]]."
            )


def store_lock(farm: Farm) -> FileLock:
    """Held while the parsed store changes, since a writer deletes chunks that look unused."""
    return FileLock(farm.cache / "locks" / "parsed.lock")


def take_in(farm: Farm, found: Sequence[FoundFile], waiting: Collection[str] = ()) -> int:
    """Bring the parsed store in line with the sources, and say how many files were parsed.

    The paths in `waiting` may still be being written, and are left for later.
    """
    check_sources(farm, found)
    store = parsed_store(farm)
    files = {file_id(file.source.kind, file.path): file for file in found}
    with store_lock(farm):
        before = _opened(farm, store, files)
        turbines = {name for r in before.values() for c in r.chunks for name in c.turbines}
        parser = Parser(farm, store, Corrector(store, farm.folder / "layouts"), turbines)
        asked = _fetch(parser, before)
        for key, record in store.records().items():
            if record and key not in files and key not in asked:
                _keep_archived(parser, record)
        parsed = _parse(parser, [f for f in files.values() if f.path not in waiting], before)
        drop_copies(store, files.keys(), files.keys() - before.keys())
        store.remove_unused_chunks()
        after = store.records()
    changed = [(r, now) for key, r in before.items() if (now := after.get(key)) and now is not r]
    for notice in notices(farm, changed):
        _log.warning("%s", notice)
    return parsed


def _opened(farm: Farm, store: ParsedStore, files: Mapping[str, FoundFile]) -> _Records:
    """The records, in today's format. A damaged one is left out if its file can replace it."""
    stored, records = store.records(), {}
    for key in (key for key, record in stored.items() if record is None):
        if key not in files or store.holds_sole_copies(key):
            refuse_damaged_record(store, key)
    farm.lake.create()
    for key, record in stored.items():
        if record:
            store.put_in_place(key, record)
            if not all(chunk.understood for chunk in record.chunks):
                source = files[key].source if key in files else _source_of(farm, record)
                store.commit(record := migrated(farm, record, source))
            records[record.id] = record
    return records


def _parse(parser: Parser, files: Sequence[FoundFile], records: _Records) -> int:
    store, changed = parser.store, []
    for file in files:
        record = records.get(file_id(file.source.kind, file.path))
        if not (record and _is_current(store, record, file)):
            changed.append((file, record))
            continue
        mark = record.mark._replace(mtime_ns=file.mtime_ns)
        if (seen := record.with_(mark=mark, order=file.order, source=file.source.path)) != record:
            store.commit(seen)

    def parse(number: int) -> None:
        file, earlier = changed[number]
        _log.info("file %d of %d, %s", number + 1, len(changed), file.location.name)
        store.commit(parser.parse(file, earlier))

    return len(list(side_by_side(parse, range(len(changed)))))


def _is_current(store: ParsedStore, record: ParsedFile, file: FoundFile) -> bool:
    """A file that was set aside is tried again: the remedy may have been its permissions."""
    return (
        record.problem is None
        and record.settings == file.settings
        and record.mark.matches(file.location)
        and store.is_intact(record)
    )


def _fetch(parser: Parser, records: _Records) -> set[str]:
    """Fetch from the databases that have been asked to give rows. Returns every query's id."""
    wanted = {file_id(query.source.kind, query.path): query for query in queries(parser.farm)}
    unclaimed = [record for key, record in records.items() if record.fetch and key not in wanted]
    for key, query in wanted.items():
        earlier = records.get(key) or _claim(unclaimed, query)
        request = latest_request(parser.farm, query.source).number
        if earlier and earlier.fetch and parser.store.is_intact(earlier):
            state = earlier.id, earlier.settings, earlier.order, earlier.fetch.request
            if state == (key, query.settings, query.order, request):
                continue
        from turbine_dag.ingest.fetching import fetch  # SQLAlchemy is slow to load.

        _log.info("fetching from %s", query.path)
        parser.store.commit(fetch(parser, query, earlier), replacing=earlier)
    return set(wanted)


def _claim(unclaimed: list[ParsedFile], query: Found) -> ParsedFile | None:
    """The record of a source whose query was edited, or whose database has moved."""
    parts = set(query.path.rsplit("#", 1))
    alike = [
        record
        for record in unclaimed
        if record.kind == query.source.kind and parts.intersection(record.path.rsplit("#", 1))
    ]
    return unclaimed.pop(unclaimed.index(alike[0])) if len(alike) == 1 else None


def _keep_archived(parser: Parser, record: ParsedFile) -> None:
    store = parser.store
    if not (record.chunks or record.withheld):
        return store.delete(record)
    refuse_damage(parser.farm, record, store.damaged(record))
    try:
        kept = parser.corrector.corrected(record, _source_of(parser.farm, record))
        kept = kept.with_(problem=None)
    except InputError as error:
        kept = record.with_(problem=f"{record.path} cannot follow its settings: {error}")
    if kept != record:
        store.commit(kept)
    return None


def _source_of(farm: Farm, record: ParsedFile) -> Source | None:
    """The source that would read an archived export if it came back."""
    sources = [source for source in reversed(farm.sources) if source.kind == record.kind]
    finding = (s for s in sources if not record.fetch and would_find(farm, s, record.path))
    return next(finding, None) or next((s for s in sources if s.label == record.source), None)
