"""The life of an alert: raised at the limit, open against a frozen baseline, and cleared."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from turbine_dag.early_warning.residuals import SERIES
from turbine_dag.early_warning.watched import bad_direction, component_of, end_of
from turbine_dag.modelling.fleet import runs_of

CALM_SHARE = 0.5
CALM_DAYS = 7
_BASELINE_HELD_DAYS = 180


def with_limits(residuals: pl.DataFrame, limits: pl.DataFrame) -> pl.DataFrame:
    """The days that have an expected value and a limit, each with the limit then in force."""
    in_force = limits.sort("signal", "learnt_until").select(
        "signal", "excess_limit", date="in_force_from"
    )
    calendar = (
        in_force.select(pl.col("signal").unique())
        .join(
            residuals.select(pl.col("date").unique().sort()),
            how="cross",
            maintain_order="left_right",
        )
        .join_asof(in_force, on="date", by="signal", check_sortedness=False)
        .drop_nulls("excess_limit")
    )
    return residuals.drop_nulls("smoothed").join(
        calendar, on=["signal", "date"], maintain_order="left"
    )


def find_episodes(days: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    """Each spell of a signal beyond its `excess_limit`, with the number of its `alert`.

    `series_start`, `first` and `last` are rows of `days`. Overlapping spells of one component are
    one alert.
    """
    spells = pl.DataFrame(
        list(_spells(days)),
        schema={"series_start": pl.Int64, "first": pl.Int64, "last": pl.Int64, "ending": pl.String},
        orient="row",
    )
    next_repair = repairs.select("turbine", "component", pl.col("repairs") - 1, repaired_at="time")
    reach = pl.col("cleared_at").fill_null(pl.datetime(9999, 1, 1, time_zone="UTC")).cum_max()
    is_new = (pl.col("raised_at") > reach.shift().over("turbine", "component")).fill_null(True)
    return (
        spells.hstack(days[spells["first"]])
        .with_columns(
            component=component_of(),
            raised_at=end_of(pl.col("date")),
            last_date=days["date"].gather(spells["last"]),
            strength=pl.col("smoothed").abs() / pl.col("excess_limit"),
        )
        .join(next_repair, on=["turbine", "component", "repairs"], how="left")
        .with_columns(
            cleared_at=pl.when(pl.col("ending").is_not_null())
            .then(end_of(pl.col("last_date")))
            .otherwise("repaired_at")
        )
        .sort("turbine", "component", "raised_at", -pl.col("strength"), "signal")
        .with_columns(alert=is_new.cum_sum())
        .select(
            *("alert", "turbine", "component", "signal", "raised_at", "cleared_at"),
            *("ending", "series_start", "first", "last"),
        )
    )


def merge_episodes(episodes: pl.DataFrame) -> pl.DataFrame:
    """One row for each alert: raised by its first signal, and cleared with its last."""
    is_open = pl.col("cleared_at").is_null().any()
    return episodes.group_by("alert", maintain_order=True).agg(
        pl.col("turbine", "component", "signal", "raised_at").first(),
        cleared_at=pl.when(~is_open).then(pl.col("cleared_at").max()),
        state=pl.when(is_open)
        .then(pl.lit("open"))
        .otherwise(pl.col("ending").get(pl.col("cleared_at").arg_max()).fill_null("repaired")),
    )


def _spells(days: pl.DataFrame) -> Iterator[tuple[int, int, int, str | None]]:
    """Its series' first row, its own first and last, and how it ended; None if it never did."""
    level, baseline, limit, series = (
        column.to_numpy()
        for column in days.select(
            pl.col("smoothed", "baseline") * bad_direction(), "excess_limit", runs_of(*SERIES)
        )
    )
    beyond = np.flatnonzero(level > limit)
    while len(beyond):
        first = int(beyond[0])
        number = series[first]
        start, end = int(series.searchsorted(number)), int(series.searchsorted(number, "right"))
        rows = slice(first, end)
        calm = CALM_SHARE * limit[first]
        # The baseline is held, or a fault would soon become normal. It is let go after half a
        # year, or a harmless step would stay open for ever and hide the component's next fault.
        is_back = level[rows] + baseline[rows] - baseline[first] < calm
        has_settled = (level[rows] < calm) & (np.arange(len(is_back)) >= _BASELINE_HELD_DAYS)
        is_calm = (is_back | has_settled) & (level[rows] <= limit[rows])
        calm_days = np.convolve(is_calm, np.ones(CALM_DAYS))[: len(is_calm)]
        last, ending = end - 1, None
        if len(ends := np.flatnonzero(calm_days == CALM_DAYS)):
            last, ending = first + int(ends[0]), "recovered" if is_back[ends[0]] else "settled"
        yield start, first, last, ending
        beyond = beyond[np.searchsorted(beyond, last, side="right") :]
