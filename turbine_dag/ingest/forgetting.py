"""The only way that data leaves the lake."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.intake import parsed_store
from turbine_dag.ingest.parsed import ParsedFile, file_id
from turbine_dag.ingest.survey import survey
from turbine_dag.ingest.tables import SOURCE_FILES


def forget_files(farm: Farm, patterns: Sequence[str]) -> list[tuple[str, int]]:
    """Delete the parsed copies of the exports named; return each one's path and rows."""
    store = parsed_store(farm)
    records = [record for record in store.records().values() if record]
    chosen: dict[str, ParsedFile] = {}
    for pattern in patterns:
        matched = {record.id: record for record in records if _is_named(farm, record, pattern)}
        if not matched:
            raise InputError(
                f"No loaded export matches {pattern}. List them with: "
                f"turbine-dag sql {farm.folder} 'select path from source_files'"
            )
        chosen |= matched
    for file in survey(farm):
        if file_id(file.source.kind, file.path) in chosen:
            raise InputError(
                f"{file.location} is still in a source, and would be loaded again. Move it away, "
                "or take its [[source]] out of farm.toml. Nothing was removed."
            )
    farm.lake.receipts.expire(SOURCE_FILES.name)
    for key in chosen:
        store.record_path(key).unlink()
    store.remove_unused_chunks()
    return [(r.path, sum(chunk.rows for chunk in r.chunks)) for r in chosen.values()]


def _is_named(farm: Farm, record: ParsedFile, pattern: str) -> bool:
    location = farm.folder / record.path
    return (
        location == Path(pattern).resolve()
        or record.path == pattern
        or fnmatchcase(record.path, pattern)
    )
