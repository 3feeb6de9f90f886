"""From format 1, whose records do not say how their rows were read, but leave enough to tell."""

import re
from collections.abc import Iterator
from datetime import timedelta
from itertools import combinations

from turbine_dag.farm.folder import Farm
from turbine_dag.farm.versions import folder_version
from turbine_dag.ingest.parsed import ParsedFile, parsed_store, time_column
from turbine_dag.ingest.understanding import Origin, Understanding, followed_settings, interval_of
from turbine_dag.lake.marks import digest
from turbine_dag.reading.lexicon.vendor_layouts import GENERIC, layouts_for
from turbine_dag.reading.meaning.signal_names import Namer, unit_of
from turbine_dag.reading.settings import Source
from turbine_dag.tables import STEP

_READERS = ("886d448614e4ec21c90d", "abed10a80c532af0243b")
"""The fingerprints of the reading code in the releases that wrote format 1."""
_SETTINGS = {
    "kind", "timezone", "stamps", "turbine", "turbine_pattern", "layout", "date_order", "decimal",
    "encoding", "sheet", "log_style", "map", "units",
}  # fmt: skip
_CONVERTED = re.compile(r"'(.*)' is converted from (\S+) to \S+")
_SHOWN = re.compile(r"values of (\S+) can only be in (\S+) and")
_KEPT = "kept from earlier exports of the same name"


def migrated(farm: Farm, record: ParsedFile, source: Source | None) -> ParsedFile:
    """The record in format 2, with its rows untouched. `source` is the one that names it now."""
    then = _source_then(farm, record, source)
    notes = "\n".join(what for what, _ in record.notes)
    signs_of_zone = ("no offset are taken as UTC", "skips in spring", "that autumn doubles")
    way = Understanding(
        settings=followed_settings(then),
        layout=record.layout or GENERIC.name,
        stamps=then.stamps,
        uses_timezone=any(sign in notes for sign in signs_of_zone),
        interval=timedelta() if "averaged to 10 minutes" in notes else _interval(farm, record),
        signals={},
        is_inferred=True,
    )
    origins = _origins(farm, record, then, notes) if record.kind in ("scada", "weather") else {}
    chunks = []
    for chunk in record.chunks:
        signals = {name: origins[name] for name in chunk.columns if name in origins}
        version = "" if chunk.is_carried else record.mark.digest
        understood = way.model_copy(update={"signals": signals})
        chunks.append(chunk.model_copy(update={"understood": understood, "version": version}))
    return record.with_(chunks=chunks, notes=[note for note in record.notes if note[0] != _KEPT])


def _interval(farm: Farm, record: ParsedFile) -> timedelta:
    store = parsed_store(farm)
    intact = [chunk for chunk in record.chunks if chunk.mark.matches(store.folder / chunk.name)]
    if not intact:
        return STEP
    largest = store.scan(max(intact, key=lambda chunk: chunk.rows))
    return interval_of(record.kind, largest.select(time_column(record.kind)).collect())


def _source_then(farm: Farm, record: ParsedFile, source: Source | None) -> Source:
    """The settings that match the record's fingerprint, or else those that farm.toml has now."""
    layouts = folder_version(farm.folder / "layouts")
    bare = Source(kind=record.kind, path="")
    of_its_kind = [other for other in farm.sources if other.kind == record.kind]
    for then in _variants([*filter(None, [source]), *of_its_kind, bare]):
        settings = then.model_dump(include=_SETTINGS)
        if any(record.settings == digest((reader, layouts), settings) for reader in _READERS):
            return then
    return source or bare


def _variants(sources: list[Source]) -> Iterator[Source]:
    """Each source as it is, and as it may have been before a setting was added or removed."""
    for source in sources:
        other = "start" if source.stamps == "end" else "end"
        earlier: dict[str, object] = {"timezone": None, "stamps": other, "units": {}, "map": {}}
        for size in range(len(earlier) + 1):
            for changes in combinations(earlier.items(), size):
                yield source.model_copy(update=dict(changes))


def _origins(farm: Farm, record: ParsedFile, then: Source, notes: str) -> dict[str, Origin]:
    layouts = layouts_for(Source(kind=record.kind, path=""), farm.folder / "layouts")
    layout = next((known for known in layouts if known.name == record.layout), GENERIC)
    namer, shown = Namer(then, layout), dict(_SHOWN.findall(notes))
    labels = {name: label for label, name in (*layout.columns.items(), *then.map.items())}
    origins = {}
    for name in {name for chunk in record.chunks for name in chunk.columns} - {"turbine", "time"}:
        unit = shown.get("temperatures" if unit_of(name) == "°C" else name)
        origins[name] = Origin(labels.get(name, name), unit)
    for label, unit in _CONVERTED.findall(notes):
        if (meaning := namer.meaning(label)) and meaning.name in origins:
            origins[meaning.name] = Origin(label, unit)
    return origins
