"""The `alerts` table: each alert with its size, its trend and its reason in words."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from turbine_dag.early_warning.episodes import CALM_SHARE, find_episodes, merge_episodes
from turbine_dag.early_warning.residuals import SERIES
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import ALERTS
from turbine_dag.early_warning.watched import POWER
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
    last_judged: date
    is_sudden: bool


def raise_alerts(
    judged: pl.DataFrame, repairs: pl.DataFrame, settings: EarlyWarningSettings, data_end: date
) -> pl.DataFrame:
    """From the residuals with their limits."""
    episodes = find_episodes(judged, repairs)
    by_alert = episodes.partition_by("alert", as_dict=True)
    rows = []
    for alert in merge_episodes(episodes).iter_rows(named=True):
        is_open, own = alert["state"] == "open", by_alert[alert["alert"],]
        spells = own.filter(pl.col("cleared_at").is_null()) if is_open else own
        drifts = sorted(
            (
                _drift(judged, first, last, is_open)
                for first, last in spells["first", "last"].rows()
            ),
            key=lambda drift: -drift.severity,
        )
        costs = settings.costs_of(alert["component"])
        rows.append(
            alert
            | asdict(drifts[0])
            | {
                "alert_id": f"{alert['turbine']}-{alert['component']}-{alert['raised_at']:%Y%m%d}",
                "money_at_stake": costs.replace - costs.repair,
                "reason": _reason(alert, drifts, data_end),
            }
        )
    return ALERTS.conform(pl.DataFrame(rows, schema=ALERTS.dtypes))


def _drift(judged: pl.DataFrame, first: int, last: int, is_open: bool) -> _Drift:
    raised = judged.row(first, named=True)
    sign, limit = np.sign(raised["smoothed"]), raised["excess_limit"]
    days = judged[max(first - _LONGEST_ONSET_DAYS, 0) : last + 1].filter(
        **{name: raised[name] for name in SERIES}
    )
    at_raising = days.height - (last - first) - 1
    absorbed = (days["baseline"] - raised["baseline"]).scatter(range(at_raising), 0)
    daily = days["measured"] - days["expected"] + absorbed
    recent = daily.rolling_median(_RECENT_DAYS, min_samples=1).to_numpy()
    quiet = np.flatnonzero(sign * recent[:at_raising] < _ONSET_SHARE * limit)
    # The running median turns two days after the signal does.
    onset = max(int(quiet[-1]) + 1 - _RECENT_DAYS // 2, 0) if len(quiet) else 0
    now = days.height - 1 if is_open else at_raising + int((sign * recent[at_raising:]).argmax())
    trend = slice(max(now + 1 - _TREND_DAYS, onset), now + 1)
    leaps = np.diff(daily[max(onset - 2, 0) : at_raising + 1].to_numpy())
    return _Drift(
        worst_signal=raised["signal"],
        since=days["date"][onset],
        excess=round(recent[now], 2),
        change_per_week=round(7 * _slope(days["date"][trend], daily[trend]), 2),
        severity=round(sign * recent[now] / limit, 2),
        last_judged=days["date"][-1],
        is_sudden=raised["signal"] != POWER and bool((leaps > _SUDDEN_C).any()),
    )


def _slope(dates: pl.Series, values: pl.Series) -> float:
    """Theil and Sen's estimate, per day. Written out because scipy.stats is slow to import."""
    earlier, later = np.triu_indices(len(dates), k=1)
    x, y = dates.to_physical().to_numpy(), values.to_numpy()
    return float(np.median((y[later] - y[earlier]) / (x[later] - x[earlier]))) if len(later) else 0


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
            "The alert clears if it stays there."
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
    return " ".join(map(sentence_case, sentences))
