"""Simulated time, counted in hours from a fixed start, and the series that evolve in it."""

from dataclasses import dataclass
from datetime import UTC, datetime
from math import ceil, floor

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.signal import lfilter

from turbine_dag.tables import STEPS_PER_DAY

Floats = NDArray[np.float64]

START = datetime(2021, 1, 1, tzinfo=UTC)
DAY = 24
YEAR = 365.25 * DAY
STEPS_PER_HOUR = STEPS_PER_DAY // DAY


@dataclass(frozen=True)
class Span:
    start: float
    end: float

    @property
    def hours(self) -> float:
        return self.end - self.start

    @property
    def rows(self) -> slice:
        """The 10-minute rows that it touches."""
        return slice(max(floor(self.start * STEPS_PER_HOUR), 0), ceil(self.end * STEPS_PER_HOUR))

    def shares_of_rows(self) -> Floats:
        """How much of each of those rows it takes."""
        edges = np.arange(self.rows.start, self.rows.stop + 1)
        return np.diff(edges.clip(self.start * STEPS_PER_HOUR, self.end * STEPS_PER_HOUR))


class Calendar:
    """Books spans of one turbine's time so that no two come within an hour of each other."""

    def __init__(self, hours: int) -> None:
        self.hours = hours
        self._is_taken = np.zeros(hours * STEPS_PER_HOUR, dtype=bool)

    def book(self, start: float, hours: float) -> Span | None:
        """The span, unless it is taken or reaches outside the period."""
        span = Span(start, start + hours)
        with_margin = Span(span.start - 1, span.end + 1)
        if span.start < 0 or span.end > self.hours or self._is_taken[with_margin.rows].any():
            return None
        self._is_taken[span.rows] = True
        return span

    def book_first(self, starts: Floats, hours: float) -> Span | None:
        """The span from the first of `starts` that is free."""
        return next(filter(None, (self.book(start, hours) for start in starts)), None)

    def book_anywhere(self, rng: np.random.Generator, hours: float) -> Span | None:
        return self.book_first(rng.uniform(0, self.hours, 20), hours)


def as_time(hours: pl.Expr) -> pl.Expr:
    """Hours from the start as UTC times, to the second."""
    return pl.lit(START) + pl.duration(seconds=(hours * 3600).round().cast(pl.Int64))


def lagged(target: Floats, hours: float) -> Floats:
    """A first-order response to `target` with that time constant, starting in balance."""
    kept = np.exp(-1 / (hours * STEPS_PER_HOUR))
    return lfilter([1 - kept], [1, -kept], target - target[0]) + target[0]


def wander(rng: np.random.Generator, rows: int, hours: float) -> Floats:
    """Stationary AR(1) noise of unit variance with that correlation time."""
    kept = np.exp(-1 / (hours * STEPS_PER_HOUR))
    shocks = rng.standard_normal(rows)
    shocks[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1], [1, -kept], shocks)
