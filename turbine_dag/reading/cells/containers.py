"""Opens a file by its content, not its extension, and lists the tables in it."""

import gzip
import io
import re
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading import limits
from turbine_dag.reading.cells.delimited import delimited_sheet
from turbine_dag.reading.cells.files import is_clutter
from turbine_dag.reading.cells.markup import SAVE_AS_WORKBOOK, is_markup, markup_tables
from turbine_dag.reading.cells.sheet import (
    HEAD_ROWS,
    Heading,
    IsKnown,
    Sheet,
    find_heading,
    sample_of,
)
from turbine_dag.reading.notes import Notes, listed
from turbine_dag.reading.settings import Source

_SNIFFED_BYTES = 200
_CELLS_IN_A_CHUNK = 4_000_000
_ZIP, _GZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'c [^<>]*?r="([A-Z]{1,3})(\d+)"[^<>]*(?<!/)>')


@dataclass(frozen=True)
class Part:
    name: str
    """The sheet or archive member; empty where the file is one table."""
    open: Callable[[], Sheet]


def parts_of(
    path: Path, source: Source, is_known: IsKnown, whole_lines_only: bool
) -> Iterator[Part]:
    packed = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
    start = head[:4]
    if start == _ZIP:
        with zipfile.ZipFile(path) as archive:
            yield from _archive_parts(archive, path, packed, source, is_known)
    elif start == _OLD_EXCEL:
        yield from _workbook_parts(path.read_bytes(), "", source, is_known)
    elif start == _PARQUET:
        yield Part("", partial(_parquet_sheet, path))
    elif is_markup(head):
        yield from _markup_parts(path.read_bytes(), "", source, is_known)
    else:
        opener = cast(
            "Callable[[], IO[bytes]]",
            partial(gzip.open if start.startswith(_GZIP) else open, path, "rb"),
        )
        yield Part(
            "",
            partial(delimited_sheet, opener, packed, source.encoding, is_known, whole_lines_only),
        )


def _archive_parts(
    archive: zipfile.ZipFile, path: Path, packed: int, source: Source, is_known: IsKnown
) -> Iterator[Part]:
    members = archive.infolist()
    limits.check_count(len(members), limits.ARCHIVE_MEMBERS, "members")
    limits.check_unpacked(sum(member.file_size for member in members), packed)
    if "xl/workbook.xml" in archive.namelist():
        yield from _workbook_parts(path.read_bytes(), "", source, is_known)
        return
    if {"content.xml", "xl/workbook.bin"} & set(archive.namelist()):
        raise InputError(f"it is an OpenDocument or binary workbook. {SAVE_AS_WORKBOOK}")
    for member in sorted(members, key=lambda member: member.filename):
        name = member.filename
        if member.is_dir() or any(is_clutter(p) for p in PurePosixPath(name).parts if p != ".."):
            continue
        if member.flag_bits & 1:
            raise InputError("it is protected by a password. Unpack it first.")
        with archive.open(member) as file:
            head = file.read(_SNIFFED_BYTES)
        start = head[:4]
        if name.lower().endswith(".xls") and (is_markup(head) or start == _OLD_EXCEL):
            limits.check_unpacked(member.file_size, packed, limits.WORKBOOK_BYTES)
            parts = _markup_parts if is_markup(head) else _workbook_parts
            yield from parts(archive.read(member), name + "/", source, is_known)
        elif start == _PARQUET or name.lower().endswith((".xlsx", ".xlsm")):
            limits.check_unpacked(member.file_size, packed, limits.WORKBOOK_BYTES)
            if start == _PARQUET:
                yield Part(name, partial(_parquet_sheet, archive.read(member)))
            else:
                yield from _workbook_parts(archive.read(member), name + "/", source, is_known)
        elif start == _ZIP or start.startswith(_GZIP):
            raise InputError(f"it holds another archive, {name!r}. Unpack the outer one first.")
        else:
            opener = partial(archive.open, member)
            yield Part(name, partial(delimited_sheet, opener, packed, source.encoding, is_known))


