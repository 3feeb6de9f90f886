"""What pages are made of. Sections give plain text and frames; the templates escape all of it.

Text between backticks is shown as code.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from turbine_dag.report.data import ReportData


@dataclass(frozen=True)
class Heading:
    text: str
    anchor: str | None = None


@dataclass(frozen=True)
class Text:
    text: str
    tone: Literal["plain", "quiet", "good", "caution"] = "plain"
    """`good` and `caution` make a coloured box, for a verdict."""


@dataclass(frozen=True)
class Bullets:
    lines: Sequence[str]


@dataclass(frozen=True)
class Link:
    text: str
    href: str
    lead: str = ""
    """What the linked page found, shown after the link."""


@dataclass(frozen=True)
class Facts:
    """A row of large figures, each under its label."""

    figures: Mapping[str, str]


@dataclass(frozen=True)
class Rows:
    """A table whose headings are the frame's column names.

    Dates and numbers are formatted, and a column named `Turbine` links to the turbines' pages.
    A column with no value at all is left out.
    """

    frame: pl.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    """Python format specs by column, such as ".1%"."""
    limit: int = 50
    """Beyond this many rows, the table says how many it leaves out."""


@dataclass(frozen=True)
class Chart:
    """A Plotly chart, drawn when it scrolls into view. Build its traces with `report.charts`."""

    title: str
    traces: Sequence[Mapping[str, Any]]
    x_title: str = ""
    y_title: str = ""
    """With the unit."""
    caption: str | None = None
    layout: Mapping[str, Any] = field(default_factory=dict)
    """Merged over the house style."""
    height: int = 280
    is_wide: bool = False
    """Whether its labels would collide in a narrow window, which then scrolls it sideways."""
    anchor: str | None = None


@dataclass(frozen=True)
class Grid:
    """Blocks side by side where the window is wide enough."""

    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Folded:
    """Blocks that stay folded away until asked for."""

    summary: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Findings:
    """Rows of the watchlist."""

    frame: pl.DataFrame


Block = Heading | Text | Bullets | Link | Facts | Rows | Chart | Grid | Folded | Findings


@dataclass(frozen=True)
class Page:
    name: str
    """The file's name, without `.html`."""
    title: str
    blocks: Sequence[Block]


def _nothing(*_: object) -> tuple[()]:
    return ()


@dataclass(frozen=True)
class ReportSection:
    """A module's part in the report. It is asked even when its tables are empty."""

    order: int
    """Its place in the menu, and on the pages that sections share."""
    overview: Callable[[ReportData], Iterable[Block]] = _nothing
    """For the front page, which must stay a five-minute read."""
    pages: Callable[[ReportData], Iterable[Page]] = _nothing
    turbine: Callable[[ReportData, str], Iterable[Block]] = _nothing
    """For each turbine's page."""
