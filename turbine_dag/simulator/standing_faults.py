"""What a turbine's own past cannot show, or heat cannot: each kind on one turbine in six."""

from collections.abc import Callable

import numpy as np

from turbine_dag.simulator.alarms import Alarm
from turbine_dag.simulator.clock import DAY, Floats, Span
from turbine_dag.simulator.history import History

_OIL, _TRANSFORMER = "gearbox_oil_temp_c", "transformer_temp_c"
_SECOND_TYPE_PLACES = {3, 4, 5}

Planter = Callable[[History, np.random.Generator], None]


def _from(history: History, rng: np.random.Generator, share: float) -> Span:
    """From a midnight near that share of the period to its end."""
    start = history.site.hours * (share + rng.uniform(-0.02, 0.02))
    return Span(start // DAY * DAY, history.site.hours)


def _growth(history: History, span: Span) -> Floats:
    """From 0 to 1 over the first half of `span`."""
    return (2 * (history.site.clock - span.start) / span.hours).clip(0, 1)


def _hot_from_start(history: History, rng: np.random.Generator) -> None:
    degrees = rng.uniform(18, 22)
    history.at_load[_TRANSFORMER] += degrees
    span = Span(0, history.site.hours)
    history.record("hot_from_start", span, degrees, "weak fan", signal=_TRANSFORMER)


def _replaced_fan(history: History, rng: np.random.Generator) -> None:
    """The new fan starts later than the sisters' and blows harder, so the response changes."""
    degrees, after = rng.uniform(18, 22), _from(history, rng, 0.55)
    is_mended = history.site.clock >= after.start
    history.at_load[_TRANSFORMER] += np.where(is_mended, -9, degrees)
    history.overheating[_TRANSFORMER] += 3 * is_mended
    history.log_repair(after.start, "transformer", "Fan replaced")
    history.record("replaced_fan", Span(0, after.start), degrees, "weak fan", signal=_TRANSFORMER)


def _poor_cooler(history: History, rng: np.random.Generator) -> None:
    degrees, span = rng.uniform(10, 14), _from(history, rng, 0.75)
    history.at_high_load[_OIL] += degrees * _growth(history, span)
    history.record("poor_cooler", span, degrees, "only at high load", signal=_OIL)


def _encoder_reset(history: History, rng: np.random.Generator) -> None:
    degrees, span = rng.choice([-1, 1]) * rng.uniform(25, 120), _from(history, rng, 0.7)
    history.direction_error[span.rows] = degrees
    history.record("encoder_reset", span, degrees, "a step", signal="wind_direction_deg")


def _anemometer_drift(history: History, rng: np.random.Generator) -> None:
    percent, span = rng.choice([-1, 1]) * rng.uniform(7, 10), _from(history, rng, 0.65)
    history.wind_gain += percent / 100 * _growth(history, span)
    history.record("anemometer_drift", span, percent, "a drift", signal="wind_speed_ms")


def _underperformance(history: History, rng: np.random.Generator) -> None:
    percent, span = rng.uniform(10, 14), _from(history, rng, 0.8)
    history.efficiency[span.rows] = 1 - percent / 100
    history.record("underperformance", span, percent, "below rated wind", signal="power_kw")


def _repeating_warning(history: History, rng: np.random.Generator) -> None:
    span = Span(max(history.site.hours - 30 * DAY, 0), history.site.hours)
    starts = rng.uniform(span.start, span.end, round(2 * span.hours / DAY))
    for start in starts:
        history.log(Alarm.TOWER_SWAY, start, start + rng.uniform(0.05, 1))
    history.record("repeating_warning", span, len(starts), "twice a day", alarm=Alarm.TOWER_SWAY)


PLANTERS: dict[str, tuple[int, Planter]] = {
    "hot_from_start": (4, _hot_from_start),
    "replaced_fan": (1, _replaced_fan),
    "poor_cooler": (0, _poor_cooler),
    "encoder_reset": (2, _encoder_reset),
    "anemometer_drift": (3, _anemometer_drift),
    "underperformance": (5, _underperformance),
    "repeating_warning": (0, _repeating_warning),
}
"""Each kind, with the place in a group of six of the turbine that has it."""


def make_second_type(history: History, places: set[int]) -> None:
    """Half of a group are larger turbines, with another gearbox, that run warmer by design."""
    if places & _SECOND_TYPE_PLACES:
        history.rated_kw, history.gear_ratio = 3000, 90
        for name in (_OIL, "gearbox_bearing_temp_c", _TRANSFORMER):
            history.overheating[name] += 12
        history.record("second_type", Span(0, history.site.hours), history.rated_kw, "no fault")
