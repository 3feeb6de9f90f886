"""The `alerts` table: each alert with its size, its trend and its reason in words."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import polars as pl

from turbine_dag.early_warning.advice import temperature_limit
from turbine_dag.early_warning.courses import Course, course_of
from turbine_dag.early_warning.episodes import find_episodes, merge_episodes
from turbine_dag.early_warning.reasons import reason
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import ALERTS
from turbine_dag.normal_behaviour.watched import is_temperature

_WEIGHT_AT_HIGH_LOAD = {"sisters": 1.1, "own_past": 0.87, "siblings": 0.87}
"""Sisters are best compared at high load. A change is put there only if it is clearly larger."""
_SETTLES_AFTER = timedelta(days=100)
_STILL_CURRENT = timedelta(days=30)


def raise_alerts(
    judged: pl.DataFrame, repairs: pl.DataFrame, settings: EarlyWarningSettings, data_end: date
) -> pl.DataFrame:
    """From `comparisons` with their budget."""
    episodes = find_episodes(judged, repairs)
    by_line = defaultdict(list)
    for episode in episodes.iter_rows(named=True):
        by_line[episode["turbine"], episode["subject"]].append(episode)
    rows = []
    was_repaired: dict[tuple[str, str], bool] = defaultdict(bool)
    for alert in merge_episodes(episodes).iter_rows(named=True):
        line, is_open = (alert["turbine"], alert["subject"]), alert["state"] == "open"
        spells = [
            episode
            for episode in by_line[line]
            if (not episode["cleared_at"] if is_open else episode["alert"] == alert["alert"])
        ]
        courses = [course_of(judged, spell, is_open) for spell in spells]
        if is_open:
            courses += _at_high_load(judged, alert["turbine"], courses)
        courses.sort(key=_plainness, reverse=True)
        lead, costs = courses[0], settings.costs_of(alert["component"])
        limit = temperature_limit(lead.signal, settings)
        headroom = None if limit is None else round(limit - lead.measured, 1)
        rows.append(
            alert
            | {
                "alert_id": f"{alert['turbine']}-{alert['component']}-{alert['raised_at']:%Y%m%d}",
                "state": "settled" if _has_settled(alert, courses) else alert["state"],
                "worst_signal": lead.signal,
                "view": lead.view,
                "load": lead.load,
                "since": lead.since,
                "excess": lead.excess,
                "change_per_week": lead.change_per_week,
                "severity": max(course.severity for course in courses),
                "is_growing": any(c.is_growing and not c.is_calm for c in courses),
                "headroom_c": headroom,
                "money_at_stake": costs.replace - costs.repair,
                "reason": reason(courses, is_open, was_repaired[line], headroom, data_end),
            }
        )
        if alert["state"] != "superseded":
            was_repaired[line] = alert["state"] == "repaired"
    return ALERTS.conform(pl.DataFrame(rows, schema=ALERTS.dtypes))


def _at_high_load(judged: pl.DataFrame, turbine: str, courses: list[Course]) -> list[Course]:
    """Where a difference is larger at high load, that is said even if its limit there is higher."""
    added = []
    for course in (c for c in courses if c.load == "all" and c.view in ("sisters", "own_past")):
        days = judged.filter(turbine=turbine, signal=course.signal, view=course.view, load="high")
        days = days.filter(pl.col("repairs") == course.repairs)
        last = days.drop_nulls(["level", "limit"])["date"].last()
        if isinstance(last, date) and course.last_judged - last <= _STILL_CURRENT:
            row = days["date"].index_of(last)
            rows = {"series_start": 0, "first": row, "last": row}
            high = course_of(days, days.row(-1, named=True) | rows, is_open=True)
            sizes = {name: getattr(high, name) for name in ("load", "size", "excess", "measured")}
            added.append(replace(course, **sizes))
    return added


def _has_settled(alert: dict[str, Any], courses: list[Course]) -> bool:
    """Siblings are compared with the last half year, so a gap that lasts becomes their normal."""
    return (
        alert["state"] == "recovered"
        and all(course.view == "siblings" for course in courses)
        and alert["cleared_at"] - alert["raised_at"] > _SETTLES_AFTER
    )


def _plainness(course: Course) -> tuple[bool, bool, float]:
    """The line leads with the difference that is easiest to see on a plot: the most degrees."""
    size = course.size * (_WEIGHT_AT_HIGH_LOAD.get(course.view, 1) if course.load == "high" else 1)
    is_heat = is_temperature(course.signal)
    return not course.is_calm, is_heat, size if is_heat else course.severity
