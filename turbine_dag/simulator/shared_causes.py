"""What makes turbines resemble each other, or differ, with no fault to find.

Statistics that take each turbine's stops for independent and alike make false findings here.
"""

from collections.abc import Callable, Collection

import numpy as np
import polars as pl

from turbine_dag.simulator import routine, stop_faults
from turbine_dag.simulator.alarms import Alarm
from turbine_dag.simulator.clock import DAY, STEPS_PER_HOUR, YEAR, Floats
from turbine_dag.simulator.history import History
from turbine_dag.simulator.site import Site, simulate_site

Random = np.random.Generator

_GALE_MS = 19
_SUMMER_DAY, _WINTER_DAY = 200, 20


def add_shared_outages(history: History, farm: Random, own: Random) -> None:
    """Planned work that stops every turbine for five days, within hours of each other."""
    for start in _in_season(farm, history.site, per_year=5, peak_day=_SUMMER_DAY):
        if stop := history.calendar.book(start + own.uniform(0, 6), 120):
            history.stop(own, Alarm.SERVICE, stop, is_attended=True)
            history.record("shared_outage", stop, stop.hours, "planned", alarm=Alarm.SERVICE)


def add_shared_trips(history: History, farm: Random, own: Random) -> None:
    """A dip in the grid, which the log does not name, trips every converter."""
    for start in farm.uniform(0, history.site.hours, farm.poisson(8 * history.site.years)):
        if stop := history.calendar.book(start + own.uniform(0, 0.05), own.uniform(0.3, 2)):
            history.stop(own, Alarm.CONVERTER_TRIP, stop)
            history.record("shared_trip", stop, stop.hours, "no sign", alarm=Alarm.CONVERTER_TRIP)


def add_weather_alarms(history: History, _: Random, own: Random) -> None:
    """Harmless warnings that come with gales, with summer and with winter."""
    site = history.site
    gales = site.clock[site.wind > _GALE_MS]
    warnings = {
        Alarm.TOWER_SWAY: gales[own.random(len(gales)) < 0.5 / STEPS_PER_HOUR],
        Alarm.YAW_WARNING: _in_season(own, site, per_year=20, peak_day=_SUMMER_DAY),
        Alarm.HYDRAULIC_WARNING: _in_season(own, site, per_year=20, peak_day=_WINTER_DAY),
    }
    for alarm, starts in warnings.items():
        for start in starts:
            history.log(alarm, start, start + own.uniform(0.05, 1))


def add_uneven_trips(history: History, _: Random, own: Random) -> None:
    """Random trips, many times commoner on some turbines than on others."""
    for _trip in range(own.poisson(6 * own.lognormal(0, 1.2) * history.site.years)):
        if stop := history.calendar.book_anywhere(own, own.lognormal(0, 0.5)):
            history.stop(own, Alarm.OVERCURRENT, stop)


PLANTERS: dict[str, Callable[[History, Random, Random], None]] = {
    "shared_outage": add_shared_outages,
    "shared_trip": add_shared_trips,
    "weather_alarm": add_weather_alarms,
    "uneven_trips": add_uneven_trips,
}
"""Each takes a stream that is the same for every turbine, and the turbine's own."""


def add_shared_causes(history: History, plant: Collection[str], seed: int, turbine: int) -> None:
    """To be booked first, so that every turbine has the time free."""
    for number, (kind, add) in enumerate(PLANTERS.items()):
        if kind in plant:
            farm, own = (np.random.default_rng([seed, number, n, 1]) for n in (0, turbine + 1))
            add(history, farm, own)


def null_logs(turbines: int, days: int, seed: int) -> tuple[Site, pl.DataFrame]:
    """A site and its alarm log with all of these, and long stops that nothing announces.

    Without SCADA, it is quick enough to try on hundreds of seeds.
    """
    site, logs = simulate_site(np.random.default_rng([seed, 2]), days), []
    for turbine in range(turbines):
        history, own = (
            History(f"T{turbine + 1:02}", site),
            np.random.default_rng([seed, turbine, 3]),
        )
        add_shared_causes(history, PLANTERS, seed, turbine)
        routine.add_site_events(history, own)
        stop_faults.add_sudden_long_stops(history, own)
        routine.add_visits(history, own)
        routine.add_random_stops(history, own)
        routine.add_chatter(history, own)
        logs.append(history.events())
    return site, pl.concat(logs)


def _in_season(rng: Random, site: Site, per_year: float, peak_day: int) -> Floats:
    """Poisson arrivals, nine in ten of them in the half of the year around `peak_day`."""
    times = np.sort(rng.uniform(0, site.hours, rng.poisson(8 / 3 * per_year * site.years)))
    nearness = (1 + np.cos(2 * np.pi * (times - peak_day * DAY) / YEAR)) / 2
    return times[rng.random(len(times)) < nearness**2]
