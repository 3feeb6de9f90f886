"""The diagnosis page: abnormal states, the commonest faults, and the trees."""

from collections.abc import Iterator
from itertools import product

import polars as pl

from turbine_dag.diagnosis import tables
from turbine_dag.diagnosis.outcomes import abnormal_spells
from turbine_dag.diagnosis.screening import POWER, recorded
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.report import charts, columns
from turbine_dag.report.blocks import (
    Block,
    Chart,
    Folded,
    Heading,
    Link,
    Page,
    ReportSection,
    Rows,
    Text,
)
from turbine_dag.report.data import ReportData
from turbine_dag.report.diagrams import cause_and_effect_diagram, tree_diagram
from turbine_dag.report.sections.diagnosis_turbine import spell_rows, turbine_blocks
from turbine_dag.signals import component_label, signal
from turbine_dag.tables import DAILY_AGGREGATES
from turbine_dag.wording import count, day, first_few, sentence_case

_PARETO_BARS = 29
_BONES, _CAUSES_ON_A_BONE = 6, 5
_TIER_COLORS = dict(zip(tables.TIERS, (charts.RED, charts.AMBER, charts.GREY), strict=True))


def _overview(data: ReportData) -> Iterator[Block]:
    if data.table(tables.STATE_LABELS)["is_abnormal"].any():
        yield Link("Diagnosis", "diagnosis.html", _verdict(data).text)


def _pages(data: ReportData) -> Iterator[Page]:
    blocks = [*_states(data), *_check_list(data), *_trees(data), *_screening(data)]
    if blocks:
        if reason := data.why_incomplete("diagnosis"):
            blocks.append(Text(reason, "quiet"))
        yield Page("diagnosis", "Diagnosis", blocks)


def _verdict(data: ReportData) -> Text:
    spells = abnormal_spells(data.table(tables.STATE_LABELS))
    clusters = data.table(tables.STATE_CLUSTERS)
    bearing = signal(clusters["bearing_signal"][0]).label if clusters.height else "temperature"
    if spells.is_empty():
        return Text(f"No turbine has had a separate state of high {bearing} for its load.", "good")
    latest = spells.row(0, named=True)
    return Text(
        f"{count(spells['turbine'].n_unique(), 'turbine')} had spells of high {bearing} for the "
        f"load. The latest was on {latest['turbine']}, from {day(latest['first'])} to "
        f"{day(latest['last'])}.",
        "caution",
    )


def _states(data: ReportData) -> Iterator[Block]:
    labels = data.table(tables.STATE_LABELS)
    if labels.is_empty():
        return
    yield _verdict(data)
    yield Text(
        "Each turbine's days are clustered by temperature, speed and power. That finds a lasting "
        "state, with hindsight. It can miss a slow drift, and it does not feed the watchlist.",
        "quiet",
    )
    if not labels["is_abnormal"].any():
        return
    yield spell_rows(labels)
    part = component_label(
        signal(data.table(tables.STATE_CLUSTERS)["bearing_signal"][0]).component or "logbook"
    )
    later = f"Followed by a {part} failure within {tables.FAILURE_HORIZON_DAYS} days"
    outcomes = (
        labels.group_by("is_abnormal")
        .agg(
            pl.len().alias("Days"),
            pl.col("has_fault_stop").mean().alias("With a fault stop"),
            pl.col("is_before_failure").mean().alias(later),
        )
        .sort("is_abnormal", descending=True)
        .rename({"is_abnormal": "Abnormal"})
    )
    yield Folded(
        "How these days line up with the logs",
        [
            Rows(outcomes, {"With a fault stop": ".1%", later: ".1%"}),
            Text("The days of one spell are alike, so this rests on few cases.", "quiet"),
        ],
    )