def _workbook_parts(
    content: bytes, prefix: str, source: Source, is_known: IsKnown
) -> Iterator[Part]:
    import fastexcel

    if content.startswith(_ZIP):
        _check_workbook_size(content)
    workbook = fastexcel.read_excel(content)

    def load(name: str) -> pl.DataFrame:
        return workbook.load_sheet(name, header_row=None, dtypes="string").to_polars()

    return _sheet_parts(workbook.sheet_names, load, prefix, source, is_known)


def _markup_parts(content: bytes, prefix: str, source: Source, is_known: IsKnown) -> Iterator[Part]:
    limits.check_unpacked(len(content), len(content), limits.WORKBOOK_BYTES)
    tables = markup_tables(content, source.encoding)
    return _sheet_parts(
        list(tables), tables.__getitem__, prefix, source, is_known, b"<Workbook" in content[:2000]
    )


def _sheet_parts(
    names: Sequence[str],
    load: Callable[[str], pl.DataFrame],
    prefix: str,
    source: Source,
    is_known: IsKnown,
    writes_points: bool = True,
) -> Iterator[Part]:
    if source.sheet is not None and source.sheet not in names:
        raise InputError(
            f"it has no sheet {source.sheet!r}. Set `sheet` to one of {listed(names)}."
        )

    def sheet(name: str) -> Sheet:
        cells = load(name)
        rows = cells.head(HEAD_ROWS).fill_null("").rows()
        heading = find_heading(rows, is_known)
        cells.columns = [str(place) for place in range(cells.width)]
        sample = sample_of(rows[heading.rows :], cells.width)
        return Sheet(
            heading, sample, lambda _numeric, _notes: iter([cells[heading.rows :]]), writes_points
        )

    for name in names if source.sheet is None else [source.sheet]:
        yield Part(prefix + name, partial(sheet, name))


def _check_workbook_size(content: bytes) -> None:
    """A sheet is loaded as one full rectangle, which a lone far cell makes enormous."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(unpacked, len(content), limits.WORKBOOK_BYTES)
        for name in archive.namelist():
            rows = columns = 0
            with archive.open(name) as file:
                while "sheet" in name and (xml := file.read(2**23) + file.readline(200)):
                    cells = _FILLED_CELL.findall(xml)
                    rows = max([rows, *map(int, {row for _, row in cells})])
                    columns = max([columns, *map(_column_number, {column for column, _ in cells})])
            limits.check_count(rows * columns, limits.WORKBOOK_CELLS, "cells in one sheet")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _parquet_sheet(file: Path | bytes) -> Sheet:
    table = pl.scan_parquet(file, glob=False, hive_partitioning=False)
    schema = table.collect_schema()
    limits.check_count(len(schema), limits.COLUMNS, "columns")
    height = table.select(pl.len()).collect().item()
    limits.check_unpacked(8 * height * len(schema), packed=limits.UNPACKED_BYTES)
    table = table.select(
        _plain(pl.nth(place), dtype).alias(str(place))
        for place, dtype in enumerate(schema.dtypes())
    )
    step = _CELLS_IN_A_CHUNK // max(1, len(schema))

    def chunks(_numeric: Collection[int], _notes: Notes) -> Iterator[pl.DataFrame]:
        for start in range(0, height, step):
            yield table.slice(start, step).collect()

    head = table.head(HEAD_ROWS).collect().select(pl.all().cast(pl.String).fill_null(""))
    heading = Heading([], schema.names(), [""] * len(schema), 0)
    return Sheet(heading, [column.to_list() for column in head], chunks)


def _plain(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """A Parquet column as a number, a timestamp or text."""
    if dtype.is_numeric() or dtype == pl.Datetime:
        return column
    if dtype == pl.Boolean:
        return column.cast(pl.Int8)
    if dtype == pl.Duration:
        return pl.format("{} s", column.dt.total_milliseconds() / 1000)
    if dtype.is_nested():
        return pl.when(column.is_not_null()).then(pl.lit("a nested value"))
    return column.cast(pl.String)
