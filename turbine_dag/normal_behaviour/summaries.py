"""A turbine's rows boiled down to a few for each day, which is all that the model needs.

A day's hours are split by load, so that what shows only in strong wind is not averaged away. The
model is linear in its terms, so their means serve as well as the rows. No summary depends on a
later day, or on more than the four weeks before it.
"""

from dataclasses import dataclass
from datetime import date
from typing import Self

import polars as pl

from turbine_dag.normal_behaviour.tables import LOAD_DAYS, SENSOR_DAYS
from turbine_dag.normal_behaviour.watched import (
    AIRS,
    AMBIENT,
    DIRECTIONS,
    POWER,
    SET_POINT,
    SPEEDS,
    WIND,
    is_temperature,
    needed,
    watched,
)
from turbine_dag.operation.running import is_curtailed, is_running
from turbine_dag.schema import Table

LOW_LOAD, HIGH_LOAD = 0.3, 0.7
MIN_HOURS = 3
HALF_LIVES = ("20m", "90m", "6h")
LOAD_POWERS = (0, 0.5, 1, 2, 3)
"""Losses are terms in load to these powers; 0 stands for running at all."""
WIND_KNOTS_MS = range(4, 12)
PEAK, FREE_POWER = "peak_kw", "free_power_kw"

_WARMED_UP = 0.7
_MIN_VALID_SHARE, _FULL_SHARE = 0.25, 0.8
_ERRATIC_C = 12
_STEADY_WIND = 0.85
_FULL_SPEED_LOAD = 0.6
_FLAT, _LEAST_UNASKED = 0.02, 0.75
_FROM_STATES = (
    *("state", "row_minutes", "is_at_set_point"),
    *("possible_kw", "standard_wind_ms", "is_neighbours_wind"),
)


@dataclass(frozen=True)
class Summaries:
    load_days: pl.DataFrame
    sensor_days: pl.DataFrame

    def before(self, day: date) -> Self:
        is_before = pl.col("date") < day
        return type(self)(self.load_days.filter(is_before), self.sensor_days.filter(is_before))

    @classmethod
    def concat(cls, parts: list[Self]) -> Self:
        return cls(
            _joined(LOAD_DAYS, [part.load_days for part in parts]),
            _joined(SENSOR_DAYS, [part.sensor_days for part in parts]),
        )


def _joined(table: Table, parts: list[pl.DataFrame]) -> pl.DataFrame:
    return table.conform(table.without_empty_signals(pl.concat(parts, how="diagonal")))


def lagged(term: str, half_life: str) -> str:
    """The column with a term's mean over the last while."""
    return f"{term} over {half_life}"


def summarise(valid: pl.DataFrame, states: pl.DataFrame) -> Summaries:
    """From one turbine's valid values and its `operating_states`."""
    signals = [name for name in needed(valid.columns) if name != SET_POINT]
    absent = [n for n in (POWER, WIND, AMBIENT, SET_POINT) if n not in valid.columns]
    rows = valid.join(
        states.select("time", *_FROM_STATES), on="time", how="left", maintain_order="left"
    ).with_columns(
        *(pl.lit(None, pl.Float64).alias(name) for name in absent),
        date=pl.col("time").dt.date(),
        hours=pl.col("row_minutes") / 60,
        is_running=is_running().fill_null(False),
    )
    return Summaries(_load_days(rows, signals), _sensor_days(rows, signals))


def _load_days(rows: pl.DataFrame, signals: list[str]) -> pl.DataFrame:
    power, running = pl.col(POWER), pl.col("is_running")
    speeds = [name for name in SPEEDS if name in signals]
    terms = {f"load^{n}": running * (power.clip(0) / 1000) ** n for n in LOAD_POWERS}
    terms |= {name: pl.col(name) for name in (*speeds, *AIRS) if name in signals}
    history = {
        lagged(name, half_life): term.ewm_mean_by("time", half_life=half_life)
        for name, term in terms.items()
        for half_life in HALF_LIVES
    }
    share = power / pl.col(PEAK)
    # At a given power a turbine that is held down turns faster, unless it is at full speed anyway.
    has_speed = pl.any_horizontal(pl.lit(False), *(pl.col(name).is_not_null() for name in speeds))
    is_comparable = ~is_curtailed() | (share >= _FULL_SPEED_LOAD) | (pl.col("is_weak") & has_speed)
    is_warm = running.cast(pl.Float64).ewm_mean_by("time", half_life="1h") > _WARMED_UP
    follows_gap = pl.col("time").diff().dt.total_minutes() / 60 > pl.col("hours") + 1
    means = [name for name in signals if name not in (*DIRECTIONS, WIND)]
    curve = _power_curve_terms()
    days = (
        rows.lazy()
        .join(_peaks(rows).lazy(), on="date", how="left", maintain_order="left")
        .with_columns(is_weak=_is_weak())
        .with_columns(**history, **curve)
        .filter(running, is_warm, is_comparable, ~follows_gap.fill_null(False))
        .group_by("turbine", "date", band=(share >= LOW_LOAD).cast(pl.Int8) + (share >= HIGH_LOAD))
        .agg(
            pl.col("hours").sum(),
            pl.col(PEAK).first(),
            pl.col(*history, *curve).mean(),
            *(_mean_if_full(name) for name in means),
        )
        .collect(engine="in-memory")
    )
    return LOAD_DAYS.conform(_rounded(days))


