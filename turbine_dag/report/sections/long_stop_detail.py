"""Figures 5 to 7 of Yeh et al. (2019): the classes of stop, and what led up to a long one."""

from collections.abc import Iterator, Sequence

import polars as pl

from turbine_dag.events.spans import END, START
from turbine_dag.long_stop.record import nearest
from turbine_dag.long_stop.tables import MAINTENANCE_PERIODS
from turbine_dag.report import charts
from turbine_dag.report.blocks import Chart
from turbine_dag.report.data import ReportData
from turbine_dag.tables import EVENTS
from turbine_dag.wording import day

_STOPS_BEFORE = 60


def class_charts(data: ReportData, names: Sequence[str]) -> Iterator[Chart]:
    periods = data.table(MAINTENANCE_PERIODS)
    is_alarm = pl.col("is_stop") | pl.col("is_warning")
    alarms = data.scan(EVENTS).filter(is_alarm).select("turbine", time="start_time").collect()
    if alarms.height:
        classes = nearest(alarms, periods, "end_time", ahead=True)["stop_class"]
        counts = [int((classes == number).sum()) for number in range(1, len(names) + 1)]
        yield Chart(
            "Alarms by class of stop",
            [charts.bars(names, counts, "Alarms", color=charts.BLUE)],
            y_title="Alarms",
            caption="Stopping alarms and warnings during each stop, and since the one before it.",
        )
    if periods["is_long"].any():
        yield from _lead_up(periods)


def _lead_up(periods: pl.DataFrame) -> Iterator[Chart]:
    latest = periods.filter("is_long").sort(START, "turbine").row(-1, named=True)
    stops = periods.filter(END.le(latest["end_time"]), turbine=latest["turbine"])
    spell = pl.col("is_long").shift(fill_value=False).cum_sum()
    stops = stops.filter(spell == spell.max()).tail(_STOPS_BEFORE)
    caption = (
        f"Up to the latest long stop, on {latest['turbine']} from {day(latest['start_time'])}."
    )
    dots = charts.points(stops["start_time"], stops["hours"], "Stop", "h", charts.BLUE)
    layout = {"yaxis": {"type": "log"}}
    yield Chart("The stops before a long one", [dots], "", "Hours", caption, layout)
    runs = (
        stops.group_by(run=pl.col("stop_class").rle_id(), maintain_order=True)
        .agg(pl.col("stop_class").first(), stops=pl.len())
        .with_columns(label=pl.format("{}. class {}", pl.col("run") + 1, "stop_class"))
    )
    bars = charts.bars(runs["label"], runs["stops"], "Stops", color=charts.BLUE)
    yield Chart("Runs of one class, in order", [bars], y_title="Stops in a row", caption=caption)
