"""Reads one export into the parsed store."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.corrections import Corrector
from turbine_dag.ingest.damage import refuse_damage
from turbine_dag.ingest.parsed import Chunk, ParsedFile, ParsedStore
from turbine_dag.ingest.succession import Change, succeed
from turbine_dag.ingest.survey import Found, FoundFile
from turbine_dag.ingest.understanding import Understanding, interval_of
from turbine_dag.lake.marks import FileMark
from turbine_dag.lake.names import escape_name
from turbine_dag.reading.export import Export, blamed_on, read_export
from turbine_dag.threads import until_given_up

MAX_TURBINES = 2000
_LONGEST_NAME_BYTES = 200
_PACKED = (b"PK", b"\x1f\x8b")


@dataclass(frozen=True)
class Parser:
    farm: Farm
    store: ParsedStore
    corrector: Corrector
    turbines: set[str]
    """Every spelling that the farm holds so far."""

    @property
    def layouts(self) -> Path:
        return self.farm.folder / "layouts"

    def parse(self, file: FoundFile, earlier: ParsedFile | None) -> ParsedFile:
        """The file's new record. If it cannot be read, the earlier one's rows stay."""
        blank = blank_record(file).with_(mark=FileMark(file.size, file.mtime_ns, ""))
        if earlier:
            earlier = self._undamaged(file, earlier)
        try:
            record, change = self._read(file, blank, earlier)
            if earlier is None:
                return record
            return succeed(self.store, self.corrector, earlier, record, file.source, change)
        except InputError as error:
            return (earlier or blank).with_(problem=str(error))

    def filled(
        self, record: ParsedFile, found: Found, export: Export, batches: Iterable[pl.DataFrame]
    ) -> ParsedFile:
        """`record` with the `batches` of `export` as its rows."""
        batches = until_given_up(batches)
        first = next(batches)
        interval = interval_of(record.kind, first)
        chunks = self.store.write_chunks(record.kind, chain([first], batches))
        self._admit_turbines(export.path, chunks)
        way = Understanding.of(export, found.source, interval)
        origin = {"version": record.mark.digest, "understood": way}
        return record.with_(
            layout=export.layout,
            rows_read=export.rows_read,
            notes=[(note.what, note.rows) for note in export.notes],
            chunks=[chunk.model_copy(update=origin) for chunk in chunks],
        )

    def _read(
        self, file: FoundFile, record: ParsedFile, earlier: ParsedFile | None
    ) -> tuple[ParsedFile, Change]:
        path, whole_size = file.location, earlier.whole_size if earlier else 0
        with blamed_on(path):
            mark = FileMark.of(path)
            change = _change(path, mark, earlier.mark) if earlier else Change.NONE
            record = record.with_(
                mark=mark, whole_size=mark.size if _ends_a_line(path) else whole_size
            )
        # Shorter than it was and with no line break at its end, it may stop inside a number.
        is_cut = mark.size < record.whole_size
        export = read_export(
            path, file.source, self.layouts, file.siblings, whole_lines_only=is_cut
        )
        record = self.filled(record, file, export, export.batches)
        with blamed_on(path):
            if not (mark.matches(path) or _starts_as(path, mark)):
                raise InputError("it was rewritten while it was read. The next run tries again.")
        return record, change

    def _undamaged(self, file: FoundFile, earlier: ParsedFile) -> ParsedFile:
        """Without the damaged chunks that the file is about to give again. Others stop the run."""
        damaged = self.store.damaged(earlier)
        if not damaged:
            return earlier
        with blamed_on(file.location):
            is_there = _starts_as(file.location, earlier.mark)
        refuse_damage(self.farm, earlier, [c for c in damaged if c.is_carried or not is_there])
        return earlier.with_(
            chunks=[chunk for chunk in earlier.chunks if chunk not in damaged],
            withheld=[chunk for chunk in earlier.withheld if chunk not in damaged],
        )

    def _admit_turbines(self, place: Path, chunks: Sequence[Chunk]) -> None:
        named = {name for chunk in chunks for name in chunk.turbines}
        if len(self.turbines) + len(named - self.turbines) > MAX_TURBINES:
            raise InputError(
                f"{place} would take the farm past {MAX_TURBINES:,} turbine names. Check which "
                "column is mapped to `turbine`, or split the fleet into several farms."
            )
        for name in named:
            if len(escape_name(name).encode()) > _LONGEST_NAME_BYTES:
                raise InputError(
                    f"{place}: the turbine name {name!r} is too long for a folder's name. "
                    "Check which column is mapped to `turbine`."
                )
        self.turbines.update(named)


def blank_record(found: Found) -> ParsedFile:
    return ParsedFile(
        kind=found.source.kind,
        path=found.path,
        source=found.source.label,
        order=found.order,
        mark=FileMark(0, 0, ""),
        settings=found.settings,
    )


def _change(path: Path, now: FileMark, before: FileMark) -> Change:
    if now.digest == before.digest:
        return Change.NONE
    is_appended = now.size > before.size and _starts_as(path, before)
    return Change.APPENDED if is_appended else Change.REWRITTEN


def _starts_as(path: Path, mark: FileMark) -> bool:
    """Whether the file begins with all the bytes that it held when it was marked."""
    start, left = hashlib.sha256(), mark.size
    with path.open("rb") as file:
        while block := file.read(min(left, 2**20)):
            start.update(block)
            left -= len(block)
    return bool(mark.digest) and start.hexdigest().startswith(mark.digest)


def _ends_a_line(path: Path) -> bool:
    with path.open("rb") as file:
        is_packed = file.read(2) in _PACKED
        file.seek(max(0, file.seek(0, 2) - 4))
        return not is_packed and file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
