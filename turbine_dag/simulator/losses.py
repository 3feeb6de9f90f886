"""The true account of a turbine's stops and limits: whose they were, and what they cost."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.ndimage import find_objects, label

from turbine_dag.simulator.alarms import Alarm
from turbine_dag.simulator.clock import STEPS_PER_HOUR, Floats, Span
from turbine_dag.simulator.history import History

_LOSS = {
    "start_time": pl.Float64,
    "end_time": pl.Float64,
    **dict.fromkeys(("state", "category", "code"), pl.String),
    **dict.fromkeys(("hours", "costly_hours", "lost_kwh"), pl.Float64),
}


def true_losses(history: History, possible: Floats) -> pl.DataFrame:
    """One row for each stop and limit. `possible` is the share of rated power in the wind."""
    return history.frame([*_stops(history, possible), *_limits(history, possible)], _LOSS)


def _stops(history: History, possible: Floats) -> Iterator[tuple]:
    for span, alarm in history.stops:
        category, code = (alarm.category, alarm.code) if alarm else ("unexplained", None)
        cost = _cost(span.shares_of_rows(), history.rated_kw * possible[span.rows])
        yield span.start, span.end, "stopped", category, code, span.hours, *cost


def _limits(history: History, possible: Floats) -> Iterator[tuple]:
    """Each limit costs what it takes from the output that those before it leave."""
    derated = possible * history.derating
    curtailed = np.minimum(derated, history.setpoint)
    capped = np.minimum(curtailed, history.hidden_cap)
    for limit, lost, *names in (
        (history.derating, possible - derated, "derated", "fault", Alarm.DERATING.code),
        (history.setpoint, derated - curtailed, "curtailed", "requested", Alarm.CURTAILMENT.code),
        (history.hidden_cap, curtailed - capped, "curtailed", "unexplained", None),
    ):
        for (rows,) in find_objects(label(limit < 1)[0]):
            span = Span(rows.start / STEPS_PER_HOUR, rows.stop / STEPS_PER_HOUR)
            yield (
                span.start,
                span.end,
                *names,
                span.hours,
                *_cost(history.running[rows], history.rated_kw * lost[rows]),
            )


def _cost(shares_of_rows: Floats, lost_kw: Floats) -> tuple[float, float]:
    """The hours in which anything was lost, and the kWh."""
    hours = shares_of_rows / STEPS_PER_HOUR
    return float(hours[lost_kw > 0].sum()), float((hours * lost_kw).sum())
