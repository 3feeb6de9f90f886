"""Frames to Parquet and back, the same way for every table."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

from turbine_dag.schema import Table


def encode(frames: Iterable[pl.DataFrame], row_group_size: int | None = None) -> list[bytes]:
    """The contents of a file for each frame, made in one call, since most of them are small.

    A frame that repeats the one before it, as valid rows often do the raw, is encoded once.
    """
    buffers: list[io.BytesIO] = []
    sinks, previous = [], None
    for frame in frames:
        if previous is not None and frame.schema == previous.schema and frame.equals(previous):
            buffers.append(buffers[-1])
            continue
        buffers.append(io.BytesIO())
        rows = frame.rechunk().lazy()  # So that the bytes do not depend on how it was put together.
        sinks.append(
            rows.sink_parquet(
                buffers[-1], compression_level=1, row_group_size=row_group_size, lazy=True
            )
        )
        previous = frame
    if sinks:
        pl.collect_all(sinks)
    return [buffer.getvalue() for buffer in buffers]


def scan_files(table: Table, paths: Sequence[Path]) -> pl.LazyFrame:
    """Files of one table, with all the signals that they hold. One that a file lacks is null."""
    names = {name for path in paths if table.has_signals for name in _columns(path)}
    signals = sorted(names - set(table.dtypes))
    schema = pl.Schema({**table.dtypes, **dict.fromkeys(signals, pl.Float64())})
    if not paths:
        return pl.LazyFrame(schema=schema)
    return pl.scan_parquet(
        list(paths),
        glob=False,
        hive_partitioning=False,
        schema=schema,
        missing_columns="insert",
        extra_columns="ignore",
        # An earlier release may have stored a column at another width.
        cast_options=pl.ScanCastOptions(float_cast=["upcast", "downcast"]),
    )


def _columns(path: Path) -> list[str]:
    return pl.scan_parquet(path, glob=False, hive_partitioning=False).collect_schema().names()
