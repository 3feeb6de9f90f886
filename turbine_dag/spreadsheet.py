"""Spreadsheets for people: what Excel would run as a formula stays text."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

import polars as pl
import polars.selectors as cs

from turbine_dag.errors import InputError

SUFFIXES = (".csv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
"""What Excel's "Save as" can make of a sheet."""
_WORKBOOK_MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FORMULA_START = r"^([=+\-@\t\r])"
_PLAIN_NUMBER = r"^[+-]?\d+(\.\d+)?$"


def write_csv(frame: pl.DataFrame, file: Path | IO[str] | IO[bytes], header: bool = True) -> None:
    """Write `frame` with ISO times, and an apostrophe before text that starts like a formula."""
    frame = frame.with_columns(
        cs.list().cast(pl.List(pl.String)).list.join(" "),
        (cs.categorical() | cs.enum()).cast(pl.String),
        cs.duration().dt.to_string(),
        cs.datetime(time_zone="*").dt.convert_time_zone("UTC").dt.to_string("%FT%T%.fZ"),
    )
    frame = frame.with_columns(_as_text(cs.string().as_expr()).name.keep())
    frame.columns = pl.select(_as_text(pl.lit(pl.Series(frame.columns)))).to_series().to_list()
    frame.write_csv(file, include_header=header)


def workbook(frame: pl.DataFrame, editable: Mapping[str, Sequence[str]]) -> bytes:
    """`frame` as an xlsx file. The `editable` columns are tinted, and offer their choices."""
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        tab = book.add_worksheet()
        tab.write_row(0, 0, frame.columns, book.add_format({"bold": True}))
        for place, column in enumerate(frame):
            is_text = column.dtype == pl.String
            tint = {"bg_color": "#FFF8DC"} if column.name in editable else {}
            style = book.add_format({"num_format": "@" if is_text else "General", **tint})
            choices = list(editable.get(column.name, ()))
            texts = [column.name, *choices, *column.drop_nulls().cast(pl.String)]
            tab.set_column(place, place, min(max(map(len, texts)) + 4, 50), style)
            if choices:
                tab.data_validation(
                    1, place, frame.height, place, {"validate": "list", "source": choices}
                )
            write = tab.write_string if is_text else tab.write_number
            for row, value in enumerate(column, 1):
                if value is not None:
                    write(row, place, value, style)
        tab.freeze_panes(1, 1)
        tab.autofilter(0, 0, frame.height, frame.width - 1)
    return file.getvalue()


def read_tabs(path: Path) -> list[list[list[str]]]:
    """The cells of each tab, in rows as Excel numbers them, however Excel saved the file."""
    import fastexcel

    try:
        content = path.read_bytes()
        if content.startswith(_WORKBOOK_MARKS):
            book = fastexcel.read_excel(content)
            tabs: list[Sequence[Sequence[str]]] = [
                book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
                .to_polars()
                .fill_null("")
                .rows()
                for name in book.sheet_names
            ]
        else:
            tabs = [_csv_rows(_decoded(content))]
    except (fastexcel.FastExcelError, csv.Error, OSError) as error:
        raise InputError(
            f"{path} cannot be read ({str(error).splitlines()[0]}). "
            "Save it again as .xlsx or CSV, or move it out of its folder."
        ) from None
    return [[[cell.strip() for cell in row] for row in tab] for tab in tabs]


def _decoded(content: bytes) -> str:
    from turbine_dag.reading.cells.decoding import text_blocks
    from turbine_dag.reading.notes import Notes

    size = len(content) + 1
    try:
        return b"".join(text_blocks(io.BytesIO(content), size, size, None, Notes())).decode()
    except InputError:  # An unknown code page spoils only the texts that are not ASCII.
        return content.decode("cp1252", "replace")


def _csv_rows(text: str) -> list[list[str]]:
    delimiter = max(",;\t|", key=text.lstrip().partition("\n")[0].count)
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    return [[re.sub(r"^'(?=[=+\-@])", "", cell) for cell in row] for row in rows]


def _as_text(text: pl.Expr) -> pl.Expr:
    return (
        pl.when(text.str.contains(_PLAIN_NUMBER))
        .then(text)
        .otherwise(text.str.replace(_FORMULA_START, "'$1"))
    )
