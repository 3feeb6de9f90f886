"""The parsed copy of every export ever loaded. It outlives the export, which may be archived."""

import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import polars as pl
from pydantic import BaseModel, TypeAdapter

from turbine_dag.database.cursor import Cursor
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.understanding import Understanding
from turbine_dag.lake.atomic import files_under, retrying_while_held, write_atomically
from turbine_dag.lake.marks import FileMark, digest
from turbine_dag.lake.parquet import encode
from turbine_dag.lake.records import RecordReader
from turbine_dag.quality.flags import power_levels, rated_power
from turbine_dag.quality.screening import CONTEXT
from turbine_dag.reading.settings import Kind
from turbine_dag.tables import MONTH_FORMAT

_ROW_GROUP = 16_384  # Small, so that one turbine's rows can be read without the others'.


class Piece(BaseModel):
    """One turbine's month within a chunk."""

    turbine: str
    month: str
    first: datetime
    last: datetime
    content: int
    """Hash of its rows; `head` and `tail` hash the ends, which neighbouring months look at."""
    head: int
    tail: int
    rated_power_kw: float | None
    power_levels: list[int] | None = None
    """See `quality.flags.power_levels`. None where an earlier release parsed it."""

    def power_above(self, ceiling: float) -> object:
        """Changes with the ceiling only if that changes which of its values are too high."""
        if self.power_levels is None:
            return ceiling
        return [level for level in self.power_levels if level > ceiling]


class Chunk(BaseModel):
    """One Parquet file of parsed rows."""

    name: str
    mark: FileMark
    rows: int
    columns: list[str]
    first: datetime
    last: datetime
    turbines: list[str]
    pieces: list[Piece]
    is_carried: bool = False
    """Whether the export or database has since lost its rows, which now exist only here."""
    version: str = ""
    """The digest of the export that its rows come from, if they come from one."""
    understood: Understanding | None = None
    """None only in format 1."""

    def as_carried(self) -> "Chunk":
        return self.model_copy(update={"is_carried": True})


class Fetch(BaseModel):
    """The last attempt to fetch a query's rows."""

    request: int = 0
    """Which request it answered; see `ingest.polling`."""
    ended: float = 0
    cursor: Cursor | None = None
    units: dict[str, str] = {}
    """Those that the values of the whole history showed, as a few calm days may not."""


class ParsedFile(BaseModel):
    """What is known of one export or query. Writing this record is what makes its chunks count."""

    kind: Kind
    path: str
    """Relative to the farm if the file lies inside it."""
    source: str
    """The `path` of the [[source]] that found it."""
    order: int
    """That source's place in farm.toml."""
    mark: FileMark
    settings: str
    """Fingerprint of the settings, layouts and code that it was read with."""
    layout: str | None = None
    rows_read: int = 0
    notes: list[tuple[str, int]] = []
    problem: str | None = None
    """Why its present version was set aside. Chunks of an earlier one stay."""
    chunks: list[Chunk] = []
    """In order of precedence: those that are carried come first."""
    withheld: list[Chunk] = []
    """Stored rows at times that a corrected zone skips. They come back if it changes again."""
    whole_size: int = 0
    """The size of its last version that ended in a line break."""
    fetch: Fetch | None = None

    @property
    def id(self) -> str:
        return file_id(self.kind, self.path)

    @property
    def own(self) -> list[Chunk]:
        return [chunk for chunk in self.chunks if not chunk.is_carried]

    @property
    def carried(self) -> list[Chunk]:
        return [chunk for chunk in self.chunks if chunk.is_carried]

    def with_(self, **changes: object) -> "ParsedFile":
        return self.model_copy(update=changes)


_READER = RecordReader(TypeAdapter(ParsedFile))


def file_id(kind: Kind, path: str) -> str:
    return digest(kind, path)


def time_column(kind: Kind) -> str:
    return "start_time" if kind == "events" else "time"


def rows_in(chunks: Iterable[Chunk]) -> int:
    return sum(chunk.rows for chunk in chunks)


