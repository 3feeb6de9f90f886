"""Fetches a query's rows into one temporary Parquet file, with only a batch in memory."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from turbine_dag.database.address import resolve, sqlite_file
from turbine_dag.database.connection import Ranges, query_rows
from turbine_dag.errors import InputError
from turbine_dag.reading.settings import checked_source
from turbine_dag.threads import until_given_up

# A turbine's name is looked for in a file's three nearest folders, which must show none.
_FILE = "rows/of/a/query.parquet"


@dataclass(frozen=True)
class Fetched:
    path: Path
    label: str
    """What to call it. Unlike the URL, it holds no password."""
    rows: int


@contextmanager
def fetched(
    url: str,
    query: str,
    most_rows: int | None = None,
    ranges: Ranges | None = None,
    base: Path = Path(),
    scratch: Path | None = None,
) -> Iterator[Fetched]:
    """The rows, while the block lasts. An InputError within it names the database, not the file.

    A relative path to SQLite's file starts at `base`. The connection is closed before the block.
    """
    label = checked_source(kind="scada", url=url, query=query).label
    with TemporaryDirectory(prefix="turbine-dag-", dir=scratch) as folder:
        path = Path(folder, _FILE)
        path.parent.mkdir(parents=True)
        try:
            with closing(query_rows(resolve(url, base), query, ranges, most_rows)) as batches:
                rows = _spool((_frame(*batch) for batch in until_given_up(batches)), path)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        try:
            yield Fetched(path, label, rows)
        except InputError as error:
            raise type(error)(str(error).replace(str(path), label)) from None


def url_for_farm(url: str, farm: Path) -> str:
    """A URL typed in the working folder as farm.toml must hold it, where paths start at `farm`."""
    if not url.startswith("sqlite") or "${" in url:
        return url
    path, farm = sqlite_file(url, Path.cwd()).resolve(), farm.resolve()
    return f"sqlite:///{(path.relative_to(farm) if path.is_relative_to(farm) else path).as_posix()}"


def _spool(frames: Iterable[pl.DataFrame], path: Path) -> int:
    """A column's type is known only at the end: it may start empty, and in SQLite be mixed."""
    parts: list[Path] = []
    seen: dict[str, set[pl.DataType]] = {}
    rows = 0
    for frame in frames:
        parts.append(path.with_name(f"{len(parts)}.arrow"))
        with parts[-1].open("wb") as file:
            frame.write_ipc(file, compression="lz4")
        rows += frame.height
        for name, dtype in frame.schema.items():
            seen.setdefault(name, set()).add(dtype)
    schema = pl.Schema({name: _common_type(dtypes - {pl.Null()}) for name, dtypes in seen.items()})
    layout = pl.DataFrame(schema=schema).to_arrow().schema
    with (
        path.open("wb") as file,
        pq.ParquetWriter(file, layout, compression="lz4", use_dictionary=False) as writer,
    ):
        for part in parts:
            writer.write_table(pl.read_ipc(part.read_bytes()).cast(schema).to_arrow())
            part.unlink()
    return rows


def _common_type(dtypes: Collection[pl.DataType]) -> pl.DataType:
    if len(dtypes) == 1:
        return next(iter(dtypes))
    return pl.Float64() if dtypes and all(dtype.is_numeric() for dtype in dtypes) else pl.String()


def _frame(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> pl.DataFrame:
    columns: dict[str, pl.Series] = {}
    for name, values in zip(names, list(zip(*rows, strict=True)) or [()] * len(names), strict=True):
        if name in columns:
            raise InputError(f"its query gives two columns called {name!r}. Rename one with AS.")
        columns[name] = _series(values)
    return pl.DataFrame(columns)


def _series(values: Sequence[Any]) -> pl.Series:
    """Numbers, truth values, dates and timestamps keep their type. All else becomes text."""
    first = next((value for value in values if value is not None), None)
    if isinstance(first, Decimal):
        values = [None if value is None else float(value) for value in values]
    if first is None or isinstance(first, str | int | float | Decimal | date):
        with suppress(pa.ArrowException, OverflowError, TypeError):
            array = pa.array(values)
            if getattr(array.type, "tz", None):
                array = array.cast(pa.timestamp("us", "UTC"))
            return pl.Series(array)
    return pl.Series([None if value is None else _text(value) for value in values], dtype=pl.String)


def _text(value: object) -> str:
    if isinstance(value, timedelta):  # In MySQL, a time of day is one too.
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bytes | memoryview):
        data = bytes(value)
        return str(data[0]) if data in (b"\0", b"\1") else data.decode(errors="replace")
    return str(value)
