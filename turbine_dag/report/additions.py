"""The report sections of a farm's own analyses. One that fails says so in its place."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from turbine_dag.additions.analyses import Addition
from turbine_dag.report.blocks import Page, ReportSection, Text


def added_sections(additions: Iterable[Addition]) -> Iterator[ReportSection]:
    for addition in additions:
        for section in addition.declared(ReportSection):
            yield ReportSection(
                section.order,
                _contained(addition, section.overview),
                _contained(addition, section.pages, is_page=True),
                _contained(addition, section.turbine),
            )


def _contained(
    addition: Addition, part: Callable[..., Iterable[Any]], is_page: bool = False
) -> Callable[..., list[Any]]:
    def blocks(*arguments: object) -> list[Any]:
        try:
            return list(part(*arguments))
        except Exception as error:
            note = Text(f"{addition.name} could not be shown. {addition.explain(error)}", "caution")
            return [Page(addition.name, addition.name, [note]) if is_page else note]

    return blocks