@dataclass(frozen=True)
class ParsedStore:
    folder: Path

    def records(self) -> dict[str, ParsedFile | None]:
        """Every record by id; None for one that is damaged."""
        return {path.stem: _READER.read(path) for path in sorted(self.folder.glob("*.json"))}

    def record(self, record_id: str) -> ParsedFile | None:
        return _READER.read(self.record_path(record_id))

    def record_path(self, record_id: str) -> Path:
        return self.folder / f"{record_id}.json"

    def commit(self, record: ParsedFile, replacing: ParsedFile | None = None) -> None:
        """`replacing` is the same record under an earlier path. The two never both exist."""
        is_irreplaceable = record.carried or record.withheld or record.fetch
        if is_irreplaceable:
            write_atomically(self._sole_copy_mark(record.id), b"")
        key = (replacing or record).id
        write_atomically(self.record_path(key), record.model_dump_json())
        self.put_in_place(key, record)
        if not is_irreplaceable:
            self._sole_copy_mark(record.id).unlink(missing_ok=True)

    def put_in_place(self, key: str, record: ParsedFile) -> None:
        if key != record.id:
            retrying_while_held(lambda: self.record_path(key).replace(self.record_path(record.id)))
            self._sole_copy_mark(key).unlink(missing_ok=True)

    def delete(self, record: ParsedFile) -> None:
        retrying_while_held(self.record_path(record.id).unlink)
        self._sole_copy_mark(record.id).unlink(missing_ok=True)

    def holds_sole_copies(self, record_id: str) -> bool:
        """Whether a record names rows that its source cannot give again, even if it is damaged."""
        return self._sole_copy_mark(record_id).exists()

    def damaged(self, record: ParsedFile) -> list[Chunk]:
        chunks = (*record.chunks, *record.withheld)
        return [chunk for chunk in chunks if not chunk.mark.matches(self.folder / chunk.name)]

    def is_intact(self, record: ParsedFile) -> bool:
        return not self.damaged(record)

    def scan(self, chunk: Chunk) -> pl.LazyFrame:
        return pl.scan_parquet(self.folder / chunk.name, glob=False, hive_partitioning=False)

    def write_chunks(self, kind: Kind, batches: Iterable[pl.DataFrame]) -> list[Chunk]:
        """Store rows in a new folder, which counts for nothing until a record names it."""
        folder = uuid.uuid4().hex
        return [
            self._write_chunk(kind, f"{folder}/{number}.parquet", batch)
            for number, batch in enumerate(batches)
            if batch.height
        ]

    def write_like(self, kind: Kind, model: Chunk, rows: pl.DataFrame) -> list[Chunk]:
        """Store rows that have the same origin as `model`'s; no chunk if there are none."""
        origin = {name: getattr(model, name) for name in ("is_carried", "version", "understood")}
        return [chunk.model_copy(update=origin) for chunk in self.write_chunks(kind, [rows])]

    def part_of(self, kind: Kind, chunk: Chunk, is_wanted: pl.Expr) -> list[Chunk]:
        rows = self.scan(chunk).filter(is_wanted).collect()
        return [chunk] if rows.height == chunk.rows else self.write_like(kind, chunk, rows)

    def remove_unused_chunks(self) -> None:
        records = self.records().values()
        if None in records:  # A damaged record may be the only one that names some chunk.
            return
        used = {chunk.name for r in records if r for chunk in (*r.chunks, *r.withheld)}
        for folder in self.folder.glob("*/"):
            files = list(files_under(folder)) if folder.is_dir() else []
            unused = [file for file in files if f"{folder.name}/{file.name}" not in used]
            with suppress(OSError):  # On Windows a reader may hold one, until the next time.
                for file in unused:
                    Path(file).unlink()
                if len(unused) == len(files):
                    folder.rmdir()

    def _sole_copy_mark(self, record_id: str) -> Path:
        return self.folder / f"{record_id}.sole"

    def _write_chunk(self, kind: Kind, name: str, batch: pl.DataFrame) -> Chunk:
        turbines = [] if kind == "weather" else batch["turbine"].unique().sort().to_list()
        if kind == "scada" and len(turbines) > 1:
            batch = batch.sort("turbine", maintain_order=True)
        times = batch[time_column(kind)]
        return Chunk(
            name=name,
            mark=FileMark.of_writing(self.folder / name, *encode([batch], _ROW_GROUP)),
            rows=batch.height,
            columns=batch.columns,
            first=times.min(),
            last=times.max(),
            turbines=turbines,
            pieces=_pieces(batch) if kind == "scada" else [],
        )


def parsed_store(farm: Farm) -> ParsedStore:
    return ParsedStore(farm.lake.folder / "parsed")


def _pieces(batch: pl.DataFrame) -> list[Piece]:
    time, month, row = pl.col("time"), pl.col("month"), pl.col("row")
    needed = [name for name in ("wind_speed_ms", "power_kw") if name in batch.columns]

    def content(rows: pl.Expr) -> pl.Expr:
        # Weighted by position, because of two rows for one time the later wins.
        return (rows * pl.int_range(1, rows.len() + 1, dtype=pl.UInt64)).sum()

    pieces = (
        batch.select("turbine", time, *needed, month=time.dt.truncate("1mo"), row=batch.hash_rows())
        .with_columns(
            is_head=time < month + CONTEXT, is_tail=time >= month.dt.offset_by("1mo") - CONTEXT
        )
        .group_by("turbine", "month", maintain_order=True)
        .agg(
            first=time.min(),
            last=time.max(),
            content=content(row),
            head=content(row.filter("is_head")),
            tail=content(row.filter("is_tail")),
            rated_power_kw=rated_power() if len(needed) == 2 else pl.lit(None),
            power_levels=power_levels() if "power_kw" in needed else pl.lit([], pl.List(pl.Int64)),
        )
        .with_columns(month.dt.strftime(MONTH_FORMAT))
    )
    return [Piece(**piece) for piece in pieces.iter_rows(named=True)]
