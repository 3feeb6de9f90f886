"""Every turbine's states over time, as one picture."""

from datetime import datetime, timedelta

import polars as pl

from turbine_dag import tables
from turbine_dag.downtime.tables import ACCOUNTED_SPANS
from turbine_dag.events.spans import END, HOURS, SPAN, START, overlaps, without
from turbine_dag.operation.tables import STATE_SPANS
from turbine_dag.report import charts
from turbine_dag.report.blocks import Chart
from turbine_dag.report.data import ReportData

_LOGGED_STOP, _NO_LOGGED_STOP = "logged_stop", "no_logged_stop"
_LOOKS = {
    tables.STOPPED_IN_WIND: ("Stopped in wind", charts.RED),
    _LOGGED_STOP: ("Logged stop, in calm or without SCADA", "#e8968c"),
    tables.STOPPED_BY_STORM: ("Stopped by storm", charts.PURPLE),
    tables.CURTAILED: ("Curtailed or derated", charts.AMBER),
    tables.PRODUCING: ("Producing", "#8fc7a4"),
    tables.WAITING_FOR_WIND: ("Waiting for wind", "#cfe0f2"),
    _NO_LOGGED_STOP: ("No stop logged, no SCADA", "#d5d9de"),
}
"""In order of precedence. Time that no source accounts for stays blank."""
_COSTLY = list(_LOOKS)[:4]
_BLOCK_LENGTHS = [timedelta(hours=hours) for hours in (1, 2, 3, 6, 12, 24, 48, 168, 672)]
_MOST_COLUMNS, _MOST_BLOCKS = 800, 30_000
_TELLING_SHARE = 0.2


def state_timeline(data: ReportData, title: str, reach: timedelta) -> Chart | None:
    """The last `reach` of the record, in as short blocks of time as a page can hold."""
    spans = data.once(_spans)
    if spans.is_empty():
        return None
    first, last = spans.select(START.min(), END.max()).row(0)
    first = max(first, last - reach)
    columns = min(_MOST_COLUMNS, _MOST_BLOCKS / len(data.turbines))
    length = next((n for n in _BLOCK_LENGTHS if (last - first) / n <= columns), _BLOCK_LENGTHS[-1])
    runs = _runs(spans.filter(first < END), first, last, length)
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "y": own["turbine"],
            "base": own["start_time"],
            "x": own.select((END - START).dt.total_milliseconds()).to_series(),
            "marker": {"color": color, "line": {"width": 0}},
            "hovertemplate": "%{y}, from %{base|%e %b %Y %H:%M}<extra>%{fullData.name}</extra>",
        }
        for state, (name, color) in _LOOKS.items()
        if (own := runs.filter(state=state)).height
    ]
    order = {"categoryorder": "array", "categoryarray": data.turbines[::-1], "dtick": 1}
    layout = {
        "barmode": "overlay",
        "bargap": 0.15,
        "showlegend": True,
        "xaxis": {"type": "date", "range": [first, last]},
        "yaxis": {"type": "category", "showgrid": False} | order,
    }
    caption = (
        f"Up to the last {reach.days} days, in blocks of {length / timedelta(hours=1):g} h, UTC. "
        "A stop or curtailment shows if it takes a fifth of its block. A blank block is mostly "
        "unknown."
    )
    height = 100 + max(len(data.turbines) * 16, min(len(data.turbines) * 28, 300))
    return Chart(title, traces, caption=caption, layout=layout, height=height, is_wide=True)


def _spans(data: ReportData) -> pl.DataFrame:
    """SCADA's states, and the log's word where SCADA cannot see a stop."""
    states = data.table(STATE_SPANS).filter(pl.col("state") != tables.NO_DATA)
    states = states.select(*SPAN, "state")
    is_calm = pl.col("state") == tables.WAITING_FOR_WIND
    logged = data.table(tables.STOPPAGES).filter(pl.col("alarms") > 0, START < END).select(SPAN)
    stops = without(logged, states.filter(~is_calm))
    rest = without(data.table(ACCOUNTED_SPANS), pl.concat([states.select(SPAN), stops]))
    return pl.concat(
        [
            states.filter(~is_calm),
            without(states.filter(is_calm), logged),
            stops.with_columns(state=pl.lit(_LOGGED_STOP)),
            rest.with_columns(state=pl.lit(_NO_LOGGED_STOP)),
        ]
    )


def _runs(spans: pl.DataFrame, first: datetime, last: datetime, length: timedelta) -> pl.DataFrame:
    """Blocks, each with the state that tells most about it, merged where that stays the same."""
    block = pl.datetime_range(pl.lit(first).dt.truncate(length), last, length, closed="left")
    blocks = spans.select(pl.col("turbine").unique()).join(pl.select(block=block), how="cross")
    blocks = blocks.with_columns(start_time="block", end_time=pl.col("block") + length)
    block_hours = length / timedelta(hours=1)
    hours, state = pl.col("hours"), pl.col("state")
    is_telling = state.is_in(_COSTLY) & (hours >= _TELLING_SHARE * block_hours)
    return (
        overlaps(spans, blocks)
        .group_by("turbine", "block", "state")
        .agg(hours=HOURS.sum())
        .filter(is_telling | (2 * hours.sum().over("turbine", "block") >= block_hours))
        .sort("turbine", "block", ~is_telling, -hours, "state")
        .unique(["turbine", "block"], keep="first", maintain_order=True)
        .with_columns(place=pl.col("block") - pl.int_range(pl.len()) * length)
        .group_by(pl.struct("turbine", "state", "place").rle_id().alias("run"), maintain_order=True)
        .agg(
            pl.col("turbine", "state").first(),
            start_time=pl.col("block").first(),
            end_time=pl.col("block").last() + length,
        )
    )
