"""Three ways to hold a signal against what it should read, each with its limit.

A limit joins the least difference that matters on a turbine with the signal's own unsteadiness.
The false-alarm budget then scales all limits together (see `limits`).
"""

from collections.abc import Mapping

import polars as pl

from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import COMPARISONS
from turbine_dag.normal_behaviour.residuals import SERIES, smoothed, usual
from turbine_dag.normal_behaviour.sisters import among_others, fleet_shift
from turbine_dag.normal_behaviour.watched import (
    POWER,
    component_of,
    is_temperature,
    runs_of,
    siblings_of,
)
from turbine_dag.signals import signal

SIGMAS = 3.5

_MIN_PRESSURE_LOSS_PCT = 10
_SLACK_IN_FLOOR = 0.1
_SCATTER_DAYS, _RECENT_SCATTER_DAYS = 120, 20
_RECENT_QUANTILE, _ONE_SIGMA = 0.35, 0.84
_MEDIAN_STEP_IN_SIGMAS = 0.954
_SCATTER_IN_LEVEL = 0.8, 2.5
"""The bounds of a level's σ. It is a median of days that are much alike, so it is not small."""

_SIBLING_FLOOR = 0.4
SIBLING_WINDOWS = {"all": 5, "high": 5}
_SIBLING_MONTHS = 3, 6
_SIBLING_LOWEST_SHIFT = -0.5
_SIBLING_GAIN = 0.6
_SIBLING_DOUBT = 0.3
_ORDINARY_STEP_C = 4
_MOST_FOLLOWING = 1.2
_USUAL_LOAD, _LOAD_SPAN = 0.4, 5

_SISTER_FLOOR_HEAT, _SISTER_FLOOR_OTHER = 2, 3
_SISTER_WINDOWS = {"all": 21, "high": 9}
_SISTER_STEADINESS = 0.6
_SISTER_KEPT_DAYS = 45
_SPREAD_KNOWN_FROM = 5
_STANDARD_AIR_C = 15
_TOLERATED_RISE = 0.15, 0.22
"""Sound parts differ by this share of their rise over the air: if the sisters agree, and if not."""

_COURSE = runs_of("load", "turbine")


def compare(
    name: str, signals: Mapping[str, pl.DataFrame], settings: EarlyWarningSettings
) -> pl.DataFrame:
    """`comparisons` for one signal, from the `distances` of its component's `signals`."""
    floor = floor_of(name, settings)
    days = _against_own_past(signals[name], floor)
    views = {"own_past": days, "sisters": _against_sisters(days, floor, is_temperature(name))}
    if siblings := siblings_of(name, signals):
        views["siblings"] = _against_siblings(days, [signals[other] for other in siblings], floor)
    return pl.concat(
        COMPARISONS.conform(
            rows.drop_nulls("distance").with_columns(
                view=pl.lit(view),
                component=pl.lit(component_of(name)),
                level=pl.when("is_held_back", pl.col("limit").is_not_null()).then("level"),
            )
        )
        for view, rows in views.items()
    )


def floor_of(name: str, settings: EarlyWarningSettings) -> float:
    """The least change from a turbine's own past that is worth a visit."""
    if is_temperature(name):
        return settings.min_excess_c
    return settings.min_power_loss_pct if name == POWER else _MIN_PRESSURE_LOSS_PCT


def _against_own_past(days: pl.DataFrame, floor: float) -> pl.DataFrame:
    days = _with_spread(days.with_columns(distance="own"))
    return _with_limit(days, pl.lit(floor), pl.col("doubt"))


