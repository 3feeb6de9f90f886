"""Splitting data in time, so that nothing learns from the future."""

from datetime import date, datetime
from typing import TypeVar

When = TypeVar("When", datetime, date)


def forward_cut(first: When, last: When, training_share: float, training_end: When | None) -> When:
    """Where testing starts: at `training_end` if the span reaches it, else after that share."""
    if training_end is not None and training_end <= last:
        return training_end
    return first + (last - first) * training_share
