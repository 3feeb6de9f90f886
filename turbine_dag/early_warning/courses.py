"""What a spell beyond a limit looks like on a plot: its size, its start and its trend."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

_RECENT_DAYS = 5
_TREND_DAYS = 42
_ONSET_SHARE = {False: 1 / 3, True: 1 / 2}
_LONGEST_LULL = 4
_MAD_TO_SIGMA, _SURE_ERRORS = 1.4826, 3
_STEADY_SHARE = 0.05
_SUDDEN_C = 15
_STILL_NEW = timedelta(days=60)


@dataclass(frozen=True)
class Course:
    """One spell: as it is now or, if its alert is over, at its worst."""

    signal: str
    view: str
    load: str
    since: date
    is_from_start: bool
    """Whether it was there on the first day of the record, or since the last repair."""
    repairs: int
    size: float
    """In °C, per cent, degrees of angle or hours with an alarm; larger is worse."""
    excess: float
    """The same in the signal's own unit, with its sign."""
    change_per_week: float
    """In the signal's unit."""
    is_steady: bool
    is_growing: bool
    severity: float
    is_calm: bool
    is_sudden: bool
    measured: float
    usual: float | None
    """For an alarm, the size that is usual."""
    message: str | None
    last_judged: date


def course_of(days: pl.DataFrame, episode: dict[str, Any], is_open: bool) -> Course:
    """`days` are the `comparisons` that the episode's rows refer to, `with_budget`."""
    days = days[episode["series_start"] : episode["last"] + 1]
    first = episode["first"] - episode["series_start"]
    dates, distances, levels = (days[name].to_numpy() for name in ("date", "distance", "level"))
    judged = np.flatnonzero(np.isfinite(levels))
    now = int(judged[-1] if is_open else first + np.nanargmax(levels[first:]))
    today, raising = days.row(now, named=True), days.row(first, named=True)
    onset = _onset(distances[:first], raising["level"], _ONSET_SHARE[episode["view"] == "sisters"])
    since = raising["since"] or dates[onset].item()
    trend = slice(max(now + 1 - _TREND_DAYS, onset), now + 1)
    weekly, least = _weekly_change(dates[trend].astype(int), distances[trend])
    is_steady = least <= _STEADY_SHARE * today["limit"]
    lately = slice(max(now + 1 - _RECENT_DAYS, onset), now + 1)
    size = today["level"]
    if episode["view"] in ("own_past", "siblings"):  # A level lags behind a quick change.
        size = float(np.median(distances[lately]))
    is_new = episode["view"] != "sisters" and today["date"] - since <= _STILL_NEW
    messages = days["message"].drop_nulls() if days["message"].count() else [None]
    return Course(
        signal=episode["signal"],
        view=episode["view"],
        load=episode["load"],
        since=since,
        is_from_start=onset < _RECENT_DAYS,
        repairs=today["repairs"],
        size=size,
        excess=round(size * today["per_unit"], 2),
        change_per_week=round(weekly * today["per_unit"], 2),
        is_steady=is_steady,
        is_growing=is_new or (weekly > 0 and not is_steady),
        severity=round(size / raising["budgeted"], 2),
        is_calm=min(size, today["level"]) < today["calm"],
        is_sudden=bool((np.diff(distances[max(onset - 2, 0) : first + 1]) > _SUDDEN_C).any()),
        measured=float(np.median(days["measured"][lately])),
        usual=today["spread"],
        message=messages[-1],
        last_judged=today["date"],
    )


def _onset(distances: np.ndarray, level: float, share: float) -> int:
    """Going back from its raising, where the days stop keeping above a share of its level."""
    gains = np.cumsum(np.append(0, distances[::-1] - share * level))
    is_lost = np.maximum.accumulate(gains) - gains > _LONGEST_LULL * level
    return len(distances) - int(gains[: is_lost.argmax() or None].argmax())


def _weekly_change(days: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The median slope over all pairs of days, and the least size that it surely has."""
    if len(days) < _RECENT_DAYS or np.ptp(values) == 0:
        return 0, 0
    early, late = np.triu_indices(len(days), 1)
    slope = float(np.median((values[late] - values[early]) / (days[late] - days[early])))
    off_line = values - slope * (days - days[0])
    sigma = _MAD_TO_SIGMA * np.median(np.abs(off_line - np.median(off_line)))
    error = float(sigma / (days.std() * np.sqrt(len(days))))
    return 7 * slope, 7 * max(abs(slope) - _SURE_ERRORS * error, 0)
