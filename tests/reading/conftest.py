from dataclasses import dataclass

import polars as pl
import pytest
import xlsxwriter

from turbine_dag.reading.export import read_export
from turbine_dag.reading.rows.event_ends import close_events
from turbine_dag.reading.settings import Source


@dataclass
class Result:
    frame: pl.DataFrame
    notes: list
    layout: str
    rows_read: int

    def __getitem__(self, column):
        """A column as a list, with times as short text."""
        values = self.frame[column]
        if values.dtype == pl.Datetime:
            assert values.dtype == pl.Datetime("us", "UTC")
            values = values.dt.to_string("%F %T").str.strip_suffix(":00")
        return values.to_list()

    def counted(self, words):
        """The rows of the one note that holds `words`."""
        (rows,) = [note.rows for note in self.notes if words in note.what]
        return rows


@pytest.fixture
def write(tmp_path):
    """Writes text, bytes, or a workbook given as {sheet: rows}."""

    def write(content, name="T01.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy hh:mm"}) as workbook:
                for title, rows in content.items():
                    sheet = workbook.add_worksheet(title)
                    for number, row in enumerate(rows):
                        sheet.write_row(number, 0, row)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(write, tmp_path):
    """Reads a path, or content written for the purpose, into one sorted frame."""

    def read(content, kind="scada", name="T01.csv", siblings=(), **settings):
        path = content if hasattr(content, "is_file") else write(content, name)
        source = Source(kind=kind, path=str(path), **settings)
        export = read_export(path, source, tmp_path / "layouts", siblings)
        frame = pl.concat(export.batches, how="diagonal")
        notes = export.notes
        if kind == "events":
            frame, closing = close_events(frame)
            notes += closing
        keys = [name for name in ("turbine", "time", "start_time") if name in frame]
        return Result(frame.sort(keys, maintain_order=True), notes, export.layout, export.rows_read)

    return read