def _check_list(data: ReportData) -> Iterator[Block]:
    causes = data.table(tables.CHECK_LIST)
    if causes.is_empty():
        return
    noun = "fault stop" if causes["code"].count() else "logbook failure"
    total, first = int(causes["cases"].sum()), causes.filter(tier=tables.TIERS[0])
    yield Heading("What to tackle first", "check-list")
    summary = f"The commonest cause is “{causes['cause'][0]}”."
    if first.height:
        summary += (
            f" The top {first.height} of {count(causes.height, 'cause')} account for "
            f"{first['cumulative_share'][-1]:.0%} of {count(total, noun)}."
        )
    for cause, hours in causes.filter(downtime_rank=1).select("cause", "hours").rows():
        summary += f" “{cause}” cost the most downtime, {hours:,.0f} hours."
    yield Text(summary)
    yield _pareto(causes, noun)
    yield _cause_and_effect(causes, count(total, noun))
    shown = causes.select(
        Rank="rank",
        Code=columns.alarm_code(),
        Cause="cause",
        Component=columns.component(),
        Cases="cases",
        Turbines="turbines",
        Hours="hours",
        **{"Rank by hours": "downtime_rank", "Cumulative": "cumulative_share", "Tier": "tier"},
    )
    yield Folded("The check list", [Rows(shown, {"Hours": ",.1f", "Cumulative": ".1%"})])


def _pareto(causes: pl.DataFrame, noun: str) -> Chart:
    bars = (
        causes.group_by(pl.col("rank").clip(upper_bound=_PARETO_BARS + 1), maintain_order=True)
        .agg(
            pl.col("cases").sum(),
            pl.col("cumulative_share", "tier").last(),
            cause=pl.when(pl.len() > 1).then(pl.lit("Others")).otherwise(pl.col("cause").first()),
        )
        .with_columns(label=pl.format("{}. {}", "rank", pl.col("cause").str.head(32)))
    )
    traces = [
        charts.bars(rows["label"], rows["cases"], sentence_case(tier), "", color)
        for tier, color in _TIER_COLORS.items()
        if (rows := bars.filter(tier=tier)).height
    ]
    share = bars["cumulative_share"] * 100
    traces.append(charts.line(bars["label"], share, "Cumulative", "%", charts.BLUE, yaxis="y2"))
    second_axis = {"overlaying": "y", "side": "right", "range": [0, 102], "dtick": 25}
    layout = {
        "xaxis": {"type": "category", "tickangle": 40},
        "yaxis2": second_axis | {"ticksuffix": " %", "showgrid": False, "automargin": True},
    }
    return Chart(
        "Pareto chart",
        traces,
        y_title=sentence_case(f"{noun}s"),
        layout=layout,
        height=420,
        is_wide=True,
    )


def _cause_and_effect(causes: pl.DataFrame, effect: str) -> Chart:
    groups = (
        causes.group_by("component")
        .agg(pl.col("cases").sum(), lines=pl.format("{}× {}", "cases", "cause"))
        .sort(-pl.col("cases"), "component")
    )
    bones = {
        f"{sentence_case(component_label(component))} ({cases:,})": lines[:_CAUSES_ON_A_BONE]
        for component, cases, lines in groups.head(_BONES).rows()
    }
    caption = "The components with the most cases, and the commonest causes of each."
    return cause_and_effect_diagram("Cause and effect", effect, bones, caption)


def _trees(data: ReportData) -> Iterator[Block]:
    rules = data.table(tables.TREE_RULES)
    if rules.is_empty():
        return
    scores = data.table(tables.STATE_SCORES)
    yield Heading("Rules for spotting an abnormal day", "trees")
    yield Text(_trust(scores))
    abnormal = rules.filter(consequent="abnormal")
    if abnormal.height:
        shown = abnormal.select(
            pl.col("antecedent").alias("Abnormal if the day's means show"),
            pl.col("cases").alias("Abnormal days caught"),
            pl.col("confidence").alias("Right on"),
        )
        yield Rows(shown, {"Right on": ".0%"})
    new = data.table(tables.STATE_PREDICTIONS).filter("is_new")
    if new.height:
        flagged = new.filter(pl.col("forest_score") > 0.5)
        where = first_few(sorted(set(flagged["turbine"])))
        yield Text(
            f"Of {count(new.height, 'turbine-day')} since training, the forest calls "
            + (f"{flagged.height:,} abnormal, on {where}." if where else "none abnormal.")
        )
    ignored = data.table(tables.TREE_FEATURES).filter(importance=0)["signal"]
    dropped = ", ".join(signal(name).label for name in ignored)
    caption = f"Dropped because the tree ignored them: {dropped}." if dropped else ""
    yield tree_diagram("The decision tree", data.table(tables.TREE_NODES), caption)
    shown = scores.select(
        pl.col("protocol").alias("Protocol"),
        pl.col("model").str.replace_all("_", " ").alias("Model"),
        pl.col("metric").str.replace_all("_", " ").alias("Metric"),
        Value="value",
        **{"95 % from": "low", "to": "high"},
        Rival="baseline",
        **{"Its value": "baseline_value"},
    )
    yield Folded("All scores", [Rows(shown, dict.fromkeys(shown.columns, ".3f"))])


