"""The life of an alert: raised when any view passes its limit, and cleared when all are calm."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from turbine_dag.early_warning.tables import CHANGE_VIEWS, SENSOR_VIEWS
from turbine_dag.normal_behaviour.watched import PART, end_of, runs_of

COURSE = ("turbine", "component", "signal", "view", "load")
CALM_DAYS = 5
LOWEST_SCALE = 0.7
"""However generous the budget, no limit falls below this share."""
IS_NEAR = pl.col("level") > LOWEST_SCALE * pl.col("limit")
BUDGETED = pl.col("limit") + (pl.col("scale") - 1) * pl.coalesce("slack", "limit")
"""The limit that raises an alert."""
CALM = pl.min_horizontal("limit", BUDGETED) * (
    pl.when(view="sisters").then(0.7).when(view="repeats").then(0.25).otherwise(0.5)
)
"""The level under which it clears. A tighter budget raises fewer alerts, but cures none."""

_NEVER = pl.datetime(9999, 1, 1, time_zone="UTC")


def find_episodes(days: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    """Each spell of `comparisons` beyond their limit, with the number of its `alert`.

    `series_start`, `first` and `last` are rows of `days`.
    """
    spells = pl.DataFrame(
        list(_spells(days)),
        schema=dict.fromkeys(("series_start", "first", "last"), pl.Int64) | {"is_over": pl.Boolean},
        orient="row",
    )
    next_repair = repairs.select(*PART, pl.col("repairs") - 1, repaired_at="time")
    is_sensor = pl.col("view").is_in(SENSOR_VIEWS)
    following = days.select(
        pl.when(runs_of(*COURSE).diff(-1) == 0).then(pl.col("date").shift(-1))
    ).to_series()
    episodes = (
        spells.hstack(days[spells["first"]])
        .with_columns(
            raised_at=end_of(pl.col("date")),
            last_date=days["date"].gather(spells["last"]),
            next_date=following.gather(spells["last"]),
        )
        .join(next_repair, on=[*PART, "repairs"], how="left")
        .with_columns(
            cleared_at=pl.when("is_over")
            .then(end_of(pl.col("last_date")))
            .when(is_sensor)
            .then(end_of(pl.col("next_date")))
            .otherwise("repaired_at"),
            # Each sensor has its own problems; a component's signals share its alerts.
            subject=pl.when(is_sensor).then("signal").otherwise("component"),
        )
        .sort("turbine", "subject", "raised_at", -pl.col("level") / pl.col("limit"), *COURSE)
    )
    return episodes.with_columns(alert=_begins_alert().cum_sum()).select(
        *("alert", *COURSE, "subject", "raised_at", "cleared_at"),
        *("is_over", "series_start", "first", "last"),
    )


def within_episodes(days: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    """All of `days` that `find_episodes` needs at their `scale`, or at any higher one."""
    with_next = pl.int_ranges("first", pl.col("last") + 2).explode(empty_as_null=False)
    rows = find_episodes(days, repairs).select(with_next.unique().sort()).to_series()
    return days[rows.filter(rows < days.height)]


def _begins_alert() -> pl.Expr:
    """Overlapping spells are one alert, unless a difference that was standing begins to grow."""
    raised, end = pl.col("raised_at"), pl.col("cleared_at").fill_null(_NEVER)
    is_change = pl.col("view").is_in(CHANGE_VIEWS)
    is_first = (raised > end.cum_max().shift()).fill_null(True)
    began = pl.when(is_first).then(raised).forward_fill()
    changing_until = pl.when(is_change).then(end).cum_max().forward_fill().shift()
    stood_since = pl.max_horizontal(began, changing_until)
    grows = is_change & (raised > stood_since + pl.duration(days=30))
    return (is_first | grows).over("turbine", "subject")


def merge_episodes(episodes: pl.DataFrame) -> pl.DataFrame:
    """One row for each alert: raised by its first spell, and cleared with its last."""
    line, end = ("turbine", "subject"), pl.col("end")
    successor = pl.col("raised_at").shift(-1).over(line)
    is_repaired = ~pl.col("is_over") & pl.col("cleared_at").is_not_null()
    repaired_until = pl.when(is_repaired).then("cleared_at").cum_max().forward_fill().over(line)
    return (
        episodes.with_columns(
            end=pl.col("cleared_at").fill_null(_NEVER).cum_max().over(line),
            repaired_until=repaired_until,
        )
        .group_by("alert", maintain_order=True)
        .agg(
            pl.col(*line, "component", "signal", "view", "raised_at").first(),
            pl.col("end", "repaired_until").last(),
        )
        .with_columns(
            state=pl.when(successor < end)
            .then(pl.lit("superseded"))
            .when(end == _NEVER)
            .then(pl.lit("open"))
            .when(end == pl.col("repaired_until"))
            .then(pl.lit("repaired"))
            .otherwise(pl.lit("recovered")),
            end=pl.min_horizontal(end, successor),
        )
        .with_columns(cleared_at=pl.when(end != _NEVER).then(end))
        .drop("end", "repaired_until")
    )


def _spells(days: pl.DataFrame) -> Iterator[tuple[int, int, int, bool]]:
    """Its series' first row, its own first and last, and whether it ended by growing calm."""
    level = pl.col("level")
    is_beyond, is_calm, series = (
        column.to_numpy()
        for column in days.select(
            is_beyond=(level > BUDGETED).fill_null(False),
            is_calm=(level < CALM).fill_null(False),
            series=runs_of(*COURSE, "repairs"),
        )
    )
    beyond = np.flatnonzero(is_beyond)
    calm_days = np.cumsum(is_calm)
    calm = np.flatnonzero(calm_days[CALM_DAYS:] - calm_days[:-CALM_DAYS] == CALM_DAYS) + CALM_DAYS
    calm = np.append(calm, len(series))
    while len(beyond):
        first = int(beyond[0])
        start, end = map(int, series.searchsorted([series[first], series[first] + 1]))
        calmed = int(calm[calm.searchsorted(first)])
        last = min(calmed, end - 1)
        yield start, first, last, calmed < end
        beyond = beyond[beyond.searchsorted(last, "right") :]
