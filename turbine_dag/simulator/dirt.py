"""What loggers and exports do to good data."""

from collections.abc import Iterator
from math import ceil

import numpy as np
from numpy.typing import NDArray

from turbine_dag.simulator.clock import STEPS_PER_HOUR, Floats, Span
from turbine_dag.simulator.history import History

# Each kind's count in a year, and its least and greatest length in rows.
_DIRT = {
    "frozen": (1, 30 * STEPS_PER_HOUR, 72 * STEPS_PER_HOUR),
    "gap": (3, STEPS_PER_HOUR, 36 * STEPS_PER_HOUR),
    "repeat": (2, 3, 72),
    "sentinel": (4, 1, 12),
    "out_of_range": (3, 1, 1),
    "spike": (3, 1, 1),
    "empty": (8, 1, 4),
}
_COPIES = {"gap": 0, "repeat": 2}
_SENTINELS = (-999.0, -9999.0)
_BROKEN_WIRE_C = 205.0


def soil(
    history: History, rng: np.random.Generator, signals: dict[str, Floats]
) -> NDArray[np.int64]:
    """Spoil `signals` in place, and return how many times each row is exported."""
    copies = np.ones(len(history.running), dtype=np.int64)
    temperatures = [name for name in signals if name.endswith("_c") and name != "ambient_temp_c"]
    for kind, rows in _places(history, rng):
        name, detail = None, "whole rows"
        if kind in _COPIES:
            copies[rows] = _COPIES[kind]
        else:
            is_any_signal = kind in ("sentinel", "empty")
            choices = [*temperatures, "wind_speed_ms", "power_kw"]
            name = str(rng.choice(choices if is_any_signal else temperatures))
            first = signals[name][rows.start]
            signals[name][rows] = value = {
                "frozen": first,
                "sentinel": rng.choice(_SENTINELS),
                "out_of_range": _BROKEN_WIRE_C,
                "spike": first + rng.uniform(25, 50),
                "empty": np.nan,
            }[kind]
            detail = "no value" if kind == "empty" else f"reads {value:.2f}"
        span = Span(rows.start / STEPS_PER_HOUR, rows.stop / STEPS_PER_HOUR)
        history.record(kind, span, rows.stop - rows.start, detail, signal=name)
    return copies


def _places(history: History, rng: np.random.Generator) -> Iterator[tuple[str, slice]]:
    """Rows clear of stops and of each other, so that the truth's counts are exact."""
    for kind, (per_year, least, greatest) in _DIRT.items():
        for _ in range(ceil(per_year * history.site.years)):
            length = int(rng.integers(least, greatest + 1))
            if length > len(history.running) / 10:
                continue
            if span := history.calendar.book_anywhere(rng, length / STEPS_PER_HOUR):
                yield kind, slice(span.rows.start, span.rows.start + length)