def _against_siblings(
    days: pl.DataFrame, siblings: list[pl.DataFrame], floor: float
) -> pl.DataFrame:
    """It must have gained on most of its siblings, or one that cooled would accuse the others."""
    gains = pl.concat_list(pl.lit(_gain_on(other, days)) for other in siblings).list.drop_nulls()
    middle = gains.list.sort().list.get((gains.list.len() - 1) // 2, null_on_oob=True)
    days = days.with_columns(distance=middle, own_scatter="scatter").drop_nulls("distance")
    days = _with_spread(days.with_columns(level=smoothed(pl.col("distance"), SIBLING_WINDOWS)))
    level, least = pl.col("level"), _SIBLING_FLOOR * floor
    # At least half of the gain must be its own warming, give or take the floor.
    most = 2 * (smoothed(pl.col("own"), SIBLING_WINDOWS) + least)
    tells_more = pl.col("scatter") <= (_SIBLING_GAIN * pl.col("own_scatter")).clip(least / 2)
    level = pl.when(level > most).then(most).otherwise(level)
    # Siblings that hardly move together add only noise, so they must differ by twice as much.
    days = days.with_columns(
        level=level, spread=pl.when(tells_more).then("spread").otherwise(2 * pl.col("spread"))
    )
    return _with_limit(days, pl.lit(least), _SIBLING_DOUBT * pl.col("doubt"))


def _gain_on(sibling: pl.DataFrame, days: pl.DataFrame) -> pl.Series:
    """How much further above one sibling it reads than in the last half year."""
    key = ["load", "turbine", "date"]
    groups = {signal(rows["signal"][0]).group for rows in (days, sibling)}
    # The models learnt how the old part's phases differed, so a mended part's are taken as read.
    is_as_read = (pl.col("repairs") > 0) & pl.lit(len(groups) == 1 and None not in groups)
    raw = pl.when(is_as_read).then("measured").otherwise("raw")
    days = days.with_columns(raw=raw)
    theirs = sibling.select(*key, theirs=raw, was_judged="is_held_back")
    # A sibling that came later has no say on the days before its own model was in force.
    days = days.join(theirs, key, "left", maintain_order="left").with_columns(
        theirs=pl.when(pl.col("was_judged") | ~pl.col("is_held_back")).then("theirs")
    )
    follows = _slope(pl.col("raw"), pl.col("theirs")).clip(0, _MOST_FOLLOWING)
    follows = pl.when(is_as_read).then(1).otherwise(follows)
    days = days.with_columns(gap=pl.col("raw") - follows * pl.col("theirs"))
    # A new part may share its load out in another way than the one that the model learnt from.
    load = pl.when(load="all").then(_LOAD_SPAN * (pl.col("share") - _USUAL_LOAD)).otherwise(0)
    days = days.with_columns(pl.col("gap") - _slope(pl.col("gap"), load) * load)
    shared = fleet_shift(days, pl.col("gap"), _SIBLING_LOWEST_SHIFT).fill_null(0)
    days = days.with_columns(pl.col("gap") - shared)
    before = usual(days, pl.col("gap"), list(SERIES), _SIBLING_MONTHS)
    return days.select(pl.col("gap") - pl.coalesce(before, pl.when(repairs=0).then(0))).to_series()


def _slope(effect: pl.Expr, cause: pl.Expr) -> pl.Expr:
    """How one follows the other lately, from the steps between days, which no drift reaches."""
    effects, causes = (v.diff().clip(-_ORDINARY_STEP_C, _ORDINARY_STEP_C) for v in (effect, cause))
    products, squares = (
        steps.fill_null(0).rolling_sum(_SCATTER_DAYS, min_samples=1)
        for steps in (effects * causes, causes**2)
    )
    return (products / (squares + 1)).over(_COURSE)


def _against_sisters(days: pl.DataFrame, floor: float, is_heat: bool) -> pl.DataFrame:
    shifts = pl.when("is_held_back").then("fleet_shift")
    shared = shifts.median().over("load", "turbine_type", "date").fill_null(0)
    days = days.with_columns(distance=pl.col("from_typical") - shared)
    days = days.with_columns(level=smoothed(pl.col("distance"), _SISTER_WINDOWS))
    others = among_others(days, pl.when("is_held_back").then("level"), _SISTER_KEPT_DAYS)
    # Of two middle sisters the warmer counts, so that a cold one makes no other look hot.
    days = days.hstack(others).with_columns(pl.col("distance", "level") - pl.col("upper"))
    count, apart = pl.col("others"), pl.col("apart")
    # A turbine that turns out to be the only one of its type differs from none.
    is_left_alone = (count == 0) & (count.cum_max().over(_COURSE) > 0)
    days = days.with_columns(
        pl.when(is_left_alone).then(0).otherwise(name).alias(name) for name in ("distance", "level")
    )
    tolerance = pl.lit(_SISTER_FLOOR_OTHER * floor)
    if is_heat:
        days = _no_more_than_at_high_load(days)
        rise = (
            smoothed(pl.col("typical"), _SISTER_WINDOWS)
            + pl.col("upper").fill_null(0)
            - _STANDARD_AIR_C
        )
        least, most = (share * rise for share in _TOLERATED_RISE)
        allowed = pl.when(count > 1).then(pl.min_horizontal(least + apart, most)).otherwise(most)
        tolerance = allowed.clip(_SISTER_FLOOR_HEAT * floor)
    unusual = pl.when(count >= _SPREAD_KNOWN_FROM).then(SIGMAS * apart)
    # Its levels are medians of twice as many days, and so steadier.
    days = days.with_columns(pl.col("spread") * _SISTER_STEADINESS)
    return _with_limit(days, pl.max_horizontal(tolerance, unusual), pl.lit(0))


def _no_more_than_at_high_load(days: pl.DataFrame) -> pl.DataFrame:
    """A part that is warmer than its sisters only at low load has a fan that starts later."""
    high = days.filter(load="high").select("turbine", "repairs", "date", at_high="level")
    days = days.with_row_index().sort("turbine", "date")
    days = days.join_asof(
        high,
        on="date",
        by=["turbine", "repairs"],
        tolerance=f"{_SISTER_KEPT_DAYS}d",
        check_sortedness=False,
    ).sort("index")
    level = pl.col("level")
    return days.with_columns(
        level=pl.when(level > pl.col("at_high")).then("at_high").otherwise(level)
    )


def _with_limit(days: pl.DataFrame, floor: pl.Expr, doubt: pl.Expr) -> pl.DataFrame:
    """False alerts come mostly from unsteady signals, so it is theirs that the budget raises."""
    noise = SIGMAS * pl.col("spread")
    return days.with_columns(
        limit=(floor**2 + noise**2).sqrt() + doubt, slack=noise + _SLACK_IN_FLOOR * floor
    )


def _with_spread(days: pl.DataFrame) -> pl.DataFrame:
    """Adds `spread`, the σ of `level`, measured in two ways that no fault can widen.

    One is the `scatter` of the steps between a turbine's days. The other is how far the levels of
    most turbines have wandered to the harmless side in the past year.
    """
    steps = pl.col("distance").diff().abs() / _MEDIAN_STEP_IN_SIGMAS
    harmless = pl.when("is_held_back").then(-pl.col("level"))
    scatter = pl.col("scatter")
    days = days.with_columns(
        scatter=pl.max_horizontal(
            steps.rolling_median(_SCATTER_DAYS, min_samples=4),
            steps.rolling_quantile(_RECENT_QUANTILE, "linear", _RECENT_SCATTER_DAYS),
        ).over(_COURSE),
        wander=usual(days, harmless, ["load", "turbine"], (1, 12), within_month=_ONE_SIGMA),
    )
    wander = pl.col("wander").quantile(0.5, "lower").over("load", "date").fill_null(0)
    least, most = (share * scatter for share in _SCATTER_IN_LEVEL)
    return days.with_columns(spread=wander.clip(least, most))
