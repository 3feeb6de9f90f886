"""Models and limits come in monthly editions, so that retraining never changes the past.

An edition learns only from before its cut, the first of a month, and comes into force 60 days
later. So every day is judged by an edition that has seen neither that day nor a fault that grew in
the two months before it, and one build of a long history is already a backtest.
"""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Self, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.tables import STEP

Days = NDArray[np.datetime64]

NOTICE = np.timedelta64(60, "D")


def data_end_of(times: pl.Series) -> date:
    """The first day whose 10-minute rows are not all in."""
    return (cast(datetime, times.max()) + STEP).date()


def possible_cuts(days: Days, data_end: date, train_until: date | None) -> Days:
    """The day after each finished month among `days`."""
    cuts = (np.unique(days.astype("datetime64[M]")) + 1).astype("datetime64[D]")
    return cuts[cuts <= np.datetime64(min(data_end, train_until or data_end))]


@dataclass(frozen=True)
class Schedule:
    cuts: Days
    starts: Days
    """The first day that each edition judges."""
    data_end: date

    @classmethod
    def plan(cls, cuts: Days, data_end: date, earlier: "Schedule | None" = None) -> Self:
        """`earlier` is the last training's schedule: the days that it judged stay its own."""
        starts = cuts + NOTICE
        if earlier is not None:
            promised = dict(zip(earlier.cuts, earlier.starts, strict=True))
            for edition, cut in enumerate(cuts):
                if cut > np.datetime64(earlier.data_end):
                    promised[cut] = np.datetime64(data_end)
                starts[edition] = max(starts[edition], promised.get(cut, cut))
        starts[0] = cuts[0]  # It replaces nothing, so it need not wait.
        return cls(cuts, np.maximum.accumulate(starts), data_end)

    def in_force(self, days: Days) -> NDArray[np.intp]:
        """Each day's edition. The first also stands in for the days that it learnt from."""
        return np.maximum(np.searchsorted(self.starts, days, side="right") - 1, 0)
