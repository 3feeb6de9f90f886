"""Faults that last for months, shared out over the fleet: bearing wear and derating."""

from math import ceil

import numpy as np

from turbine_dag.simulator.alarms import Alarm
from turbine_dag.simulator.clock import DAY, Span
from turbine_dag.simulator.history import History

SHORTEST_FARM = 30 * DAY
CLEAN_SHARE = 0.4
"""The opening share of the period, in which no slow fault begins."""
GROUP = 6
"""Turbines take their parts in turn, so every six hold the whole cast."""
_STILL_WEARING = 1
_DERATED = 2
# The other places in a group, each with the share of the period at which a bearing fails.
_FAILS_AT = {0: 0.9, 3: 0.8, 4: 0.7, 5: 0.62}
_GEARBOX = "gearbox_bearing_temp_c", Alarm.GEARBOX_BEARING_FAILURE, Alarm.GEARBOX_REPAIR
_GENERATOR = "generator_bearing_temp_c", Alarm.GENERATOR_BEARING_FAILURE, Alarm.BEARING_REPAIR


def places_in_group(rng: np.random.Generator, turbines: int) -> list[set[int]]:
    """Each turbine's places. In a farm of one or two, a turbine takes more than one."""
    places: list[set[int]] = [set() for _ in range(turbines)]
    order = rng.permutation(turbines)
    for turn in range(max(turbines, _DERATED + 1)):
        places[order[turn % turbines]].add(turn % GROUP)
    return places


def add_bearing_wear(history: History, rng: np.random.Generator, places: set[int]) -> None:
    """A bearing warms steadily for two to three months, until it fails or the data ends."""
    period = history.site.hours
    if period < SHORTEST_FARM:
        return
    for place in sorted(places - {_DERATED}):
        signal, failure, repair = _GENERATOR if place in (_STILL_WEARING, 3, 5) else _GEARBOX
        if place == _STILL_WEARING:
            end, detail = float(period), "still growing"
        else:
            due = period * (_FAILS_AT[place] + rng.uniform(-0.02, 0.02))
            candidates = np.arange(due, due - 0.1 * period, -DAY, dtype=float)
            stop = history.calendar.book_first(candidates, rng.uniform(48, 96))
            if stop is None:
                continue
            history.stop(rng, failure, stop, is_attended=True)
            history.log(repair, stop.start + stop.hours / 3, stop.end)
            history.log_failure(failure, stop, "Bearing damaged and replaced")
            end, detail = stop.start, "ends in failure"
        drift = Span(max(end - rng.uniform(60, 90) * DAY, CLEAN_SHARE * period), end)
        degrees = rng.uniform(8, 15)
        progress = (history.site.clock[drift.rows] - drift.start) / drift.hours
        history.friction[signal][drift.rows] += degrees * progress.clip(0)
        history.record("bearing_wear", drift, degrees, detail, alarm=failure, signal=signal)


def add_derating(history: History, rng: np.random.Generator, places: set[int]) -> None:
    """Two spells of low output with a hot gearbox bearing: one to learn from, one to test on."""
    period = history.site.hours
    if period < SHORTEST_FARM or _DERATED not in places:
        return
    signal = "gearbox_bearing_temp_c"
    for share in (CLEAN_SHARE + 0.03, 0.76):
        first_day = ceil(period * (share + rng.uniform(0, 0.03)) / DAY)
        days = round(min(rng.uniform(55, 65), 0.15 * period / DAY))
        spell = Span(first_day * DAY, (first_day + days) * DAY)
        degrees = rng.uniform(18, 22)
        history.derating[spell.rows] = 0.5
        history.friction[signal][spell.rows] += degrees
        history.log(Alarm.DERATING, spell.start, spell.end)
        history.record(
            "derating", spell, degrees, "output halved", alarm=Alarm.DERATING, signal=signal
        )
