"""Which turbines are of one type, and what a turbine's sisters show on the same day."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.normal_behaviour.conditions import Conditions
from turbine_dag.normal_behaviour.summaries import HALF_LIVES, HIGH_LOAD, lagged
from turbine_dag.normal_behaviour.tables import SISTERS
from turbine_dag.normal_behaviour.watched import Floats

_OTHER_RATING, _OTHER_SPEED = 1.1, 1.08
_IQR_TO_SIGMA = 1 / 1.349


def group_sisters(
    conditions: Conditions, cuts: Sequence[date], given: Sequence[Sequence[str]] = ()
) -> pl.DataFrame:
    """The `sisters` table. Types part where ratings or top speeds do, unless they are `given`."""
    speed = pl.col(lagged("speed", HALF_LIVES[0])).filter(
        pl.col("power_kw") >= HIGH_LOAD * pl.col("rated_kw").max()
    )
    turbines = pl.concat(
        conditions.days.filter(pl.col("date") < cut)
        .group_by("turbine")
        .agg(pl.col("rated_kw").max(), top_speed_rpm=speed.quantile(0.9).round(2).replace(0, None))
        .with_columns(learnt_until=cut)
        for cut in cuts
    )

    def parted(size: str, ratio: float, *within: str) -> pl.Expr:
        is_gap = (pl.col(size) > ratio * pl.col(size).shift()).fill_null(False)
        return is_gap.cum_sum().over("learnt_until", *within, order_by=size)

    named = {name: number for number, names in enumerate(given) for name in names}
    is_free = pl.col("named").is_null()
    return SISTERS.conform(
        turbines.with_columns(
            named=pl.col("turbine").replace_strict(named, default=None, return_dtype=pl.Int32)
        )
        .with_columns(size=pl.when(is_free).then(parted("rated_kw", _OTHER_RATING, "named")))
        .with_columns(
            pace=pl.when(is_free).then(parted("top_speed_rpm", _OTHER_SPEED, "named", "size"))
        )
        .with_columns(
            turbine_type=pl.col("turbine").min().over("learnt_until", "named", "size", "pace")
        )
    )


def fleet_shift(days: pl.DataFrame, distance: pl.Expr, lowest: float) -> pl.Series:
    """The distance that most sisters share that day; null with fewer than two of them.

    It stops at `lowest`, so that sisters that were mended make no other look worse.
    """
    others = among_others(days, pl.when("is_held_back").then(distance))
    shared = pl.max_horizontal("lower", pl.min_horizontal("upper", 0), lowest)
    return others.select(pl.when(pl.col("others") >= 2).then(shared)).to_series()


def among_others(days: pl.DataFrame, value: pl.Expr, kept_days: int = 0) -> pl.DataFrame:
    """For each row of one signal, the `value` of the others of its `turbine_type` and `load`.

    `others` counts those that have one that day, or had within `kept_days`. `lower` and `upper`
    are their two middle values, and `apart` is a robust σ of them all.
    """
    loads = pl.col("load").rle_id() if "load" in days.columns else pl.lit(0)
    values, day, turbines, types = (
        column.to_numpy()
        for column in days.select(
            value.cast(pl.Float64).alias("value"),
            (pl.col("date") - pl.col("date").min()).dt.total_days(),
            pl.col("turbine").rle_id(),
            (pl.col("turbine_type") * 2 + loads).alias("type"),
        )
    )
    found = np.full((days.height, 4), np.nan)
    for number in np.unique(types):
        rows = np.flatnonzero(types == number)
        place = day[rows], np.unique(turbines[rows], return_inverse=True)[1]
        found[rows] = _of_type(values[rows], place, kept_days)
    return pl.DataFrame(found, ["others", "lower", "upper", "apart"], orient="row").fill_nan(None)


def _of_type(
    values: Floats, place: tuple[NDArray[np.intp], NDArray[np.intp]], kept_days: int
) -> Floats:
    day, turbine = place
    grid = np.full((day.max() + 1, turbine.max() + 2), np.nan)
    grid[place] = values
    if kept_days:
        today = np.arange(len(grid))[:, None]
        latest = np.maximum.accumulate(np.where(np.isnan(grid), 0, today))
        grid = np.where(today - latest <= kept_days, np.take_along_axis(grid, latest, 0), np.nan)
    own = grid[place]
    others = np.isfinite(grid).sum(axis=1)[day] - np.isfinite(own)
    grid.sort(axis=1)

    def nth(rank: NDArray[np.intp]) -> Floats:
        """With its own value taken out, those above it move down one place."""
        rank = rank.clip(0)
        return np.where(own <= grid[day, rank], grid[day, rank + 1], grid[day, rank])

    quarter = others // 4
    spread = (nth(others - 1 - quarter) - nth(quarter)) * _IQR_TO_SIGMA
    return np.column_stack([others, nth((others - 1) // 2), nth(others // 2), spread])
