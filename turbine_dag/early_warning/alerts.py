"""The `alerts` table: each alert with its size, its trend and its reason in words."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl
from scipy.stats import theilslopes

from turbine_dag.early_warning.editions import Days
from turbine_dag.early_warning.episodes import CALM_DAYS, CALM_SHARE, find_episodes, merge_episodes
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import ALERTS
from turbine_dag.early_warning.watched import POWER, Floats
from turbine_dag.signals import signal
from turbine_dag.wording import day, quantity, sentence_case

_RECENT_DAYS = 5
_TREND_DAYS = 28
_LONGEST_ONSET_DAYS = 90
_ONSET_SHARE = 1 / 3
_STEADY_SHARE = 0.05
_SUDDEN_C = 15
_OUT_OF_DATE = timedelta(days=7)


@dataclass(frozen=True)
class _Drift:
    """One signal's course in an alert."""

    worst_signal: str
    since: date
    excess: float
    change_per_week: float
    severity: float
    limit: float
    last_judged: date
    is_sudden: bool


def raise_alerts(
    judged: pl.DataFrame, repairs: pl.DataFrame, settings: EarlyWarningSettings, data_end: date
) -> pl.DataFrame:
    """From the residuals with their limits."""
    episodes = find_episodes(judged, repairs)
    by_alert = defaultdict(list)
    for episode in episodes.iter_rows(named=True):
        by_alert[episode["alert"]].append(episode)
    rows = []
    for alert in merge_episodes(episodes).iter_rows(named=True):
        is_open = alert["state"] == "open"
        drifts = [
            _drift(judged, episode, is_open)
            for episode in by_alert[alert["alert"]]
            if not (is_open and episode["cleared_at"])
        ]
        drifts.sort(key=lambda drift: -drift.severity)
        costs = settings.costs_of(alert["component"])
        rows.append(
            alert
            | vars(drifts[0])
            | {
                "alert_id": f"{alert['turbine']}-{alert['component']}-{alert['raised_at']:%Y%m%d}",
                "money_at_stake": costs.replace - costs.repair,
                "reason": _reason(alert, drifts, data_end),
            }
        )
    return ALERTS.conform(pl.DataFrame(rows, schema=ALERTS.dtypes))


def _drift(judged: pl.DataFrame, episode: dict[str, Any], is_open: bool) -> _Drift:
    start = max(episode["first"] - _LONGEST_ONSET_DAYS, episode["series_start"])
    days, at_raising = judged[start : episode["last"] + 1], episode["first"] - start
    dates, measured, expected, baseline = (
        days[name].to_numpy() for name in ("date", "measured", "expected", "baseline")
    )
    sign, limit = np.sign(days["smoothed"][at_raising]), days["excess_limit"][at_raising]
    daily = measured - expected
    daily[at_raising:] += baseline[at_raising:] - baseline[at_raising]  # The baseline is held.
    recent = pl.Series(daily).rolling_median(_RECENT_DAYS, min_samples=1).to_numpy()
    quiet = np.flatnonzero(sign * recent[:at_raising] < _ONSET_SHARE * limit)
    # The running median turns two days after the signal does.
    onset = max(int(quiet[-1]) + 1 - _RECENT_DAYS // 2, 0) if len(quiet) else 0
    now = days.height - 1 if is_open else at_raising + int((sign * recent[at_raising:]).argmax())
    trend = slice(max(now + 1 - _TREND_DAYS, onset), now + 1)
    leaps = np.diff(daily[max(onset - 2, 0) : at_raising + 1])
    return _Drift(
        worst_signal=episode["signal"],
        since=dates[onset].item(),
        excess=round(recent[now], 2),
        change_per_week=round(7 * _slope(dates[trend], daily[trend]), 2),
        severity=round(sign * recent[now] / limit, 2),
        limit=limit,
        last_judged=dates[-1].item(),
        is_sudden=episode["signal"] != POWER and bool((leaps > _SUDDEN_C).any()),
    )


def _slope(dates: Days, values: Floats) -> float:
    """Per day, as the median over all pairs of days, which a wild one cannot move."""
    return float(theilslopes(values, dates.astype(int)).slope) if len(dates) > 1 else 0


def _reason(alert: dict[str, Any], drifts: Sequence[_Drift], data_end: date) -> str:
    worst = drifts[0]
    entry = signal(worst.worst_signal)
    distance = (
        f"{quantity(abs(worst.excess), entry.unit)} {'above' if worst.excess > 0 else 'below'} "
        "expected"
    )
    if alert["state"] == "open" and worst.severity < CALM_SHARE:
        sentences = [
            f"{entry.label} drifted from {day(worst.since)}, but is back near expected. "
            f"The alert clears once the smoothed distance has stayed under "
            f"{quantity(CALM_SHARE * worst.limit, entry.unit)} for {CALM_DAYS} days of production."
        ]
    elif alert["state"] == "open":
        is_steady = abs(worst.change_per_week * worst.severity) <= _STEADY_SHARE * abs(worst.excess)
        pace = f"{quantity(abs(worst.change_per_week), entry.unit)} a week"
        trend = (
            "steady"
            if is_steady
            else f"{'rising' if worst.change_per_week > 0 else 'falling'} {pace}"
        )
        sentences = [
            f"{entry.label} is {distance}, drifting since {day(worst.since)} and now {trend}."
        ]
        if data_end - worst.last_judged > _OUT_OF_DATE:
            sentences.append(f"it could last be judged on {day(worst.last_judged)}.")
    else:
        sentences = [f"{entry.label} reached {distance}, drifting from {day(worst.since)}."]
    others = dict.fromkeys(signal(drift.worst_signal).label for drift in drifts)
    if labels := [label for label in others if label != entry.label]:
        sentences.append(f"also beyond the limit: {', '.join(labels)}.")
    elif worst.is_sudden:
        sentences.append("it leapt within a day, so check the sensor too.")
    if worst.worst_signal == POWER:
        sentences.append("lost power points to no single part, so its component is given as other.")
    return " ".join(map(sentence_case, sentences))
