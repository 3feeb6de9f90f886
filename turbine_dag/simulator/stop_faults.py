"""Planted faults that stop a turbine, with or without something that gives them away."""

import numpy as np

from turbine_dag.simulator.alarms import Alarm
from turbine_dag.simulator.clock import DAY, STEPS_PER_HOUR, Span, lagged
from turbine_dag.simulator.history import History

PRECURSOR_HOURS = 14 * DAY
HUMID_PCT = 88
HUMID_RISK = 80
"""How many times likelier the pitch drive is to fail in humid air."""

# The warning, the short stop, the long stop and its repair.
_DECLINES = (
    (
        Alarm.HYDRAULIC_WARNING,
        Alarm.HYDRAULIC_TRIP,
        Alarm.HYDRAULIC_FAILURE,
        Alarm.HYDRAULIC_REPAIR,
    ),
    (Alarm.YAW_WARNING, Alarm.YAW_TRIP, Alarm.YAW_FAILURE, Alarm.YAW_REPAIR),
)
# No temperature belongs to these components, so their failures cost no model its healthy rows.
_RANDOM_FAILURES = (
    (Alarm.BLADE_FAILURE, "Blade repaired"),
    (Alarm.ANEMOMETER_FAILURE, "Anemometer replaced"),
    (Alarm.YAW_BRAKE_FAILURE, "Yaw pads replaced"),
)


def add_long_stops(history: History, rng: np.random.Generator) -> None:
    """Stops of over 100 hours, after a fortnight of warnings and short stops."""
    for _ in history.cases(rng, per_year=3):
        warning, trip, failure, repair = _DECLINES[rng.integers(len(_DECLINES))]
        starts = PRECURSOR_HOURS + rng.random(20) * history.site.hours
        stop = history.calendar.book_first(starts, rng.uniform(105, 200))
        if stop is None:
            continue
        _stop_for_repair(history, rng, "long_stop", stop, failure, repair)

        warned = stop.start - rng.uniform(2, PRECURSOR_HOURS, rng.integers(4, 12))
        for start in warned:
            history.log(warning, start, start + rng.uniform(0.05, 1))
        tripped = []
        for _ in range(rng.integers(9, 13)):
            starts = stop.start - rng.uniform(4, PRECURSOR_HOURS, 20)
            if short_stop := history.calendar.book_first(starts, rng.uniform(0.4, 2)):
                history.stop(rng, trip, short_stop, is_attended=True)
                tripped.append(short_stop.start)
        for alarm, times in ((warning, list(warned)), (trip, tripped)):
            lead = Span(min(times, default=stop.start), stop.start)
            history.record("precursor", lead, len(times), f"before {failure.code}", alarm=alarm)


def add_sudden_long_stops(history: History, rng: np.random.Generator) -> None:
    """Stops of over 100 hours that nothing announces."""
    for _ in history.cases(rng, per_year=0.75):
        if stop := history.calendar.book_anywhere(rng, rng.uniform(105, 200)):
            alarms = Alarm.BRAKE_FAILURE, Alarm.BRAKE_REPAIR
            _stop_for_repair(history, rng, "sudden_long_stop", stop, *alarms)


def add_buildup_faults(history: History, rng: np.random.Generator) -> None:
    """The converter's cooling fails, and it heats up for 1.5 to 3 hours before it trips."""
    alarm, signal = Alarm.CONVERTER_HOT, "converter_temp_c"
    for _ in history.cases(rng, per_year=24):
        lead, degrees = rng.uniform(1.5, 3), rng.uniform(15, 25)
        whole = history.calendar.book_anywhere(rng, lead + 1.5 * rng.lognormal(0, 0.5))
        if whole is None:
            continue
        buildup = Span(whole.start, whole.start + lead)
        progress = (history.site.clock[buildup.rows] - buildup.start) / lead
        history.overheating[signal][buildup.rows] += degrees * progress.clip(0)
        history.stop(rng, alarm, Span(buildup.end, whole.end))
        history.record("buildup_fault", buildup, degrees, "then trips", alarm=alarm, signal=signal)


def add_sudden_faults(history: History, rng: np.random.Generator) -> None:
    """Trips that nothing announces."""
    for _ in history.cases(rng, per_year=15):
        if stop := history.calendar.book_anywhere(rng, 1.5 * rng.lognormal(0, 0.5)):
            history.stop(rng, Alarm.BREAKER_TRIP, stop)
            history.record("sudden_fault", stop, stop.hours, "no warning", alarm=Alarm.BREAKER_TRIP)


def add_weather_failures(history: History, rng: np.random.Generator) -> None:
    """Pitch drive failures, most of them after some hours of humid air."""
    site = history.site
    is_humid = np.minimum(site.humidity, lagged(site.humidity, 3)) >= HUMID_PCT
    risk = np.where(is_humid, HUMID_RISK, 1)
    for _ in history.cases(rng, per_year=4.5):
        rows = rng.choice(len(risk), 20, p=risk / risk.sum())
        starts = (rows + rng.random()) / STEPS_PER_HOUR
        if stop := history.calendar.book_first(starts, _repair_hours(rng)):
            detail = "in humid air" if is_humid[stop.rows.start] else "by chance"
            history.stop(rng, Alarm.PITCH_FAILURE, stop, is_attended=True)
            history.log_failure(Alarm.PITCH_FAILURE, stop, "Pitch drive module replaced")
            history.record("weather_failure", stop, stop.hours, detail, alarm=Alarm.PITCH_FAILURE)


def add_random_failures(history: History, rng: np.random.Generator) -> None:
    """Logbook failures that owe nothing to the weather."""
    for _ in history.cases(rng, per_year=3):
        alarm, remark = _RANDOM_FAILURES[rng.integers(len(_RANDOM_FAILURES))]
        if stop := history.calendar.book_anywhere(rng, _repair_hours(rng)):
            history.stop(rng, alarm, stop, is_attended=True)
            history.log_failure(alarm, stop, remark)
            history.record("random_failure", stop, stop.hours, "by chance", alarm=alarm)


def _repair_hours(rng: np.random.Generator) -> float:
    return min(12 * rng.lognormal(0, 0.9), 90)


def _stop_for_repair(
    history: History, rng: np.random.Generator, kind: str, stop: Span, failure: Alarm, repair: Alarm
) -> None:
    history.stop(rng, failure, stop, is_attended=True)
    history.log(repair, stop.start + stop.hours / 3, stop.end)
    history.record(kind, stop, stop.hours, "awaits parts and repair", alarm=failure)
