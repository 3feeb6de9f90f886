"""Parses the exports that are new or changed, and sets aside those that cannot be read."""

import logging
from collections.abc import Collection, Mapping, Sequence

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.parsed import Chunk, ParsedFile, ParsedStore, file_id, time_column
from turbine_dag.ingest.survey import FoundFile
from turbine_dag.lake.marks import FileMark
from turbine_dag.lake.names import escape_name
from turbine_dag.reading.export import read_export
from turbine_dag.threads import side_by_side, until_given_up

MAX_TURBINES = 2000
_LONGEST_NAME_BYTES = 200

_log = logging.getLogger("turbine_dag.progress")


def parsed_store(farm: Farm) -> ParsedStore:
    return ParsedStore(farm.lake.folder / "parsed")


def check_sources(farm: Farm, found: Sequence[FoundFile]) -> None:
    """Refuse a source that names nothing, unless its files were loaded and then archived."""
    matched = {file.source.path for file in found}
    for source in farm.sources:
        if source.path in matched or (farm.folder / source.path).exists():
            continue
        if not any(r and r.source == source.path for r in parsed_store(farm).records().values()):
            raise InputError(
                f"{farm.folder / 'farm.toml'}: the {source.kind} source {source.path} matches no "
                "file. Correct its `path`, or remove that [[source]]."
            )


def take_in(farm: Farm, found: Sequence[FoundFile], waiting: Collection[str] = ()) -> int:
    """Bring the parsed store in line with the files found, and say how many were parsed.

    The paths in `waiting` may still be being written, and are left for later.
    """
    check_sources(farm, found)
    store = parsed_store(farm)
    records = store.records()
    files = {file_id(file.source.kind, file.path): file for file in found}
    absent = {key: record for key, record in records.items() if key not in files}
    _check_archived(store, absent)
    farm.lake.create()
    turbines = {name for r in records.values() if r for c in r.chunks for name in c.turbines}
    changed = []
    for key, file in files.items():
        record = records.get(key)
        if file.path in waiting:
            continue
        if not (record and _is_current(store, record, file)):
            changed.append((file, record))
            continue
        mark = record.mark._replace(mtime_ns=file.mtime_ns)
        seen = {"mark": mark, "order": file.order, "source": file.source.path}
        if (updated := record.model_copy(update=seen)) != record:
            store.commit(updated)

    def parse(number: int) -> ParsedFile:
        file, earlier = changed[number]
        _log.info("file %d of %d, %s", number + 1, len(changed), file.location.name)
        record = _parse(farm, store, file, earlier, turbines)
        store.commit(record)
        return record

    parsed = list(side_by_side(parse, range(len(changed))))
    _drop_obsolete(store, [record for record in absent.values() if record], parsed)
    store.remove_unused_chunks()
    return len(parsed)


def _is_current(store: ParsedStore, record: ParsedFile, file: FoundFile) -> bool:
    """A file that was set aside is tried again: the remedy may have been its permissions."""
    return (
        record.problem is None
        and record.settings == file.settings
        and record.mark.matches(file.location)
        and store.is_intact(record)
    )


def _parse(
    farm: Farm, store: ParsedStore, file: FoundFile, earlier: ParsedFile | None, turbines: set[str]
) -> ParsedFile:
    kind = file.source.kind
    if earlier and not store.is_intact(earlier):
        intact = [c for c in earlier.chunks if c.mark.matches(store.folder / c.name)]
        earlier = earlier.model_copy(update={"chunks": [c for c in intact if c.is_carried]})
    record = ParsedFile(
        kind=kind,
        path=file.path,
        source=file.source.path,
        order=file.order,
        mark=FileMark(file.size, file.mtime_ns, ""),
        settings=file.settings,
    )
    try:
        record.mark = _mark(file)
        export = read_export(file.location, file.source, farm.folder / "layouts", file.siblings)
        chunks = store.write_chunks(kind, until_given_up(export.batches))
        _admit_turbines(file, chunks, turbines)
    except InputError as error:
        return (earlier or record).model_copy(update={"problem": str(error)})
    record.layout, record.rows_read = export.layout, export.rows_read
    record.notes = [(note.what, note.rows) for note in export.notes]
    carried = _carry_over(store, earlier, record, chunks) if earlier else []
    if carried:
        rows = sum(chunk.rows for chunk in carried)
        record.notes.append(("kept from earlier exports of the same name", rows))
    record.chunks = carried + chunks
    return record


