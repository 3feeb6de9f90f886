"""Reads the tables of HTML pages and SpreadsheetML, which report servers often save as .xls."""

import io
import re
from html.parser import HTMLParser

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading import limits
from turbine_dag.reading.cells.decoding import text_blocks
from turbine_dag.reading.notes import Notes

_START = re.compile(
    rb"\s*(?:<[?!]|<(?:html|head|meta|body|table|div|style|workbook)\b|MIME-V)", re.I
)
_DECLARED = re.compile(
    rb"(?i)(?:encoding|charset)=[\"']?(windows-\d+|iso-8859-\d+|gbk|gb2312|big5)"
)
_ROW_END = re.compile(rb"(?i)</(?:tr|(?:ss:)?row)>")
_UNSEEN = ("script", "style", "comment")
_EXCEL_TIME = r"^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)(?:\.0+)?$"
SAVE_AS_WORKBOOK = "Open it in a spreadsheet program and save it as .xlsx."


def is_markup(start: bytes) -> bool:
    """Whether a file's first bytes, in UTF-8 or UTF-16, are those of a page or of XML."""
    return bool(_START.match(start.lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\0", b"")))


def markup_tables(content: bytes, encoding: str | None) -> dict[str, pl.DataFrame]:
    """The cells of each table as text, by the name of its sheet or its number."""
    if content.startswith(b"MIME-V"):
        raise InputError(f"it is a web archive. {SAVE_AS_WORKBOOK}")
    if not encoding and (declared := _DECLARED.search(content[:2000])):
        encoding = declared[1].decode()
    # A server may write no line break at all, and in markup one more means nothing.
    lines = io.BytesIO(_ROW_END.sub(rb"\g<0>\n", content))
    parser = _Tables()
    for block in text_blocks(lines, 2**20, len(content), encoding, Notes()):
        parser.feed(block.decode())
    parser.close()
    tables = {table.name: table.frame() for table in parser.found if any(table.rows)}
    if not tables:
        raise InputError(f"it is XML or HTML with no table in it. {SAVE_AS_WORKBOOK}")
    return tables


class _Table:
    def __init__(self, name: str) -> None:
        self.name = name
        self.rows: list[dict[int, list[str]]] = []
        """Each row's cells by column, as the pieces of their text."""
        self.cell: list[str] | None = None
        self._column = 0
        self._merged: dict[int, tuple[int, list[str]]] = {}

    def start_row(self) -> None:
        """A cell that is merged downwards stands in each of its rows."""
        number = len(self.rows)
        self._merged = {c: held for c, held in self._merged.items() if held[0] >= number}
        self.rows.append({column: cell for column, (_, cell) in self._merged.items()})
        self._column, self.cell = 0, None

    def start_cell(self, attributes: dict[str, int]) -> None:
        if not self.rows:
            self.start_row()
        column = attributes.get("index", 0) - 1 if attributes.get("index") else self._column
        while column in self.rows[-1]:
            column += 1
        self.cell = self.rows[-1][column] = []
        self._column = column + max(
            attributes.get("colspan", 1), attributes.get("mergeacross", 0) + 1
        )
        if below := max(attributes.get("rowspan", 1) - 1, attributes.get("mergedown", 0)):
            self._merged[column] = len(self.rows) - 1 + below, self.cell
        limits.check_count(column + 1, limits.COLUMNS, "columns")
        limits.check_count(
            len(self.rows) * (column + 1), limits.WORKBOOK_CELLS, "cells in one sheet"
        )

    def frame(self) -> pl.DataFrame:
        width = max(max(row, default=0) for row in self.rows) + 1
        limits.check_count(len(self.rows) * width, limits.WORKBOOK_CELLS, "cells in one sheet")
        cells = {
            str(column): [
                " ".join("".join(row.get(column, ())).split()) or None for row in self.rows
            ]
            for column in range(width)
        }
        frame = pl.DataFrame(cells, schema=dict.fromkeys(cells, pl.String))
        return frame.select(pl.all().str.replace(_EXCEL_TIME, "$1 $2"))


class _Tables(HTMLParser):
    """Serves XML too: it forgives what servers get wrong, and expands no declared entity."""

    def __init__(self) -> None:
        super().__init__()
        self.found: list[_Table] = []
        self._open: list[_Table] = []
        self._sheet = ""
        self._is_unseen = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        named = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        if tag == "worksheet":
            self._sheet = named.get("name", "")
        elif tag == "table":
            self._open.append(_Table(self._sheet or f"table {len(self.found) + 1}"))
            self.found.append(self._open[-1])
            self._sheet = ""
        elif tag in _UNSEEN:
            self._is_unseen = True
        elif self._open and tag in ("tr", "row"):
            self._open[-1].start_row()
        elif self._open and tag in ("td", "th", "cell"):
            self._open[-1].start_cell({n: int(v[:9]) for n, v in named.items() if v.isdecimal()})
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in _UNSEEN:
            self._is_unseen = False
        elif self._open and tag == "table":
            self._open.pop()
        elif self._open and tag in ("td", "th", "cell"):
            self._open[-1].cell = None

    def handle_data(self, data: str) -> None:
        if self._open and self._open[-1].cell is not None and not self._is_unseen:
            self._open[-1].cell.append(data)

    def unknown_decl(self, data: str) -> None:
        if data.startswith("CDATA["):
            self.handle_data(data.removeprefix("CDATA["))

    def close(self) -> None:
        super().close()
        if self._open:
            raise InputError("it ends inside a table, so it is cut short. Export it again.")
