"""Plotly traces as plain data, and their way into a page with users' text kept as text."""

import html
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from pydantic_core import to_json

from turbine_dag.report.blocks import Chart

BLUE, RED, AMBER, GREEN, PURPLE, GREY = (
    "#2563a8",
    "#c0392b",
    "#d98a00",
    "#2e8555",
    "#7b5ea7",
    "#8a94a0",
)
_FIGURES = 5

Trace = dict[str, Any]
Values = pl.Series | Sequence[Any] | np.ndarray


def line(
    x: Values, y: Values, name: str, unit: str = "", color: str | None = None, **more: Any
) -> Trace:
    style = {"color": color, "width": 1.4} | more.pop("line", {})
    return _trace("scatter", x, y, name, unit) | {"mode": "lines", "line": style} | more


def points(
    x: Values, y: Values, name: str, unit: str = "", color: str | None = None, **more: Any
) -> Trace:
    style = {"color": color, "size": 5} | more.pop("marker", {})
    return _trace("scatter", x, y, name, unit) | {"mode": "markers", "marker": style} | more


def bars(
    x: Values, y: Values, name: str, unit: str = "", color: str | None = None, **more: Any
) -> Trace:
    return _trace("bar", x, y, name, unit) | {"marker": {"color": color}} | more


def heatmap(cells: pl.DataFrame, x: str, y: str, z: str, unit: str, **more: Any) -> Trace:
    """From one row for each cell; a cell with no row or no value stays blank."""
    grid = cells.pivot(x, index=y, values=z, sort_columns=True).sort(y, descending=True)
    return {
        "type": "heatmap",
        "x": grid.columns[1:],
        "y": grid[y],
        "z": [pl.Series(row, dtype=pl.Float64) for row in grid.drop(y).iter_rows()],
        "hovertemplate": f"%{{y}}, %{{x}}<br>%{{z:,.4~r}} {html.escape(unit)}<extra></extra>",
        "hoverongaps": False,
        "xgap": 1,
        "ygap": 1,
        "colorbar": {"ticksuffix": f" {unit}", "thickness": 10, "outlinewidth": 0},
    } | more


def turbine_month_chart(
    title: str, months: pl.DataFrame, lowest: float = 0, caption: str | None = None
) -> Chart:
    """Each turbine's and month's `share` as a cell that darkens as the share falls."""
    scale = [[0, RED], [0.6, "#f0c36d"], [1, "#dcebe2"]]
    cells = months.select("turbine", "month", percent=pl.col("share") * 100)
    trace = heatmap(
        cells, "month", "turbine", "percent", "%", colorscale=scale, zmin=lowest, zmax=100
    )
    axis = {"type": "category", "showgrid": False}
    layout = {"xaxis": axis | {"nticks": 13}, "yaxis": axis}
    height = min(120 + 20 * months["turbine"].n_unique(), 1400)
    return Chart(title, [trace], caption=caption, layout=layout, height=height)


def zone(axis: str, start: object, end: object, color: str, opacity: float) -> dict[str, Any]:
    """A shape that shades the whole chart between two values of the `x` or `y` axis."""
    other = "y" if axis == "x" else "x"
    span = {
        f"{axis}0": start,
        f"{axis}1": end,
        f"{other}ref": "paper",
        f"{other}0": 0,
        f"{other}1": 1,
    }
    style = {"fillcolor": color, "opacity": opacity, "line": {"width": 0}, "layer": "below"}
    return {"type": "rect"} | span | style


def _trace(kind: str, x: Values, y: Values, name: str, unit: str) -> Trace:
    tooltip = f"%{{x}}<br>%{{y:,.4~r}} {html.escape(unit)}<extra>%{{fullData.name}}</extra>"
    return {"type": kind, "x": x, "y": y, "name": name, "hovertemplate": tooltip}


def chart_json(chart: Chart) -> str:
    """The chart as JSON that is safe inside a script element."""
    axes = {
        "xaxis": {"title": {"text": chart.x_title}},
        "yaxis": {"title": {"text": chart.y_title}},
    }
    figure = {"data": chart.traces, "layouts": [axes, chart.layout]}
    return to_json(_plain(figure), inf_nan_mode="null").decode().replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    """Plotly reads some HTML in any label, so all text is escaped except our own templates."""
    match value:
        case str():
            return html.escape(value, quote=False)
        case int() | float():
            return value
        case Mapping():
            return {
                k: v if k == "hovertemplate" else _plain(v)
                for k, v in value.items()
                if v is not None
            }
        case list() | tuple():
            return [_plain(item) for item in value]
        case pl.Series():
            return _plain_series(value)
        case np.ndarray() if value.ndim == 1:
            return _plain_series(pl.Series(value))
        case np.ndarray() | np.generic():
            return _plain(value.tolist())
        case date():
            return value.isoformat()[:16]
    return value


def _plain_series(values: pl.Series) -> list[Any]:
    """A fleet's pages hold thousands of these, so none waits for a query to be planned."""
    if values.dtype.is_float():
        numbers = values.to_numpy().astype(float)
        with np.errstate(all="ignore"):
            scale = 10 ** (_FIGURES - 1 - np.floor(np.log10(np.abs(numbers))))
            return np.where(numbers == 0, 0, np.round(numbers * scale) / scale).tolist()
    if values.dtype == pl.Date:
        return values.cast(pl.String).to_list()
    if values.dtype.is_temporal():
        return values.dt.strftime("%F %R").to_list()
    return _plain(values.to_list())
