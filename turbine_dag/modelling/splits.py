"""Splitting data in time, so that nothing learns from the future."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl


@dataclass(frozen=True)
class ForwardSplit:
    """Training ends at `cut`, labels included; testing starts there."""

    cut: datetime
    look_ahead: timedelta = timedelta(0)
    """How far past its row a label looks. Training rows end this long before the cut."""

    def is_training(self, time: pl.Expr = pl.col("time")) -> pl.Expr:
        return time < self.cut - self.look_ahead

    def is_testing(self, time: pl.Expr = pl.col("time")) -> pl.Expr:
        return time >= self.cut


def forward_split(
    first: datetime,
    last: datetime,
    training_share: float,
    look_ahead: timedelta = timedelta(0),
    training_end: datetime | None = None,
) -> ForwardSplit:
    """Cut the span at the farm's `train_until` if it has one, else after `training_share` of it."""
    if training_end is not None and training_end <= last:
        return ForwardSplit(training_end, look_ahead)
    return ForwardSplit(first + (last - first) * training_share, look_ahead)
