"""A fleet's daily series: each turbine's own, and what the other turbines show on the same day."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

SMALLEST_FLEET = 3


def runs_of(*keys: str) -> pl.Expr:
    """Numbers the groups of a frame that is sorted by `keys`. `over` is far quicker with that."""
    return pl.struct(keys).rle_id()


def median_of_others(
    days: pl.DataFrame, value: pl.Expr, own_vote: float | None = None
) -> pl.Series:
    """For each row, the median `value` of the other turbines on its `signal` and `date`.

    `own_vote` is counted in place of the turbine's own value. The result is null where that value
    is, and zero on a day that fewer than three turbines have one.
    """
    values, dates, turbines, signals = (
        column.to_numpy()
        for column in days.select(
            value.alias("value"),
            pl.col("date").to_physical(),
            *(_numbered(days[name]) for name in ("turbine", "signal")),
        )
    )
    medians, is_known = np.full(days.height, np.nan), ~np.isnan(values)
    for signal in np.flatnonzero(np.bincount(signals[is_known])):
        rows = np.flatnonzero(is_known & (signals == signal))
        medians[rows] = _of_signal(values[rows], dates[rows], turbines[rows], own_vote)
    return pl.Series(medians, nan_to_null=True)


def _numbered(names: pl.Series) -> pl.Series:
    return names.cast(pl.Enum(names.unique())).to_physical()


def _of_signal(
    own: NDArray[np.float64],
    dates: NDArray[np.int32],
    turbines: NDArray[np.uint32],
    own_vote: float | None,
) -> NDArray[np.float64]:
    day = dates - dates.min()
    ranked = np.full((day.max() + 1, int(turbines.max()) + 2), np.nan)
    ranked[day, turbines] = own
    ranked[:, -1] = np.nan if own_vote is None else own_vote
    ranked.sort(axis=1)
    fleet = np.bincount(day)[day]
    votes = fleet - (own_vote is None)
    # With its own value taken out, those above it move down one place.
    low, high = (
        np.where(own > ranked[day, place], ranked[day, place], ranked[day, place + 1])
        for place in ((votes - 1) // 2, votes // 2)
    )
    return np.where(fleet >= SMALLEST_FLEET, (low + high) / 2, 0)