def _peaks(rows: pl.DataFrame) -> pl.DataFrame:
    """The most that the turbine made in the four weeks up to each day, passing over a spike."""
    return (
        rows.group_by("date", maintain_order=True)
        .agg(pl.col(POWER).top_k(2).min().alias(PEAK))
        .with_columns(pl.col(PEAK).fill_null(0).rolling_max_by("date", "28d").clip(1))
    )


def _is_weak() -> pl.Expr:
    """Whether a turbine that makes too little still follows the wind, as no cap would let it.

    Without a set point to say otherwise, a large shortfall is taken to have been asked for.
    """
    power = pl.col(POWER)
    is_flat = (power.diff().abs() < _FLAT * power).fill_null(False)
    is_at_top = power >= (1 - 2 * _FLAT) * power.max().over("date", is_curtailed())
    is_unasked = pl.coalesce(
        power < 0.9 * pl.col(SET_POINT), power >= _LEAST_UNASKED * pl.col("possible_kw"), False
    )
    return is_curtailed() & ~pl.col("is_at_set_point") & ~is_flat & ~is_at_top & is_unasked


def _power_curve_terms() -> dict[str, pl.Expr]:
    """Power and ramps in the wind, below rated wind, where the turbine is free to take it all."""
    wind = pl.when(~pl.col("is_neighbours_wind")).then("standard_wind_ms")
    is_free = ~is_curtailed() | pl.col("is_weak")
    counts = is_free & wind.is_between(WIND_KNOTS_MS.start, WIND_KNOTS_MS.stop)
    terms = {f"wind above {knot}": (wind - knot).clip(0, 1) for knot in WIND_KNOTS_MS}
    terms[FREE_POWER] = pl.col(POWER)
    return {name: pl.when(counts).then(term) for name, term in terms.items()}


def _mean_if_full(name: str) -> pl.Expr:
    """A mean over other rows than its conditions' would be held against the wrong load."""
    values = pl.col(name)
    return pl.when(values.count() >= _FULL_SHARE * pl.len()).then(values.mean())


def _sensor_days(rows: pl.DataFrame, signals: list[str]) -> pl.DataFrame:
    # Without power, a turbine counts as running if its other sensors report.
    reports = pl.any_horizontal(pl.lit(False), *(pl.col(name).is_not_null() for name in signals))
    is_on = pl.col("is_running") | (pl.col(POWER).is_null() & reports)
    temperatures = [name for name in watched(signals) if is_temperature(name)]
    jumps = {f"jump of {name}": pl.col(name).diff().abs() for name in temperatures}

    def names(tests: dict[str, pl.Expr]) -> pl.Expr:
        passed = (pl.when(test).then(pl.lit(name)) for name, test in tests.items())
        return pl.concat_list(pl.lit(None, pl.String), *passed).list.drop_nulls()

    running = (
        rows.with_columns(**jumps)
        .filter(is_on)
        .group_by("turbine", "date")
        .agg(
            pl.col("hours").sum(),
            *(pl.col(jump).mean() for jump in jumps),
            *(pl.col(name).is_not_null().mean().alias(f"share of {name}") for name in signals),
            *(_steady_direction(name) for name in DIRECTIONS if name in signals),
            is_fine=pl.col("hours").max() <= 1,
        )
        .filter(pl.col("hours") >= MIN_HOURS)
        .with_columns(
            read=names({n: pl.col(f"share of {n}") >= _MIN_VALID_SHARE for n in signals}),
            erratic=names(
                {n: pl.col("is_fine") & (pl.col(f"jump of {n}") > _ERRATIC_C) for n in temperatures}
            ),
        )
        .select(*SENSOR_DAYS.dtypes, *(name for name in DIRECTIONS if name in signals))
    )
    weather = rows.group_by("date").agg(
        pl.when((pl.col("hours") * pl.col(name).is_not_null()).sum() >= _FULL_SHARE * 24)
        .then(pl.col(name).mean())
        .alias(name)
        for name in (AMBIENT, WIND)
    )
    return SENSOR_DAYS.conform(_rounded(running.join(weather, on="date")))


def _steady_direction(name: str) -> pl.Expr:
    """The day's mean, unless the wind veered. Daily rows were seldom averaged as angles."""
    east, north = pl.col(name).radians().sin().mean(), pl.col(name).radians().cos().mean()
    is_steady = (east**2 + north**2 >= _STEADY_WIND**2) & (pl.col(name).count() >= 6)
    return pl.when(is_steady).then(pl.arctan2(east, north).degrees()).alias(name)


def _rounded(days: pl.DataFrame) -> pl.DataFrame:
    """Hides the order of summing. Means of short decimals often tie, so ties are nudged up."""
    return days.with_columns((pl.col(pl.Float64) + 1e-8).round(4))
