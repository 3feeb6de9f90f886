"""Each turbine's daily control charts."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from turbine_dag.control_charts.charts import is_out_of_control
from turbine_dag.control_charts.settings import ControlChartSettings
from turbine_dag.control_charts.tables import CONTROL_CHARTS, RULES
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.report import charts
from turbine_dag.report.blocks import Block, Chart, Folded, Grid, Heading, ReportSection, Text
from turbine_dag.report.data import CHARTED, ReportData, split_by
from turbine_dag.signals import Signal, component_label, known_signals
from turbine_dag.wording import day, sentence_case


def _turbine(data: ReportData, turbine: str) -> Iterator[Block]:
    last = data.of_turbine(TURBINES, turbine)["last_time"][0]
    if last is None:
        return
    # Read turbine by turbine, since this is the largest table that the report draws from.
    days = data.scan(CONTROL_CHARTS, turbine).filter(pl.col("date") > last.date() - CHARTED)
    is_beyond = pl.col("rule") == RULES[0]
    days = days.with_columns(is_beyond=is_beyond, is_run=~is_beyond)
    by_signal = split_by(days.collect(), "signal")
    if not by_signal:
        return
    settings = data.settings(ControlChartSettings)
    groups: dict[str, list[Chart]] = {}
    yield Heading("Control charts", "control-charts")
    yield Text(
        f"Each day's mean for up to the last {CHARTED.days} days, against its centre line and "
        "the 1, 2 and 3 σ zones of the baseline. "
        "For a component, the centre line is what the early warning expects of it. "
        "Neighbouring days are alike, so the run rules fire on healthy turbines too, "
        "and no chart puts a line on the watchlist.",
        "quiet",
    )
    for signal in known_signals(by_signal):
        chart = _chart(by_signal[signal.name], signal)
        if signal.component and is_out_of_control(by_signal[signal.name], settings, signal.unit):
            yield chart
        else:
            group = component_label(signal.component or "weather and operation")
            groups.setdefault(sentence_case(group), []).append(chart)
    for group, members in groups.items():
        yield Folded(f"{group} ({len(members)})", [Grid(members)])


def _chart(days: pl.DataFrame, signal: Signal) -> Chart:
    # A component's centre line moves daily, so its chart shows the distance from that line.
    centre = 0 if signal.component else days["expected"][0]
    dates, values = days["date"], days["value"] - days["expected"] + centre
    sigma, baseline = days["sigma"][0], dates.filter(days["is_baseline"])

    def marks(name: str, which: pl.Series, color: str, **more: Any) -> charts.Trace:
        x, y = dates.filter(which), values.filter(which)
        return charts.points(x, y, name, signal.unit, color, marker={"size": 4}, **more)

    rules, tooltip = days["rule"].filter(days["is_run"]), "%{x}<br>%{text}<extra></extra>"
    traces = [
        charts.line(dates, values, "Daily mean", signal.unit, charts.BLUE),
        marks("Run rule", days["is_run"], charts.AMBER, text=rules, hovertemplate=tooltip),
        marks("Beyond 3 σ", days["is_beyond"], charts.RED),
    ]
    shapes = [
        charts.zone("y", centre - n * sigma, centre + n * sigma, charts.GREEN, 0.09)
        for n in (1, 2, 3)
    ]
    shapes.append(
        charts.zone("y", centre, centre, charts.GREY, 1) | {"type": "line", "line": {"width": 0.5}}
    )
    until = f"The baseline ends on {day(baseline[-1])}. " if len(baseline) else ""
    shown = "Above expected" if signal.component else "Daily mean"
    return Chart(
        sentence_case(signal.label),
        traces,
        y_title=f"{shown} ({signal.unit or 'ratio'})",
        caption=f"{until}σ is {sigma:.3g} {signal.unit}".rstrip() + ".",
        layout={"shapes": shapes},
        anchor=f"control-{signal.name}",
    )


SECTION = ReportSection(order=30, turbine=_turbine)
