"""The two plots behind each line: temperature against power, and the difference over time."""

from datetime import date, timedelta
from typing import Any

import polars as pl

from turbine_dag.early_warning.limits import with_budget
from turbine_dag.early_warning.reasons import AGAINST, AT_LOAD, label
from turbine_dag.early_warning.repeats import WINDOW_DAYS
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import ALERT_LIMITS, ALERTS, COMPARISONS, SENSOR_PROBLEMS
from turbine_dag.normal_behaviour.fleet import bands_of
from turbine_dag.normal_behaviour.tables import DAILY_PREDICTIONS
from turbine_dag.normal_behaviour.watched import POWER, SENSOR, is_temperature
from turbine_dag.report import charts
from turbine_dag.report.blocks import Chart
from turbine_dag.report.data import CHARTED, ReportData, split_by
from turbine_dag.signals import signal
from turbine_dag.wording import day, sentence_case

_BEFORE, _AFTER = timedelta(days=120), timedelta(days=45)
_SCATTERED = timedelta(days=45)
_FEWEST_DAYS = timedelta(days=10)
_MOST_POINTS = 500
_CHARTED_PAST_ALERTS = 3
_DAY = timedelta(days=1)


def plots(data: ReportData, line: dict[str, Any]) -> list[Chart]:
    """`line` has the columns of `alerts` that say what was compared, and when."""
    days = _compared(data, line)
    if days.is_empty():
        return []
    has_load = line["view"] in AGAINST and line["worst_signal"] != POWER
    return [*([_against_power(data, line, days)] if has_load else []), _over_time(line, days)]


def charted_alerts(data: ReportData) -> pl.DataFrame:
    """Those that are open, and each turbine's last few of those that were cleared lately."""
    assert data.latest
    alerts = data.table(ALERTS)
    past = alerts.filter(pl.col("cleared_at") > data.latest - CHARTED)
    latest = past.group_by("turbine").tail(_CHARTED_PAST_ALERTS).select(alerts.columns)
    return pl.concat([alerts.filter(state="open"), latest])


def _lines(data: ReportData) -> pl.DataFrame:
    """The signals that are plotted, each with the `first` day that a plot may show."""
    first = (pl.col("since") - _BEFORE).alias("first")
    problems = data.table(SENSOR_PROBLEMS).filter(pl.col("cleared_at").is_null())
    alerts = data.once(charted_alerts).with_columns(signal="worst_signal")
    return pl.concat(lines.select(*SENSOR, first) for lines in (alerts, problems))


def _listed(data: ReportData) -> dict[str, pl.DataFrame]:
    """The `comparisons` of those signals, by turbine."""
    lines = data.once(_lines)
    days = data.scan(COMPARISONS).filter(pl.col("date") >= lines["first"].min())
    days = days.join(lines.lazy(), on=SENSOR, how="semi", maintain_order="left")
    return split_by(days.collect(), "turbine")


def _compared(data: ReportData, line: dict[str, Any]) -> pl.DataFrame:
    last = line["cleared_at"].date() + _AFTER if line["cleared_at"] else date.max
    when = pl.col("date")
    days = data.once(_listed)[line["turbine"]].filter(
        when.is_between(line["since"] - _BEFORE, last),
        signal=line["worst_signal"],
        component=line["component"],
        view=line["view"],
        load=line["load"],
    )
    days = days.filter(when > when.max() - CHARTED)
    return with_budget(days, data.table(ALERT_LIMITS), data.settings(EarlyWarningSettings))


def _bands(data: ReportData, name: str) -> dict[str, pl.DataFrame]:
    """One signal's days in each band of load, by turbine, and under "" for the whole fleet."""
    first = data.once(_lines).filter(signal=name)["first"].min()
    bands = bands_of(name, data.scan(DAILY_PREDICTIONS).filter(pl.col("date") >= first))
    return split_by(bands, "turbine") | {"": bands}


def _against_power(data: ReportData, line: dict[str, Any], days: pl.DataFrame) -> Chart:
    entry, bands = signal(line["worst_signal"]), data.once(_bands, line["worst_signal"])
    last = line["cleared_at"].date() - _DAY if line["cleared_at"] else days["date"][-1]
    first = min(max(last - _SCATTERED, line["since"]), last - _FEWEST_DAYS)
    is_shown = pl.col("date").is_between(first, last) & (pl.col("hours") >= 1)
    own = bands[line["turbine"]].filter(is_shown)
    sisters = bands[""].filter(
        is_shown, pl.col("turbine") != line["turbine"], turbine_type=own["turbine_type"].last()
    )
    sisters = sisters.gather_every(sisters.height // _MOST_POINTS + 1)

    def points(rows: pl.DataFrame, column: str, name: str, color: str, **more: Any) -> charts.Trace:
        return charts.points(rows[POWER], rows[column], name, entry.unit, color, **more)

    traces = [points(sisters, "measured", "Its sisters", charts.GREY, opacity=0.6)] * bool(
        sisters.height
    )
    if line["view"] != "sisters":
        hollow = {"symbol": "circle-open"}
        traces.append(
            points(own, "modelled", "Its own past, in this weather", charts.BLUE, marker=hollow)
        )
    return Chart(
        f"{sentence_case(entry.label)} against power",
        [*traces, points(own, "measured", line["turbine"], charts.RED)],
        "Power (kW)",
        entry.unit,
        f"{day(first)} to {day(last)}. A point is one day's mean at low, middle or high load.",
    )


def _over_time(line: dict[str, Any], days: pl.DataFrame) -> Chart:
    name, view, when = line["worst_signal"], line["view"], days["date"]
    daily, smooth = days["distance"], "Smoothed"
    if view in AGAINST:
        unit, side = ("°C", "Above") if is_temperature(name) else ("%", "Below")
        title = f"{side} {AGAINST[view]}, {AT_LOAD[line['load']]}"
    elif view == "repeats":
        title, unit = f"How often {name} came", "occasions"
        daily, smooth = daily / WINDOW_DAYS, f"In {WINDOW_DAYS} days"
    else:
        title = f"{sentence_case(label(name))}: its change against the other turbines"
        unit = "°" if view == "direction_step" else "%"
    limit, calm = days["budgeted"], days["calm"]
    end = line["cleared_at"] or when[-1] + _DAY
    return Chart(
        title,
        [
            charts.points(when, daily, "Daily", unit, charts.RED, opacity=0.3),
            charts.line(when, days["level"], smooth, unit, charts.RED),
            charts.line(when, limit, "Limit", unit, charts.AMBER, line={"dash": "dash"}),
            charts.line(when, calm, "Clears below", unit, charts.GREEN, line={"dash": "dot"}),
        ],
        y_title=unit,
        caption="The days of this alert are shaded.",
        layout={
            "shapes": [
                charts.zone("x", max(line["raised_at"].date(), when[0]), end, charts.RED, 0.07)
            ],
            "yaxis": {"rangemode": "tozero"},
        },
    )
