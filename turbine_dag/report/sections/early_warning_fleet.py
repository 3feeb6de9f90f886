"""The fleet in one picture: every turbine's components, and which of them are on the list."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from turbine_dag.early_warning.episodes import COURSE, IS_NEAR
from turbine_dag.early_warning.tables import LATEST_COMPARISONS, WATCHED_DAYS
from turbine_dag.normal_behaviour.watched import PART
from turbine_dag.report import charts
from turbine_dag.report.blocks import Block, Chart, ReportSection
from turbine_dag.report.data import ReportData
from turbine_dag.signals import COMPONENTS, component_label
from turbine_dag.tables import WATCHLIST

RECENT = timedelta(days=21)

_LABELLED_TURBINES = 40
_UNJUDGED, _LOG_ONLY, _SOUND, _NEAR, _LISTED = range(5)
_STATES = (
    ("not judged lately", "#f3f4f6"),
    ("only its alarms are watched", "#cfdcec"),
    ("within its limits", "#bfdfcb"),
    ("near a limit", "#f0c36d"),
    ("on the watchlist", charts.RED),
)


def _cells(data: ReportData) -> pl.DataFrame:
    """The `state` of each component that is watched or listed, and its `rank` on the list."""
    assert data.latest
    is_recent = pl.col("date") > data.latest.date() - RECENT
    logged = data.scan(WATCHED_DAYS).filter(is_recent).select(PART).unique().collect()
    judged = data.table(LATEST_COMPARISONS).unique(COURSE, keep="last")
    state = pl.when(IS_NEAR).then(_NEAR).when(view="repeats").then(_LOG_ONLY).otherwise(_SOUND)
    return (
        pl.concat(
            [
                logged.with_columns(state=_LOG_ONLY),
                judged.select(*PART, state=pl.when(is_recent).then(state).otherwise(_UNJUDGED)),
                data.table(WATCHLIST).select(*PART, "rank", state=_LISTED),
            ],
            how="diagonal",
        )
        .group_by(PART)
        .agg(pl.max("state", "rank"))
    )


def _overview(data: ReportData) -> Iterator[Block]:
    if not data.latest or (cells := _cells(data)).is_empty():
        return
    parts = [name for name in COMPONENTS if name in cells["component"]]
    found = {(turbine, part): cell for turbine, part, *cell in cells.rows()}
    grid = [[found.get((t, part), (_UNJUDGED, None)) for t in data.turbines] for part in parts]
    is_small = len(data.turbines) <= _LABELLED_TURBINES
    picture = {
        "type": "heatmap",
        "x": data.turbines,
        "y": list(map(component_label, parts)),
        "z": [[state for state, _ in row] for row in grid],
        "text": [[str(rank or "") for _, rank in row] for row in grid],
        "customdata": [[_STATES[state][0] for state, _ in row] for row in grid],
        "texttemplate": "%{text}" if is_small else None,
        "textfont": {"color": "white"},
        "hovertemplate": "%{x} %{y}: %{customdata}<extra></extra>",
        "colorscale": [[n / _LISTED, color] for n, (_, color) in enumerate(_STATES)],
        "zmin": _UNJUDGED,
        "zmax": _LISTED,
        "showscale": False,
        "xgap": 2 * is_small,
        "ygap": 2,
    }
    shown = {state for row in grid for state, _ in row}
    key = [
        charts.points([None], [None], name, color=color, marker={"symbol": "square", "size": 12})
        for state, (name, color) in enumerate(_STATES)
        if state in shown
    ]
    axis = {"type": "category", "showgrid": False}
    yield Chart(
        "Every turbine's components",
        [picture, *key[::-1]],
        caption="A number is a line's place on the watchlist." if is_small else None,
        layout={"xaxis": axis, "yaxis": axis | {"autorange": "reversed"}, "showlegend": True},
        height=110 + 22 * len(parts),
        anchor="components",
    )


SECTION = ReportSection(order=5, overview=_overview)
