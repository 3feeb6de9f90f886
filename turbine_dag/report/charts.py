"""Plotly traces as plain data, and their way into a page with users' text kept as text."""

import html
import json
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from turbine_dag.report.blocks import Chart

BLUE, RED, AMBER, GREEN, PURPLE, GREY = (
    "#2563a8",
    "#c0392b",
    "#d98a00",
    "#2e8555",
    "#7b5ea7",
    "#8a94a0",
)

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
    return json.dumps(_plain(figure), separators=(",", ":")).replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    """Plotly reads some HTML in any label, so all text is escaped except our own templates."""
    match value:
        case Mapping():
            return {
                k: v if k == "hovertemplate" else _plain(v)
                for k, v in value.items()
                if v is not None
            }
        case np.ndarray() if value.ndim == 1 and value.dtype.kind == "f":
            return _plain(pl.Series(value))
        case np.ndarray() | np.generic():
            return _plain(value.tolist())
        case pl.Series() if value.dtype.is_float():
            return value.cast(pl.Float64).round_sig_figs(5).set(~value.is_finite(), None).to_list()
        case pl.Series() if value.dtype.is_temporal():
            return value.dt.strftime("%F" if value.dtype == pl.Date else "%F %R").to_list()
        case pl.Series() | list() | tuple():
            return [_plain(item) for item in value]
        case str():
            return html.escape(value, quote=False)
        case date():
            return value.isoformat()[:16]
        case float() if not np.isfinite(value):
            return None
    return value