def _trust(scores: pl.DataFrame) -> str:
    forward = scores.filter(protocol="forward", metric="f1").drop_nulls("value")
    copying = "The trees learn the clusters' labels, so a score says how well they copy those."
    if forward.is_empty():
        return (
            "These rules are untested: that takes an abnormal spell to learn from and a later one "
            f"to test on. {copying}"
        )
    tree, forest = forward.sort("model").iter_rows(named=True)
    rival = tree["baseline_value"]
    above = [s["model"].replace("_", " ") for s in (tree, forest) if (s["low"] or 0) > rival]
    return (
        f"Trained on the past and tested on {count(tree['events'], 'later spell')}, the tree has "
        f"an F1 of {tree['value']:.2f} and the forest {forest['value']:.2f}. A plain limit "
        f"({tree['baseline']}) has {rival:.2f}, which is below the 95 % interval of "
        f"{'the ' + ' and the '.join(above) if above else 'neither'}. {copying}"
    )


def _screening(data: ReportData) -> Iterator[Block]:
    cleansing, correlations = data.table(tables.CLEANSING), data.table(tables.POWER_CORRELATIONS)
    if cleansing.is_empty():
        return
    yield Heading("Turbines unlike the fleet", "screening")
    label = columns.signal_label().alias("Signal")
    departing = correlations.filter("is_departing").select(
        pl.col("turbine").alias("Turbine"),
        label,
        pl.col("correlation").alias("Correlation with power"),
        pl.col("fleet_correlation").alias("Fleet's mean"),
    )
    if departing.height:
        yield Rows(departing, dict.fromkeys(departing.columns, ".2f"))
    elif cleansing["is_kept"].sum() < 3:
        yield Text("It takes three turbines to tell which one differs.")
    else:
        yield Text("On every turbine, the signals follow power about as closely as on the others.")
    fleet = (
        correlations.unique("signal")
        .sort(-pl.col("fleet_correlation").abs(), "signal")
        .select(label, Correlation="fleet_correlation", Kept="is_kept")
    )
    limit = data.settings(DiagnosisSettings).min_correlation
    yield Folded(
        f"Screening: signals whose correlation with power exceeds {limit:g}",
        [Rows(fleet, {"Correlation": ".2f"}), *_between_signals(data)],
    )
    names = ("Turbine", "Rows exported", "Rows kept", "Share of the period", "Days", "Diagnosed")
    kept = cleansing.sort("kept_share", "turbine").rename(
        dict(zip(cleansing.columns, names, strict=True))
    )
    yield Folded("Cleansing: the data behind this page", [Rows(kept, {names[3]: ".1%"})])


def _between_signals(data: ReportData) -> Iterator[Chart]:
    daily, settings = data.table(DAILY_AGGREGATES), data.settings(DiagnosisSettings)
    wanted = POWER, *settings.bearing_signals, *settings.features
    names = [name for name in dict.fromkeys(wanted) if recorded(daily, name)]
    if len(names) < 2:
        return
    cells = pl.concat(
        daily.select(
            x=pl.lit(signal(one).label), y=pl.lit(signal(other).label), r=pl.corr(one, other)
        )
        for one, other in product(names, repeat=2)
    ).unique(["x", "y"], keep="first")
    scale = [[0, charts.BLUE], [0.5, "#ffffff"], [1, charts.RED]]
    trace = charts.heatmap(cells, "x", "y", "r", "", colorscale=scale, zmin=-1, zmax=1)
    caption = "Pearson's r of daily means, over all turbines."
    yield Chart("Correlations between signals", [trace], caption=caption, height=420, is_wide=True)


SECTION = ReportSection(order=50, overview=_overview, pages=_pages, turbine=turbine_blocks)
