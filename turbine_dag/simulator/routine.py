"""What happens on every farm, healthy or not."""

import numpy as np

from turbine_dag.simulator.alarms import Alarm
from turbine_dag.simulator.clock import DAY, STEPS_PER_HOUR, YEAR
from turbine_dag.simulator.history import History

CURTAILED_SHARE = 0.4

# Each alarm's count in a year and median length in hours.
_RANDOM_STOPS = {
    Alarm.OWNER_STOP: (2, 2.0),
    Alarm.OIL_PRESSURE: (4, 1.5),
    Alarm.CONVERTER_TRIP: (5, 1.0),
    Alarm.OVERCURRENT: (3, 2.0),
}
# The last two also come before long stops, where those are planted.
_WARNINGS_PER_YEAR = {
    Alarm.VANE_MISMATCH: 60,
    Alarm.SLOW_LINK: 30,
    Alarm.TOWER_SWAY: 12,
    Alarm.HYDRAULIC_WARNING: 0.5,
    Alarm.YAW_WARNING: 0.5,
}


def add_site_events(history: History, rng: np.random.Generator) -> None:
    """Storms, grid outages and curtailment, which reach all turbines at once."""
    site = history.site
    for alarm, spans in ((Alarm.STORM, site.storms), (Alarm.GRID_LOSS, site.grid_outages)):
        for span in spans:
            if history.calendar.book(span.start, span.hours):
                history.stop(rng, alarm, span)
    for span in site.curtailments:
        history.setpoint[span.rows] = CURTAILED_SHARE
        history.log(Alarm.CURTAILMENT, span.start, span.end)


def add_visits(history: History, rng: np.random.Generator) -> None:
    """A service every half year and an inspection every two months, begun in the morning."""
    visits = ((Alarm.SERVICE, YEAR / 2, (6, 30)), (Alarm.INSPECTION, YEAR / 6, (1, 4)))
    for alarm, interval, hours in visits:
        for due in np.arange(rng.uniform(0, interval), history.site.hours, interval):
            mornings = (due // DAY + np.arange(20)) * DAY + rng.uniform(7, 10)
            if span := history.calendar.book_first(mornings, rng.uniform(*hours)):
                history.stop(rng, alarm, span, is_attended=True)


def add_random_stops(history: History, rng: np.random.Generator) -> None:
    """Poisson arrivals that depend on nothing but the turbine's not being stopped already."""
    for alarm, (per_year, median_hours) in _RANDOM_STOPS.items():
        for _ in range(rng.poisson(per_year * history.site.years)):
            if span := history.calendar.book_anywhere(rng, median_hours * rng.lognormal(0, 0.8)):
                history.stop(rng, alarm, span)


def add_chatter(history: History, rng: np.random.Generator) -> None:
    """Warnings that lead to nothing, and two information lines a day."""
    site = history.site
    for alarm, per_year in _WARNINGS_PER_YEAR.items():
        for start in rng.uniform(0, site.hours, rng.poisson(per_year * site.years)):
            history.log(alarm, start, start + rng.uniform(0.05, 1))
    daily_wind = site.wind.reshape(-1, DAY * STEPS_PER_HOUR).mean(axis=1)
    for day, wind in enumerate(daily_wind):
        history.log(Alarm.SELF_TEST, day * DAY, None, rng.normal(27, 0.3))
        history.log(Alarm.WIND_REPORT, (day + 1) * DAY - 1 / 60, None, wind)