def _mark(file: FoundFile) -> FileMark:
    try:
        return FileMark.of(file.location)
    except OSError as error:
        raise InputError(
            f"{file.location} cannot be read: {error.strerror}. Check its permissions."
        ) from None


def _admit_turbines(file: FoundFile, chunks: Sequence[Chunk], turbines: set[str]) -> None:
    named = {name for chunk in chunks for name in chunk.turbines}
    if len(turbines) + len(named - turbines) > MAX_TURBINES:
        raise InputError(
            f"{file.location} would take the farm past {MAX_TURBINES:,} turbine names. Check which "
            "column is mapped to `turbine`, or split the fleet into several farms."
        )
    for name in named:
        if len(escape_name(name).encode()) > _LONGEST_NAME_BYTES:
            raise InputError(
                f"{file.location}: the turbine name {name!r} is too long for a folder's name. "
                "Check which column is mapped to `turbine`."
            )
    turbines |= named


def _carry_over(
    store: ParsedStore, earlier: ParsedFile, record: ParsedFile, chunks: Sequence[Chunk]
) -> list[Chunk]:
    """The history to keep when an export is overwritten.

    A file that starts and ends later than it did is a moving window, and the rows that fell out
    of it stay. Any other change is a correction, and replaces the file's rows.
    """
    own = [chunk for chunk in earlier.chunks if not chunk.is_carried]
    if not chunks:
        return [chunk.model_copy(update={"is_carried": True}) for chunk in earlier.chunks]
    first, last = min(c.first for c in chunks), max(c.last for c in chunks)
    has_moved_on = (
        bool(own)
        and record.kind != "failures"
        and record.mark.digest != earlier.mark.digest
        and record.settings == earlier.settings
        and first > min(c.first for c in own)
        and last > max(c.last for c in own)
    )
    kept = [c for c in earlier.chunks if (has_moved_on or c.is_carried) and c.first < first]
    is_before = pl.col(time_column(record.kind)) < first
    cut = (store.scan(c).filter(is_before).collect() for c in kept if c.last >= first)
    carried = [c for c in kept if c.last < first] + store.write_chunks(record.kind, cut)
    return [chunk.model_copy(update={"is_carried": True}) for chunk in carried]


def _check_archived(store: ParsedStore, absent: Mapping[str, ParsedFile | None]) -> None:
    """Stop rather than rebuild the lake without history that exists nowhere else."""
    for key, record in absent.items():
        if record is None or not store.is_intact(record):
            export = record.path if record else "an export"
            raise InputError(
                f"The parsed copy of {export} is damaged, and the export is no longer there. Put "
                f"it back, restore {store.folder} from a backup, or give up its rows by deleting "
                f"{store.record_path(key)}."
            )


def _drop_obsolete(
    store: ParsedStore, absent: Sequence[ParsedFile], parsed: Sequence[ParsedFile]
) -> None:
    """Drop the records of vanished files that gave no rows, or that were only renamed."""
    arrived = {(r.kind, r.mark.digest) for r in parsed if r.problem is None}
    for record in absent:
        is_renamed = (record.kind, record.mark.digest) in arrived
        if not record.chunks or (is_renamed and not any(c.is_carried for c in record.chunks)):
            store.record_path(record.id).unlink()
        elif record.problem:
            store.commit(record.model_copy(update={"problem": None}))
