"""Reads delimited text: with Polars where a block is regular, and row by row where it is not."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading import limits
from turbine_dag.reading.cells.decoding import text_blocks
from turbine_dag.reading.cells.sheet import (
    DATE,
    HEAD_ROWS,
    Heading,
    IsKnown,
    Sheet,
    WrongTableError,
    find_heading,
    sample_of,
)
from turbine_dag.reading.lexicon.vocabulary import key, role_headers
from turbine_dag.reading.notes import Notes, quoted

BLOCK_BYTES = 16 * 2**20
_HEAD_BYTES = 2**15
_CACHED_BYTES = 2**18
_DELIMITERS = ",;\t|"
_EMPTY_LINES = re.compile(rb"(?m)^[\r\n]*\n")
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19]")


def delimited_sheet(
    open_stream: Callable[[], IO[bytes]],
    packed: int,
    encoding: str | None,
    is_known: IsKnown,
    whole_lines_only: bool = False,
) -> Sheet:
    """The table in a text file whose size on disk is `packed`."""

    def blocks(size: int, notes: Notes) -> Iterator[bytes]:
        with open_stream() as stream:
            yield from text_blocks(stream, size, packed, encoding, notes)

    with open_stream() as stream:
        start = stream.read(1000)
    if b"\0" not in start[:200] and len(_CONTROL_BYTES.findall(start)) > 20:
        raise WrongTableError("it is not CSV, Parquet or a workbook. Export it as one of those.")
    lines = _first_lines(blocks(_HEAD_BYTES, Notes()))
    delimiter, heading, records = _best_split(lines, is_known)
    data = records[heading.rows :]
    width = len(heading.names)
    sample = sample_of([cells for cells, _ in data if len(cells) >= width - 1], width)
    ends_in_text = role_headers("events").get(key(heading.names[-1])) == "message" or (
        role_headers("failures").get(key(heading.names[-1])) == "remark"
    )
    table = _Table(delimiter, heading, ends_in_text)

    def chunks(numeric: Collection[int], notes: Notes) -> Iterator[pl.DataFrame]:
        to_skip = records[heading.rows - 1][1]
        every = blocks(BLOCK_BYTES, notes)
        for block in _less_unfinished_line(every, notes) if whole_lines_only else every:
            start = 0
            while to_skip and start < len(block):
                start = block.find(b"\n", start) + 1 or len(block)
                to_skip -= 1
            if start < len(block):
                yield table.parse(block[start:], numeric, notes)
            if (
                block[-1:].isdigit()
                and block.rpartition(b"\n")[2].count(delimiter.encode()) == width - 1
            ):
                notes.assume(
                    "the last line has all its cells but no line break; it is taken as whole"
                )

    return Sheet(heading, sample, chunks, writes_points=delimiter == ",")


def _less_unfinished_line(blocks: Iterator[bytes], notes: Notes) -> Iterator[bytes]:
    for block in blocks:
        cut = block.rfind(b"\n") + 1
        if line := block[cut:].strip():
            notes.count("last line with no line break, left until it has one", 1, line.decode())
        yield block[:cut]


def _first_lines(blocks: Iterator[bytes]) -> list[str]:
    lines: list[bytes] = []
    size = 0
    for block in blocks:
        lines += block.removesuffix(b"\n").split(b"\n", HEAD_ROWS)
        size += len(block)
        if len(lines) >= HEAD_ROWS or size > 2 * limits.LINE_BYTES:
            break
    if not any(line.strip() for line in lines):
        raise WrongTableError("it is empty. Export it again, or remove it.")
    return [line.decode() for line in lines[:HEAD_ROWS]]


def _best_split(
    lines: Sequence[str], is_known: IsKnown
) -> tuple[str, Heading, list[tuple[list[str], int]]]:
    """The delimiter under which the header has the most known names and fits the most rows."""
    text = "".join(lines)
    failure = None
    splits = []
    for delimiter in [d for d in _DELIMITERS if d in text] or ",":
        records = list(_records(lines, delimiter, None))
        try:
            heading = find_heading([cells for cells, _ in records], is_known)
        except WrongTableError as error:
            failure = error
            continue
        fitting = sum(len(cells) == len(heading.names) for cells, _ in records[heading.rows :])
        score = (sum(map(is_known, heading.names)), fitting, len(heading.names))
        splits.append((score, (delimiter, heading, records)))
    if failure and not splits:
        raise failure
    return max(splits, key=lambda split: split[0])[1]


def _records(
    lines: Sequence[str], delimiter: str, width: int | None
) -> Iterator[tuple[list[str], int]]:
    """Each record's cells, and the number of lines up to its end.

    A quote may hold line breaks, but a stray one must not swallow the rows that follow it.
    """
    place = 0
    while place < len(lines):
        line = lines[place].rstrip("\r")
        cells, used = line.split(delimiter), 1
        if '"' in line:
            following = (lines[i].rstrip("\r") + "\n" for i in range(place, len(lines))[:100])
            reader = csv.reader(following, delimiter=delimiter, strict=True, skipinitialspace=True)
            try:
                whole = next(reader)
                if reader.line_num == 1 or width in (None, len(whole)):
                    cells, used = whole, reader.line_num
            except csv.Error:
                cells = _split_loosely(line, delimiter)
        place += used
        yield cells, place


def _split_loosely(line: str, delimiter: str) -> list[str]:
    """Splits a line with spaces after its quotes, or with quotes that were not doubled."""
    if line.count('"') > 200:  # Too many to search for the partner of each.
        return line.split(delimiter)
    d = re.escape(delimiter)
    cell = rf'(?:^|{d})(?: *"(.{{0,2000}}?)" *(?={d}|$)|([^{d}]*))'
    found = re.findall(cell, " " + line if line.startswith(delimiter) else line)
    return [inner.replace('""', '"') or bare for inner, bare in found]


def _count(block: bytes, character: str) -> int:
    """As `bytes.count`, but five times as fast, and other threads run meanwhile."""
    import numpy as np

    codes = np.frombuffer(block, np.uint8)
    pieces = np.array_split(codes, len(codes) // _CACHED_BYTES + 1)
    return sum(int(np.count_nonzero(piece == ord(character))) for piece in pieces)


@dataclass(frozen=True)
class _Table:
    delimiter: str
    heading: Heading
    ends_in_text: bool
    """Whether the last column is prose, in which a delimiter may stand unquoted."""

    def parse(self, block: bytes, numeric: Collection[int], notes: Notes) -> pl.DataFrame:
        frame = None if self._is_sparse(block) else self._parse_regular(block, numeric)
        if frame is not None:
            return frame
        if b'"' not in block or self._is_sparse(block):  # Inside quotes an empty line is text.
            filled = _EMPTY_LINES.sub(b"", block)
            notes.count("empty rows, passed over", block.count(b"\n") - filled.count(b"\n"))
            if self._is_sparse(filled):
                raise InputError(
                    "most lines have far fewer cells than the header. Export it again."
                )
            frame = self._parse_regular(filled, numeric) if len(filled) < len(block) else None
            block = filled
        return self._parse_by_row(block, notes) if frame is None else frame

    def _is_sparse(self, block: bytes) -> bool:
        """Whether filling up short lines would take far more memory than the block itself."""
        most_lines = max(1.5 * len(block), 10**7) / len(self.heading.names)
        # Every 97th byte is a quick first look, which lines of one length can fool.
        return 97 * block[::97].count(b"\n") > most_lines and block.count(b"\n") > most_lines

    def _parse_regular(self, block: bytes, numeric: Collection[int]) -> pl.DataFrame | None:
        width = len(self.heading.names)
        # Polars misreads a quote after a space, and can panic at one with no partner.
        if b'"' in block and (b' "' in block or block.count(b'"') % 2):
            return None
        for typed in (numeric, ()) if numeric else ((),):
            schema = {str(i): pl.Float64 if i in typed else pl.String for i in range(width)}
            with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException):
                frame = pl.read_csv(
                    block, has_header=False, separator=self.delimiter, schema=pl.Schema(schema)
                )
                return frame if self._is_regular(block, frame) else None
        return None

    def _is_regular(self, block: bytes, frame: pl.DataFrame) -> bool:
        """Whether every row had all its cells. Polars fills a short row without a word."""
        if not frame[:, -1].has_nulls():
            return True
        has_quotes = b'"' in block
        texts = [column for column in frame if has_quotes and column.dtype == pl.String]
        inside = sum(text.str.count_matches(self.delimiter, literal=True).sum() for text in texts)
        return _count(block, self.delimiter) - inside == frame.height * (frame.width - 1)

    def _parse_by_row(self, block: bytes, notes: Notes) -> pl.DataFrame:
        width = len(self.heading.names)
        lines = block.decode().removesuffix("\n").split("\n") if block else []
        rows = []
        surplus = []
        for cells, end in _records(lines, self.delimiter, width):
            if len(cells) < width and any(map(str.strip, cells)):
                if end == len(lines) and not block.endswith(b"\n"):
                    notes.count("last line cut short, dropped", 1, lines[-1])
                    continue
                if any(map(DATE.match, cells)):
                    notes.count("rows with too few cells, the rest left empty", 1, lines[end - 1])
            elif any(map(str.strip, cells[width:])):
                if not self.ends_in_text:
                    surplus.append(cells)
                    continue
                notes.count("rows with too many cells, joined into the last", 1, lines[end - 1])
                cells[width - 1] = self.delimiter.join(cells[width - 1 :])
            rows.append(cells[:width] + [""] * (width - len(cells)))
        self._count_surplus(surplus, len(rows), notes)
        frame = pl.DataFrame(rows, {str(i): pl.String for i in range(width)}, orient="row")
        return frame.select(pl.all().replace("", None))

    def _count_surplus(self, surplus: Sequence[Sequence[str]], kept: int, notes: Notes) -> None:
        if not surplus:
            return
        line = self.delimiter.join(surplus[0])
        if len(surplus) > max(1, kept // 10):
            raise InputError(
                f"{len(surplus):,} rows have more cells than the header's "
                f"{len(self.heading.names)}, such as {quoted(line)}. If the columns change, split "
                "the file there; if cells hold the delimiter, export it with quotes."
            )
        notes.count("rows with more cells than the header, dropped", len(surplus), line)
