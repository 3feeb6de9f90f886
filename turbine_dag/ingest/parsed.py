"""The parsed copy of every export ever loaded. It outlives the export, which may be archived."""

import shutil
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import polars as pl
from pydantic import BaseModel, TypeAdapter

from turbine_dag.lake.atomic import write_atomically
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
    """Whether its rows come from an earlier export of the same name."""


class ParsedFile(BaseModel):
    """What is known of one export. Writing this record is what makes its chunks count."""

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

    @property
    def id(self) -> str:
        return file_id(self.kind, self.path)


_READER = RecordReader(TypeAdapter(ParsedFile))


def file_id(kind: Kind, path: str) -> str:
    return digest(kind, path)


def time_column(kind: Kind) -> str:
    return "start_time" if kind == "events" else "time"


@dataclass(frozen=True)
class ParsedStore:
    folder: Path

    def records(self) -> dict[str, ParsedFile | None]:
        """Every record by id; None for one that is damaged."""
        return {path.stem: _READER.read(path) for path in sorted(self.folder.glob("*.json"))}

    def record_path(self, record_id: str) -> Path:
        return self.folder / f"{record_id}.json"

    def commit(self, record: ParsedFile) -> None:
        write_atomically(self.record_path(record.id), record.model_dump_json())

    def is_intact(self, record: ParsedFile) -> bool:
        return all(chunk.mark.matches(self.folder / chunk.name) for chunk in record.chunks)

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

    def remove_unused_chunks(self) -> None:
        records = self.records().values()
        if None in records:  # A damaged record may be the only one that names some folder.
            return
        used = {Path(chunk.name).parent.name for r in records if r for chunk in r.chunks}
        for folder in self.folder.glob("*/"):
            if folder.is_dir() and folder.name not in used:
                shutil.rmtree(folder)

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
