"""A turbine's labelled scatter plots."""

from collections.abc import Iterator

import polars as pl

from turbine_dag.diagnosis.outcomes import abnormal_spells
from turbine_dag.diagnosis.screening import POWER
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.diagnosis.tables import POWER_CORRELATIONS, STATE_CLUSTERS, STATE_LABELS
from turbine_dag.report import charts
from turbine_dag.report.blocks import Block, Chart, Folded, Grid, Heading, Link, Rows, Text
from turbine_dag.report.data import CHARTED, ReportData
from turbine_dag.signals import signal
from turbine_dag.tables import DAILY_AGGREGATES
from turbine_dag.wording import count, sentence_case


def spell_rows(labels: pl.DataFrame) -> Rows:
    spells = abnormal_spells(labels).select(
        Turbine="turbine", From="first", To="last", Days="days", **{"Hotter by (°C)": "excess_c"}
    )
    return Rows(spells, {"Hotter by (°C)": ".1f"}, limit=12)


def turbine_blocks(data: ReportData, turbine: str) -> Iterator[Block]:
    labels, stages = (
        data.of_turbine(STATE_LABELS, turbine),
        data.of_turbine(STATE_CLUSTERS, turbine),
    )
    if stages.is_empty():
        return
    is_latest = pl.int_range(pl.len()).reverse().over("is_abnormal") < CHARTED.days
    days = labels.filter(is_latest).join(
        data.of_turbine(DAILY_AGGREGATES, turbine), on="date", maintain_order="left"
    )
    bearing = stages["bearing_signal"][0]
    clustered, staged, alone = [], [], []
    for stage in stages.iter_rows(named=True):
        verdict = "is_hot_for_speed" if stage["stage"] == 1 else "is_hot_for_power"
        caption = (
            f"Stage {stage['stage']} alone: DBSCAN with eps {stage['radius']:g} and "
            f"{stage['min_points']} points found {count(stage['clusters'], 'cluster')}."
        )
        clustered.append(_scatter(days, stage["load_signal"], bearing, "Both stages together."))
        alone.append(_scatter(days, stage["load_signal"], bearing, caption, verdict))
        if stage["load_signal"] != POWER:
            staged.append(_scatter(days, POWER, bearing, caption, verdict))
    departing = data.of_turbine(POWER_CORRELATIONS, turbine).filter("is_departing")
    captions = {
        name: f"Its correlation with power is {own:.2f}, against the fleet's {fleet:.2f}."
        for name, own, fleet in departing.select(
            "signal", "correlation", "fleet_correlation"
        ).rows()
    }
    yield Heading("Operating states", "states")
    if labels["is_abnormal"].any():
        yield spell_rows(labels)
        yield Grid(clustered)
        features = [name for name in data.settings(DiagnosisSettings).features if name in days]
        others = [
            _scatter(days, POWER, name, captions.get(name))
            for name in captions | dict.fromkeys(features)
            if name != bearing
        ]
        others = alone[:1] + staged + alone[1:] + others
    else:
        yield Text(f"No separate state of high {signal(bearing).label} stands out.")
        others = alone + [_scatter(days, POWER, *entry) for entry in captions.items()]
    yield Folded("Scatter plots of daily means", [Grid(others)])
    if days.height < labels.height:
        yield Text(
            f"The plots hold no more than the last {CHARTED.days} days of each state.", "quiet"
        )
    yield Link("The same days on the control charts", "#control-charts")


def _scatter(
    days: pl.DataFrame, x: str, y: str, caption: str | None, label: str = "is_abnormal"
) -> Chart:
    across, up = signal(x), signal(y)
    groups = (
        ("Normal", charts.BLUE, days[label].eq_missing(False)),
        ("Abnormal", charts.RED, days[label].eq_missing(True)),
        ("Undecided", charts.GREY, days[label].is_null()),
    )
    traces = [
        charts.points(
            days[x].filter(rows),
            days[y].filter(rows),
            name,
            color=color,
            marker={"size": 4, "opacity": 0.7},
            text=days["date"].filter(rows),
            hovertemplate="%{text}<br>%{x:,.4~r}, %{y:,.4~r}<extra></extra>",
        )
        for name, color, rows in groups
        if rows.any()
    ]
    return Chart(
        f"{sentence_case(up.label)} against {across.label}",
        traces,
        f"{sentence_case(across.label)} ({across.unit})",
        up.unit,
        caption,
        height=320,
    )
