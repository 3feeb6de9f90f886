import polars as pl
import pytest

from turbine_dag.report.data import ReportData
from turbine_dag.report.kept_pages import INDEX_FILE, DrawnPage, KeptPages
from turbine_dag.tables import EVENTS, FAILURES


def count_events(data):
    return data.table(EVENTS).height


def report(rows, earlier=None):
    """Three pages. The second takes what the first has already worked out."""
    data, drawn = ReportData(lambda table, *_: pl.LazyFrame({"n": range(rows[table.name])}), {}), []
    kept = KeptPages(lambda name: str(rows[name]), earlier or {})
    figures = {
        "first": lambda: data.once(count_events),
        "second": lambda: data.once(count_events),
        "third": lambda: data.scan(FAILURES).collect().height,
    }

    def drawing(name):
        drawn.append(name)
        yield DrawnPage(name, name.title(), f"<p>{figures[name]()} °C</p>")

    pages = [page for name in figures for page in kept.group(name, data, drawing(name))]
    files = {f"{page.name}.html": f"<h1>{page.marked_body}</html>".encode() for page in pages}
    return pages, drawn, files | {INDEX_FILE: kept.index()}


def test_only_pages_whose_tables_changed_are_drawn_again():
    *_, files = report({"events": 1, "failures": 1})
    for rows, wanted in [
        ({"events": 2, "failures": 1}, ["first", "second"]),
        ({"events": 2, "failures": 2}, ["third"]),
        ({"events": 2, "failures": 2}, []),
    ]:
        pages, drawn, files = report(rows, files)
        assert drawn == wanted
        assert pages == report(rows)[0]


def test_a_table_that_was_refused_is_not_looked_up():
    """A farm's own section may ask for one that no step writes, and must fail alone."""
    data = ReportData(lambda table: {}[table], {})

    def drawing():
        with pytest.raises(KeyError):
            data.table(EVENTS)
        yield DrawnPage("own", "Own", "It could not be shown.")

    assert len(KeptPages({}.__getitem__).group("own", data, drawing())) == 1
