"""The weather page: the few findings that hold, then the paper's tables and charts."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from turbine_dag.farm.settings import FarmSettings
from turbine_dag.report import columns
from turbine_dag.report.blocks import Block, Folded, Heading, Link, Page, ReportSection, Rows, Text
from turbine_dag.report.data import ReportData
from turbine_dag.report.sections.weather_rules_detail import (
    METHOD_NAMES,
    calendar_charts,
    method_blocks,
    rule_counts,
)
from turbine_dag.signals import component_label
from turbine_dag.weather_rules.settings import WeatherRuleSettings
from turbine_dag.weather_rules.tables import (
    KMEANS_POINTS,
    WEATHER_CASES,
    WEATHER_LEVELS,
    WEATHER_RULES,
)
from turbine_dag.wording import count, day, sentence_case

_HEADLINES = 5
_CASES_FOR_A_RATIO = 10


def _overview(data: ReportData) -> Iterator[Block]:
    for sentence in _headlines(data)[:1]:
        yield Link("Weather", "weather.html", sentence)


def _pages(data: ReportData) -> Iterator[Page]:
    if data.table(WEATHER_CASES).height:
        yield Page("weather", "Weather", [*_findings(data), *_description(data)])


def _headlines(data: ReportData) -> list[str]:
    """For each component its plainest, strongest finding, and any on other parameters."""
    cases, sentences = data.table(WEATHER_CASES), []
    told: set[tuple[str, str]] = set()
    findings = data.table(WEATHER_RULES).filter("is_finding")
    for rule in findings.sort(pl.col("items").list.len(), "rank").iter_rows(named=True):
        subjects = {(rule["consequent"], parameter) for parameter in rule["parameters"]}
        if not subjects & told:
            sentences.append(_sentence(rule, cases.filter(component=rule["consequent"])))
            told |= subjects
    return sentences


def _sentence(rule: dict[str, Any], cases: pl.DataFrame) -> str:
    kind = "failures" if cases["source"][0] == "logbook" else "faults"
    ratio, likely = rule["odds_ratio"], "likelier"
    if ratio and rule["cases"] >= _CASES_FOR_A_RATIO:
        likely = f"about {ratio:.{0 if ratio >= 5 else 1}f} times as likely"
    return (
        f"{sentence_case(component_label(rule['consequent']))} {kind} are {likely} when "
        f"{rule['antecedent']}: {rule['cases']} of {count(cases.height, 'case')}, "
        f"where chance would give {rule['expected_cases']:.1f}."
    )


def _findings(data: ReportData) -> Iterator[Block]:
    cases, settings = data.table(WEATHER_CASES), data.settings(WeatherRuleSettings)
    headlines = _headlines(data)
    for sentence in headlines[:_HEADLINES]:
        yield Text(sentence, "caution")
    if not headlines:
        largest = cases["component"].value_counts()["count"].sort()[-1]
        yield Text(
            "No weather comes before failures more often than chance explains. The most "
            f"affected component has {count(largest, 'case')}; the fewer there are, the stronger "
            "an effect must be to show.",
            "good",
        )
    yield Text(_basis(data))
    local = cases["time"].dt.convert_time_zone(data.settings(FarmSettings).timezone)
    if 2 * (local == local.dt.truncate("1d")).sum() > cases.height:
        yield Text(
            "Most failures are logged at midnight, so probably by date alone. The wind, humidity "
            "and shift here are then those of midnight, not of the failure.",
            "caution",
        )
    if reason := data.why_incomplete("weather_rules"):
        yield Text(reason, "quiet")
    yield Text(
        "Each failure is compared with its own turbine at the same time of day on other days of "
        f"that month. Up to {settings.false_discovery_rate:.0%} of findings may be chance, and "
        "none proves a cause. Neighbouring hours are alike, so trust the kind of weather more than "
        "the exact hour. The rules are mined when models are trained, not daily: "
        "`turbine-dag run --retrain` takes in newer failures.",
        "quiet",
    )
    found = data.table(WEATHER_RULES).filter("is_finding")
    if found.height:
        shown = found.select(
            Component=columns.component("consequent"),
            When="antecedent",
            Method=pl.col("method").replace(METHOD_NAMES),
            Cases="cases",
            Expected="expected_cases",
            **{"Odds ratio": "odds_ratio", "q": "q_value"},
        )
        formats = {"Expected": ".1f", "Odds ratio": ".1f", "q": ".1g"}
        yield Folded(f"Every finding, by each method ({found.height})", [Rows(shown, formats)])


def _basis(data: ReportData) -> str:
    cases = data.table(WEATHER_CASES)
    origin = "the logbook"
    if cases["source"][0] == "stoppages":
        is_fallback = data.settings(WeatherRuleSettings).source == "auto"
        origin = "fault stoppages" + (", since there is no logbook" if is_fallback else "")
    sources = data.table(WEATHER_LEVELS).filter(pl.col("parameter") != "downtime", method="bands")
    read = sources.select("parameter", "source").unique(maintain_order=True).rows()
    return (
        f"This rests on {count(cases.height, 'independent case')} from {origin}, "
        f"{day(cases['time'][0])} to {day(cases['time'][-1])}. With the repeats of an incident or "
        f"storm they stand for {count(int(cases['entries'].sum()), 'entry', 'entries')}. "
        + sentence_case(", ".join(f"{parameter} is from {source}" for parameter, source in read))
        + "."
    )


def _description(data: ReportData) -> Iterator[Block]:
    yield Heading("What the failures looked like")
    yield Text(
        "Everything below describes; it is not evidence. Humid air before most failures says "
        "nothing if most hours are humid.",
        "quiet",
    )
    yield calendar_charts(data.table(WEATHER_CASES))
    for method, name in METHOD_NAMES.items():
        yield Folded(f"Conditions and rules by {name}", list(method_blocks(data, method)))
    note = (
        f"Redundant rules are not counted. k-means is fitted on at most {KMEANS_POINTS:,} points."
    )
    yield Folded("Rules by method", [rule_counts(data.table(WEATHER_RULES)), Text(note, "quiet")])


SECTION = ReportSection(order=55, overview=_overview, pages=_pages)
