"""Planted cases in which the alarm log alone gives a wrong account of a turbine's time."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from turbine_dag.simulator.alarms import Alarm
from turbine_dag.simulator.clock import STEPS_PER_HOUR, Span
from turbine_dag.simulator.history import History
from turbine_dag.simulator.site import CUT_BACK_IN_MS

FRESH_WIND_MS = 6
STRONG_WIND_MS = 10
CLOCK_OFFSETS_MINUTES = (-120, -60, 60, 120)


def add_unlogged_stops(history: History, rng: np.random.Generator) -> None:
    """Stops in wind that leave no line in the log."""
    for _ in history.cases(rng, per_year=4):
        if stop := _book_in_wind(history, rng, rng.uniform(2, 18), FRESH_WIND_MS):
            history.stand_still(stop, None)
            history.record("unlogged_stop", stop, stop.hours, "in wind")


def add_stale_alarms(history: History, rng: np.random.Generator) -> None:
    """A stop alarm that stays raised while the turbine produces. Half begin with a real stop."""
    alarm = Alarm.PITCH_BATTERY
    for _ in history.cases(rng, per_year=4):
        stopped_hours = rng.uniform(0.5, 2) if rng.random() < 0.5 else 0
        raised = _book_in_wind(history, rng, stopped_hours + rng.uniform(4, 24), FRESH_WIND_MS)
        if raised is None:
            continue
        running = Span(raised.start + stopped_hours, raised.end)
        if stopped_hours:
            history.stand_still(Span(raised.start, running.start), alarm)
        history.log(alarm, raised.start, raised.end)
        detail = "after a real stop" if stopped_hours else "never stopped"
        history.record("stale_alarm", running, running.hours, detail, alarm=alarm)


def add_overlapping_causes(history: History, rng: np.random.Generator) -> None:
    """A brief stop, during which a long one of another category begins.

    While both alarms are raised the time is the fault's, as IEC 61400-26-1 ranks them.
    """
    pairs = (Alarm.YAW_SENSOR, Alarm.GRID_LOSS), (Alarm.INSPECTION, Alarm.YAW_SENSOR)
    for _ in history.cases(rng, per_year=3):
        brief, long = pairs[rng.integers(len(pairs))]
        whole = history.calendar.book_anywhere(rng, rng.uniform(8, 40))
        if whole is None:
            continue
        long_begins = whole.start + rng.uniform(0.2, 0.5)
        brief_ends = long_begins + rng.uniform(0.05, 0.3)
        handover = brief_ends if brief.category == "fault" else long_begins
        history.stand_still(Span(whole.start, handover), brief)
        history.stand_still(Span(handover, whole.end), long)
        history.log(brief, whole.start, brief_ends)
        history.log(long, long_begins, whole.end)
        detail = f"{brief.category}, then {long.category}"
        history.record("overlapping_causes", whole, whole.hours, detail, alarm=long)


def add_unlogged_curtailment(history: History, rng: np.random.Generator) -> None:
    """A cap on power, in strong wind, that shows in neither the set point nor the log."""
    for _ in history.cases(rng, per_year=4):
        if spell := _book_in_wind(history, rng, rng.uniform(4, 16), STRONG_WIND_MS):
            share = rng.uniform(0.25, 0.55)
            history.hidden_cap[spell.rows] = share
            history.record("unlogged_curtailment", spell, share, "share of rated power")


def set_log_clock_off(history: History, rng: np.random.Generator) -> None:
    """The log's clock is whole hours ahead or behind, as when local time is read as UTC."""
    minutes = float(rng.choice(CLOCK_OFFSETS_MINUTES))
    history.log_clock_hours = minutes / 60
    history.record("clock_offset", Span(0, history.site.hours), minutes, "log time less true time")


def _book_in_wind(
    history: History, rng: np.random.Generator, hours: float, least_ms: float
) -> Span | None:
    """A free span with at least that wind, and no storm, from just before it to just after."""
    wind, rows = history.site.wind, int(hours * STEPS_PER_HOUR) + 6
    is_windy = minimum_filter1d(wind, rows) >= least_ms
    middles = history.site.clock[is_windy & (maximum_filter1d(wind, rows) < CUT_BACK_IN_MS)]
    if not middles.size:
        return None
    return history.calendar.book_first(rng.choice(middles, 20) - hours / 2, hours)
