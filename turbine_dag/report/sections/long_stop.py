"""Long stops: each turbine's chance of one, what precedes them, and how the models scored."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import polars as pl

from turbine_dag.long_stop.risk import ANCHOR
from turbine_dag.long_stop.settings import LongStopSettings
from turbine_dag.long_stop.tables import (
    EVENT_RULES,
    HORIZON_DAYS,
    KEY_CODES,
    LONG_STOP_FINDINGS,
    LONG_STOP_LOSSES,
    LONG_STOP_NETWORK_SCORES,
    LONG_STOP_RISK,
    LONG_STOP_SURVIVAL_SCORES,
    LONG_STOP_VERDICT,
    MAINTENANCE_PERIODS,
    SHORT_STOP_RULE,
)
from turbine_dag.modelling.networks import NOT_CONVERGED
from turbine_dag.report import charts
from turbine_dag.report.blocks import (
    Block,
    Chart,
    Facts,
    Folded,
    Grid,
    Heading,
    Page,
    ReportSection,
    Rows,
    Text,
)
from turbine_dag.report.columns import alarm_code, interval, score
from turbine_dag.report.data import ReportData
from turbine_dag.report.forecasts import raised_chances, turbine_chance
from turbine_dag.report.losses import loss_chart
from turbine_dag.report.sections.long_stop_detail import class_charts
from turbine_dag.wording import count

_PAGE = "long-stops"


def _overview(data: ReportData) -> Iterator[Block]:
    if data.table(LONG_STOP_RISK)["is_trusted"].any():
        yield raised_chances("Long stop within 30 days", _PAGE, data.table(LONG_STOP_FINDINGS))


def _pages(data: ReportData) -> Iterator[Page]:
    why = data.why_incomplete("long_stop")
    blocks: list[Block] = [
        Text(verdict, "good" if is_trusted else "caution")
        for is_trusted, verdict in data.table(LONG_STOP_VERDICT).iter_rows()
    ]
    if why:
        blocks.append(Text(why, "quiet" if blocks else "caution"))
    if data.table(MAINTENANCE_PERIODS).height:
        for part in _now, _rules, _periods, _survival, _short_stop_rule, _network:
            blocks += part(data)
    yield Page(_PAGE, "Long stops", blocks or [Text("No stop counts as a maintenance period.")])


def _turbine(data: ReportData, turbine: str) -> Iterator[Block]:
    hours = data.settings(LongStopSettings).long_hours
    for now in (
        data.of_turbine(LONG_STOP_RISK, turbine).drop_nulls("chance_30d").iter_rows(named=True)
    ):
        yield Heading("Long stop", ANCHOR)
        yield turbine_chance(
            f"a stop of over {hours:g} hours",
            _by_horizon(now, "chance"),
            _by_horizon(now, "usual"),
            now["is_trusted"],
            data.of_turbine(LONG_STOP_FINDINGS, turbine).height > 0,
        )


def _by_horizon(risk: dict[str, Any], figure: str) -> str:
    return ", ".join(
        f"{chance:.0%} within {days} days"
        for days in HORIZON_DAYS
        if (chance := risk[f"{figure}_{days}d"]) is not None
    )


def _now(data: ReportData) -> Iterator[Block]:
    risk, settings = data.table(LONG_STOP_RISK), data.settings(LongStopSettings)
    if risk.is_empty():
        return
    chances = {f"Within {days} days": f"chance_{days}d" for days in HORIZON_DAYS}
    usual = _by_horizon(risk.row(0, named=True), "usual")
    table = risk.sort("chance_30d", descending=True, nulls_last=True).select(
        Turbine="turbine",
        **chances,
        **{"Short stops": "recent_short_stops", "Precursor alarms": "recent_key_codes"},
    )
    yield Heading(f"Chance of a stop of over {settings.long_hours:g} hours")
    yield Rows(table, dict.fromkeys(chances, ".0%"), limit=12)
    yield Text(
        (f"Usual on this farm: {usual}. " if usual else "")
        + f"Counts are for the last {count(settings.precursor_days, 'day')}. "
        + ("A turbine without a chance stands still now." if risk["is_stopped"].any() else ""),
        "quiet",
    )


def _rules(data: ReportData) -> Iterator[Block]:
    rules, codes = data.table(EVENT_RULES), data.table(KEY_CODES)
    if rules.is_empty() and codes.is_empty():
        return
    days = count(data.settings(LongStopSettings).precursor_days, "day")
    yield Heading("Alarms that precede long stops")
    if not codes["is_mined"].any():
        yield Text(f"No code is commoner in the {days} before a long stop than chance explains.")
    if codes.height:
        measures = rules.select("cases", "confidence", "lift", code="antecedent")
        table = (
            codes.join(measures, on="code", how="left")
            .sort("lift", "code", descending=[True, False], nulls_last=True)
            .select(
                Code=alarm_code(),
                Alarm=pl.when(events=0).then(pl.lit("(never logged)")).otherwise("message"),
                Source=pl.when("is_mined").then(pl.lit("mined")).otherwise(pl.lit("named by you")),
                **{"Long stops it preceded": "cases", "A long stop followed": "confidence"},
                Lift="lift",
            )
        )
        yield Rows(table, {"A long stop followed": ".0%", "Lift": ".1f"}, limit=12)
        yield Text(f"Counted over windows of {days}. A lift of 1 is chance.", "quiet")
    every = rules.select(
        Codes="antecedent", Cases="cases", Confidence="confidence", Lift="lift", q="q_value"
    )
    styles = {"Confidence": ".0%", "Lift": ".1f", "q": ".2g"}
    yield Folded(
        f"All rules, with those that may be chance ({rules.height:,})",
        [Rows(every, styles, limit=25)],
    )


def _periods(data: ReportData) -> Iterator[Block]:
    periods = data.table(MAINTENANCE_PERIODS)
    limits = data.settings(LongStopSettings).class_limits_hours
    names = [
        f"Up to {limits[0]:g} hours",
        *(f"{low:g} to {high:g} hours" for low, high in pairwise(limits)),
        f"Over {limits[-1]:g} hours",
    ]
    yield Heading("Stops by length")
    yield Facts(
        {name: f"{periods.filter(stop_class=n).height:,}" for n, name in enumerate(names, 1)}
    )
    stops = periods.filter("is_long").sort("start_time", "turbine", descending=True)
    if stops.height:
        table = stops.select(Turbine="turbine", Began="start_time", Hours="hours", Cause="cause")
        yield Folded("The long stops", [Rows(table, {"Hours": ",.0f"})])
    if drawn := list(class_charts(data, names)):
        yield Folded("Alarms by class, and the run-up to a long stop", [Grid(drawn)])


def _survival(data: ReportData) -> Iterator[Block]:
    scores = data.table(LONG_STOP_SURVIVAL_SCORES)
    if not scores["value"].count():
        return
    figures = {
        "Brier score": score("brier"),
        "Rival's": score("brier", "baseline_value"),
        "Concordance": score("concordance"),
        **interval("concordance"),
    }
    metric = pl.col("metric")
    table = (
        scores.drop_nulls("value")
        .with_columns(
            metric.str.replace(r"_\d+d$", ""), Days=metric.str.extract(r"(\d+)d$").cast(pl.Int64)
        )
        .group_by("Days")
        .agg(Incidents=score("brier", "events"), **figures)
        .sort("Days")
    )
    text = (
        "The rival gives every turbine the farm's usual chance. A lower Brier score is better. "
        "Concordance is how often the turbine-day that stopped sooner had the higher risk; 0.5 is "
        "chance. " + " ".join(scores["note"].drop_nulls())
    )
    blocks: list[Block] = [Rows(table, dict.fromkeys(figures, ".3f")), Text(text, "quiet")]
    yield Folded("How the forecast scored", blocks)


def _short_stop_rule(data: ReportData) -> Iterator[Block]:
    shares = {
        "Long stops that met it": "accuracy",
        "A long stop followed it": "precision",
        "One followed any short stop": "base_rate",
    }
    table = data.table(SHORT_STOP_RULE).select(**{"Within days": "days"}, **shares)
    text = (
        f"Yeh et al. (2019) expect a long stop after more than "
        f"{data.settings(LongStopSettings).short_stop_run} short ones in a row; about 30 % of "
        "theirs met that. The rule helps only if the last two columns differ clearly."
    )
    yield Folded("The short-stop rule", [Text(text), Rows(table, dict.fromkeys(shares, ".0%"))])


def _network(data: ReportData) -> Iterator[Block]:
    scores = data.table(LONG_STOP_NETWORK_SCORES)
    if scores.is_empty():
        return
    scores = scores.with_columns(bins=pl.col("metric").str.extract(r"(\d)").cast(pl.Int64))
    traces, notes, curves, losses = [], [], [], data.table(LONG_STOP_LOSSES)
    for protocol, name, color in (
        ("paper", "Random split", charts.AMBER),
        ("forward", "Forward in time", charts.BLUE),
    ):
        rows = scores.filter(protocol=protocol)
        own = rows["note"].str.replace(f" {NOT_CONVERGED}", "", literal=True)
        notes.append(f"{name}: {' '.join(own.unique(maintain_order=True))}")
        if stopped := ", ".join(rows.filter(own != rows["note"])["bins"].cast(pl.String)):
            notes.append(f"For {stopped} bins, training reached that limit before it converged.")
        for (bins,), epochs in losses.filter(protocol=protocol).group_by(
            "bins", maintain_order=True
        ):
            curves += [loss_chart(f"{name}, {bins} bins", epochs)] if bins in (2, 9) else []
        if rows["value"].count():
            rival, dotted = rows["baseline_value"] * 100, {"dash": "dot"}
            traces += [
                charts.line(rows["bins"], rows["value"] * 100, name, "%", color),
                charts.line(rows["bins"], rival, "Its commonest bin", "%", color, line=dotted),
            ]
    text = (
        "Yeh et al. put the wait for a long stop into one of 2 to 9 bins with a CNN and an SVM, "
        "and report 95 % to 73 % on a random split. Such a split tests on days whose neighbours "
        "were trained on. Only the forward line says what a forecast would do. This model is "
        "shown for comparison, and never moves the watchlist."
    )
    chart = Chart("Accuracy by number of bins", traces, "Bins", "Accuracy (%)", height=320)
    blocks: list[Block] = [Text(text), *([chart] if traces else []), Text(" ".join(notes), "quiet")]
    yield Folded(
        "The network of Yeh et al., and what a random split inflates", [*blocks, Grid(curves)]
    )


SECTION = ReportSection(order=65, overview=_overview, pages=_pages, turbine=_turbine)
