"""Diagrams as Plotly shapes and annotations, so that users' text is escaped like any label."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from turbine_dag.report import charts
from turbine_dag.report.blocks import Chart

_LONGEST_CAUSE = 40
_INK, _LINE = "#1c2530", "#aab3bd"


def tree_diagram(title: str, nodes: pl.DataFrame, caption: str) -> Chart:
    """From `tree_nodes`. Each node has a row to itself, so labels never collide."""
    rows = sorted(nodes.iter_rows(), key=lambda node: node[0].replace("y", "a") + "b")
    place = {path: (len(path), -row) for row, (path, *_) in enumerate(rows)}
    shapes, labels = [], []
    for path, test, days, abnormal_days in rows:
        x, y = place[path]
        if path:
            parent_x, parent_y = place[path[:-1]]
            elbow = parent_x + 0.1
            shapes += [_line(elbow, parent_y, elbow, y), _line(elbow, y, x, y)]
            answer = "yes" if path[-1] == "y" else "no"
            labels.append(_label(elbow, y, answer, xanchor="left", xshift=4, yshift=8))
        if test:
            labels.append(_box(x, y, f"{test}?", charts.BLUE, xanchor="left"))
        else:
            state, color = (
                ("Abnormal", charts.RED) if 2 * abnormal_days > days else ("Normal", charts.GREEN)
            )
            text = f"{state}: {abnormal_days:,} of {days:,} days were abnormal"
            labels.append(_box(x, y, text, color, xanchor="left"))
    frame = (0, 1.6 * max(x for x, _ in place.values()) + 0.1), (0.4 - len(rows), 0.8)
    return _drawing(title, caption, frame, shapes, labels, 30 + 32 * len(rows))


def cause_and_effect_diagram(
    title: str, effect: str, causes: Mapping[str, Sequence[str]], caption: str
) -> Chart:
    """An Ishikawa diagram, with the first group of causes nearest the head."""
    pairs = (len(causes) + 1) // 2
    reach = max(map(len, causes.values())) + 1
    shapes = [_line(0, 0, pairs + 0.1, 0, _INK, 2.5)]
    labels = [_box(pairs + 0.1, 0, effect, charts.RED, xanchor="left")]
    for index, (group, members) in enumerate(causes.items()):
        foot, side, slant = pairs - index // 2, -1 if index % 2 else 1, 0.05 * pairs
        shapes.append(_line(foot, 0, foot - slant, side * reach, charts.BLUE, 1.5))
        labels.append(_box(foot - slant, side * reach, group, charts.BLUE))
        for row, cause in enumerate(members, 1):
            y = side * (reach - row) - side * 0.2
            x = foot - slant * abs(y) / reach
            shapes.append(_line(x - slant / 4, y, x, y))
            text = cause if len(cause) <= _LONGEST_CAUSE else cause[: _LONGEST_CAUSE - 1] + "…"
            labels.append(_label(x - slant / 4, y, text, xanchor="right", hovertext=cause))
    frame = (0, 1.2 * pairs + 0.1), (-reach - 0.7, reach + 0.7)
    return _drawing(title, caption, frame, shapes, labels, 60 + 54 * reach)


def rule_graph(title: str, rules: pl.DataFrame, caption: str) -> Chart:
    """Items on the left lead through a dot for each rule to its consequent on the right."""
    items = rules["items"].explode().unique(maintain_order=True).to_list()
    consequents = rules["consequent"].unique(maintain_order=True).to_list()

    def spread(count: int) -> list[float]:
        return [1 - (index + 0.5) / count for index in range(count)]

    item_y = dict(zip(items, spread(len(items)), strict=True))
    consequent_y = dict(zip(consequents, spread(len(consequents)), strict=True))
    left, middle, right, rule_y = 0.42, 0.65, 0.85, spread(rules.height)
    shapes = []
    for y, (held, consequent) in zip(
        rule_y, rules.select("items", "consequent").rows(), strict=True
    ):
        shapes += [_line(left, item_y[item], middle, y) for item in held]
        shapes.append(_line(middle, y, right, consequent_y[consequent]))
    labels = [_box(left, y, item, charts.GREEN, xanchor="right") for item, y in item_y.items()]
    labels += [
        _box(right, y, name, charts.BLUE, xanchor="left") for name, y in consequent_y.items()
    ]
    dots = rule_dots([middle] * rules.height, rule_y, rules)
    height = 40 + 30 * max(len(items), rules.height, 4)
    return _drawing(title, caption, ((0, 1), (0, 1)), shapes, labels, height, [dots])


def rule_dots(x: charts.Values, y: charts.Values, rules: pl.DataFrame) -> charts.Trace:
    """A dot for each rule: the larger, the more support, and the darker, the more lift."""
    support = pl.col("support")
    marker = {
        "size": rules.select(8 + 16 * (support / support.max()).sqrt()).to_series(),
        "color": rules["lift"],
        "colorscale": [[0, "#f0c36d"], [1, charts.RED]],
        "colorbar": {"title": {"text": "Lift"}, "thickness": 10, "outlinewidth": 0},
        "opacity": 1,
    }
    text = [
        f"{antecedent}: support {support:.2f}, lift {lift:.2f}"
        for antecedent, support, lift in rules.select("antecedent", "support", "lift").rows()
    ]
    hover = "%{text}<extra></extra>"
    return charts.points(x, y, "Rules", marker=marker, text=text, hovertemplate=hover)


def _drawing(
    title: str,
    caption: str,
    frame: tuple[tuple[float, float], tuple[float, float]],
    shapes: list[dict[str, Any]],
    labels: list[dict[str, Any]],
    height: int,
    traces: Sequence[charts.Trace] = (),
) -> Chart:
    x_axis, y_axis = ({"visible": False, "fixedrange": True, "range": span} for span in frame)
    layout = {"xaxis": x_axis, "yaxis": y_axis, "shapes": shapes, "annotations": labels}
    return Chart(title, traces, caption=caption, layout=layout, height=height, is_wide=True)


def _line(
    x0: float, y0: float, x1: float, y1: float, color: str = _LINE, width: float = 1
) -> dict[str, Any]:
    ends = {"x0": x0, "y0": y0, "x1": x1, "y1": y1}
    return {"type": "line", "layer": "below", "line": {"color": color, "width": width}} | ends


def _label(x: float, y: float, text: str, **more: Any) -> dict[str, Any]:
    return {"x": x, "y": y, "text": text, "showarrow": False, "font": {"color": _INK}} | more


def _box(x: float, y: float, text: str, color: str, **more: Any) -> dict[str, Any]:
    return _label(x, y, text, bgcolor="white", bordercolor=color, borderpad=3, **more)
