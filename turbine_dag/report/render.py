"""Renders the report's files. They open from disk, and ask the network for nothing."""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
import polars as pl
from markupsafe import Markup, escape

from turbine_dag.discovery import modules_of
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.lake.marks import digest
from turbine_dag.report import sections
from turbine_dag.report.blocks import Heading, Page, ReportSection
from turbine_dag.report.charts import chart_json
from turbine_dag.report.data import ReportData
from turbine_dag.report.headlines import SUMMARY_FILE, data_summary
from turbine_dag.report.kept_pages import INDEX_FILE, DrawnPage, KeptPages
from turbine_dag.signals import component_label
from turbine_dag.spreadsheet import write_csv
from turbine_dag.tables import WATCHLIST
from turbine_dag.unattended.settings import AutomationSettings
from turbine_dag.wording import day

_HERE = Path(__file__).parent
_SENTENCE = 60
_CODE = re.compile(r"(?<!\w)`([^`]+)`(?!\w)")


def render_report(
    data: ReportData, added: Iterable[ReportSection] = (), kept: KeptPages | None = None
) -> dict[str, str | bytes]:
    """Every file of the report by name. The front page comes last, so it is written last."""
    ours = (
        v for m in modules_of(sections) for v in vars(m).values() if isinstance(v, ReportSection)
    )
    parts, kept = sorted([*ours, *added], key=lambda section: section.order), kept or KeptPages()
    site = data.settings(FarmSettings)
    blocks: Any = _templates().get_template("blocks.html").make_module({"currency": site.currency})

    def drawn(pages: Callable[[ReportData], Iterable[Page]]) -> Iterator[DrawnPage]:
        for page in pages(data):
            yield DrawnPage(page.name, page.title, str(blocks.render(page.blocks)))

    front = kept.group("front", data, drawn(partial(_front_page, parts)))
    menu = [
        page
        for number, part in enumerate(parts)
        for page in kept.group(f"section {number}", data, drawn(part.pages))
    ]
    turbines = kept.group("turbines", data, drawn(partial(_turbine_pages, parts)))
    watchlist = io.StringIO()
    write_csv(data.table(WATCHLIST).drop("anchor"), watchlist)
    frame = {
        "menu": menu,
        "farm": site.name,
        "data": data,
        "written": datetime.now(UTC).replace(second=0, microsecond=0),
        "old_after_hours": data.settings(AutomationSettings).silent_hours,
        "picker": Markup(_templates().get_template("picker.html").render(data=data)),
    }
    template = _templates().get_template("page.html")
    return {
        **dict(_static_files()),
        "watchlist.csv": watchlist.getvalue(),
        SUMMARY_FILE: "\n".join(data.once(data_summary)),
        INDEX_FILE: kept.index(),
        **{f"{p.name}.html": template.render(frame, page=p) for p in (*turbines, *menu, *front)},
    }


def _front_page(parts: Sequence[ReportSection], data: ReportData) -> Iterator[Page]:
    overview = [block for part in parts for block in part.overview(data)]
    # A heading under which no section had anything to say.
    overview = [
        b
        for b, after in zip(overview, [*overview[1:], None], strict=True)
        if not (isinstance(b, Heading) and isinstance(after, Heading))
    ]
    yield Page("index", "What to inspect next", overview)


def _turbine_pages(parts: Sequence[ReportSection], data: ReportData) -> Iterator[Page]:
    for name in data.turbines:
        yield Page(
            turbine_page(name), name, [b for part in parts for b in part.turbine(data, name)]
        )


def turbine_page(turbine: str) -> str:
    """A file name that is safe everywhere, and differs between turbines."""
    safe = re.sub(r"[^A-Za-z0-9-]", "_", turbine)[:60]
    return f"turbine-{safe}" if safe == turbine else f"turbine-{safe}-{digest(turbine)[:6]}"


def format_cell(value: object, spec: str | None = None) -> str:
    match value:
        case None:
            return "–"
        case bool():
            return "yes" if value else "no"
        case int() | float() if spec:
            return format(value, spec)
        case int():
            return f"{value:,}"
        case float():
            return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        case datetime():
            return f"{value:%Y-%m-%d %H:%M}"
        case date():
            return value.isoformat()
        case list():
            return ", ".join(map(format_cell, value))
    return str(value)


def prose(text: str) -> Markup:
    """Escaped, with the commands and settings that messages put in backticks set as code."""
    return Markup(_CODE.sub(r"<code>\1</code>", str(escape(text))))


def _filled_columns(frame: pl.DataFrame) -> list[tuple[str, str, list[object]]]:
    """The heading, CSS class and values of each column that has any."""
    return [
        (column.name, _column_class(column), column.to_list())
        for column in frame
        if column.null_count() < len(column) or frame.is_empty()
    ]


def _column_class(column: pl.Series) -> str:
    if column.dtype.is_numeric():
        return "number"
    if column.dtype.is_temporal():
        return "whole"
    return "sentence" if any(len(str(value)) > _SENTENCE for value in column) else "text"


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "cell": format_cell,
        "chart_json": chart_json,
        "component": component_label,
        "day": day,
        "filled_columns": _filled_columns,
        "prose": prose,
        "kind": lambda block: type(block).__name__,
        "turbine_page": turbine_page,
    }
    return templates


def _static_files() -> Iterator[tuple[str, bytes]]:
    plotly = find_spec("plotly")  # Only its script is wanted, and importing it is slow.
    assert plotly and plotly.origin
    script = Path(plotly.origin).parent / "package_data" / "plotly.min.js"
    for path in script, *sorted((_HERE / "static").iterdir()):
        yield f"static/{path.name}", path.read_bytes()
