"""Splitting data in time, so that nothing learns from the future."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import TypeVar

When = TypeVar("When", datetime, date)

_NEARLY = timedelta(days=1)


def evenly(names: Sequence[str], most: int) -> list[str]:
    """Up to `most` of them, spread from the first to the last."""
    taken = min(most, len(names))
    return [names[round(n * (len(names) - 1) / max(taken - 1, 1))] for n in range(taken)]


def reaches(last: When, training_end: When) -> bool:
    """Whether a record that stops at `last` runs up to the cut. It need not go beyond it."""
    return training_end - last <= _NEARLY


def forward_cut(first: When, last: When, training_share: float, training_end: When | None) -> When:
    """Where testing starts: at `training_end` if the span reaches it, else after that share."""
    if training_end is not None and reaches(last, training_end):
        return training_end
    return first + (last - first) * training_share
