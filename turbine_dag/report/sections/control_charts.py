"""Each turbine's daily control charts."""

from collections.abc import Iterator

import polars as pl

from turbine_dag.control_charts.findings import chart_anchor
from turbine_dag.control_charts.tables import CONTROL_CHART_FINDINGS, CONTROL_CHARTS, RULES
from turbine_dag.report import charts
from turbine_dag.report.blocks import Block, Chart, Folded, Grid, Heading, ReportSection, Text
from turbine_dag.report.data import ReportData
from turbine_dag.signals import Signal, component_label, known_signals
from turbine_dag.wording import sentence_case

_SHOWN_DAYS = 730


def _turbine(data: ReportData, turbine: str) -> Iterator[Block]:
    days = data.of_turbine(CONTROL_CHARTS, turbine)
    if days.is_empty():
        return
    by_signal = days.partition_by("signal", as_dict=True)
    listed = set(data.of_turbine(CONTROL_CHART_FINDINGS, turbine)["anchor"])
    groups: dict[str, list[Chart]] = {}
    yield Heading("Control charts", "control-charts")
    yield Text(
        "Each day's mean against its centre line, with the 1, 2 and 3 σ zones of the baseline. "
        "For a component, the centre line allows for load, weather and the other turbines. "
        "Neighbouring days are alike, so the milder run rules fire on healthy turbines too.",
        "quiet",
    )
    for signal in known_signals(name for (name,) in by_signal):
        chart = _chart(by_signal[signal.name,].tail(_SHOWN_DAYS), signal)
        if chart.anchor in listed:
            yield chart
        else:
            group = component_label(signal.component or "weather and operation")
            groups.setdefault(sentence_case(group), []).append(chart)
    for group, members in groups.items():
        yield Folded(f"{group} ({len(members)})", [Grid(members)])


def _chart(days: pl.DataFrame, signal: Signal) -> Chart:
    # A component's centre line moves daily, so its chart shows the distance from that line.
    centre = 0 if signal.component else days["expected"][0]
    days = days.with_columns(shown=pl.col("value") - pl.col("expected") + centre)
    sigma, baseline = days["sigma"][0], days.filter("is_baseline")["date"]
    traces = [charts.line(days["date"], days["shown"], "Daily mean", signal.unit, charts.BLUE)]
    for name, rules, color in (
        ("Run rule", RULES[1:], charts.AMBER),
        ("Beyond 3 σ", RULES[:1], charts.RED),
    ):
        broken = days.filter(pl.col("rule").is_in(rules))
        marks = charts.points(
            broken["date"], broken["shown"], name, signal.unit, color, marker={"size": 4}
        )
        if len(rules) > 1:
            marks |= {"text": broken["rule"], "hovertemplate": "%{x}<br>%{text}<extra></extra>"}
        traces.append(marks)
    across = {"xref": "paper", "x0": 0, "x1": 1, "layer": "below"}
    shapes = [
        across | {"type": "rect", "y0": centre - n * sigma, "y1": centre + n * sigma,
                  "fillcolor": charts.GREEN, "opacity": 0.09, "line": {"width": 0}}
        for n in (1, 2, 3)
    ]  # fmt: skip
    shapes.append(across | {"type": "line", "y0": centre, "y1": centre, "line": {"width": 0.5}})
    until = f"The baseline ends on {baseline[-1]}. " if len(baseline) else ""
    shown = "Above expected" if signal.component else "Daily mean"
    return Chart(
        sentence_case(signal.label),
        traces,
        y_title=f"{shown} ({signal.unit or 'ratio'})",
        caption=f"{until}σ is {sigma:.3g} {signal.unit}.",
        layout={"shapes": shapes},
        anchor=chart_anchor(signal.name),
    )


SECTION = ReportSection(order=30, turbine=_turbine)
