"""Alert limits, calibrated to the false-alarm budget by replaying the farm's own past.

Residuals are autocorrelated and heavy-tailed, so no textbook multiple of σ gives a known rate.
Instead the alert logic runs on held-back history with each candidate, and its alerts are counted.
"""

from bisect import bisect_left
from datetime import date, timedelta
from functools import cache

import polars as pl
from scipy.special import ndtri

from turbine_dag.early_warning.backtest import DAYS_PER_YEAR, with_failure
from turbine_dag.early_warning.editions import Schedule, possible_cuts
from turbine_dag.early_warning.episodes import find_episodes, merge_episodes
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import ALERT_LIMITS
from turbine_dag.early_warning.watched import POWER
from turbine_dag.errors import MissingDataError

_MULTIPLES = (3, 3.25, 3.5, 3.75, 4, 4.25, 4.5, 5, 5.5, 6, 7, 8, 10, 12, 15, 20)
_LOW_MULTIPLES = (1.5, 2, 2.5)
_CAUTIOUS_MULTIPLE = 5
_FLOOR_RISES_FROM = 8
_MIN_DAYS = 20
_SPREAD_QUANTILE = 0.8
_SPREAD_WINDOW = timedelta(days=365)
_REPLAY_WINDOW = timedelta(days=730)


def calibrate_limits(
    residuals: pl.DataFrame,
    repairs: pl.DataFrame,
    settings: EarlyWarningSettings,
    data_end: date,
    train_until: date | None = None,
    earlier: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The `alert_limits` table; `earlier` is the one that it replaces."""
    days = residuals.drop_nulls("smoothed").drop("modelled", "fleet_shift", "expected")
    editions = [
        edition
        for cut in possible_cuts(days["date"].unique().to_numpy(), data_end, train_until).tolist()
        if (edition := _edition(days, repairs, cut, settings)) is not None
    ]
    if not editions:
        raise MissingDataError(
            f"Alert limits take {_MIN_DAYS} days of production that the models did not learn from, "
            "so two to three months of SCADA data in all"
            f"{f' before train_until ({train_until})' if train_until else ''}."
        )
    limits = pl.concat(editions)
    cuts = limits["learnt_until"].unique().sort().to_numpy()
    starts = Schedule.plan(cuts, data_end, _schedule_of(earlier)).starts
    schedule = pl.DataFrame({"learnt_until": cuts, "in_force_from": starts, "data_end": data_end})
    return ALERT_LIMITS.conform(limits.join(schedule, on="learnt_until"))


def _schedule_of(limits: pl.DataFrame | None) -> Schedule | None:
    if limits is None or limits.is_empty():
        return None
    cuts, starts = limits["learnt_until"].to_numpy(), limits["in_force_from"].to_numpy()
    return Schedule(cuts, starts, limits["data_end"][0])


def _edition(
    days: pl.DataFrame, repairs: pl.DataFrame, cut: date, settings: EarlyWarningSettings
) -> pl.DataFrame | None:
    """The lowest limits with which the two years before `cut` keep to the budget."""
    past = days.filter(pl.col("date").is_between(cut - _REPLAY_WINDOW, cut, closed="left"))
    spreads = _spreads(past.filter(pl.col("date") >= cut - _SPREAD_WINDOW), settings)
    if spreads.is_empty():
        return None
    known = repairs.filter(pl.col("date") < cut)
    years = past.n_unique(["turbine", "date"]) / DAYS_PER_YEAR
    past = past.join(spreads, on="signal", maintain_order="left")

    @cache
    def false_alerts(sigmas: float) -> int:
        episodes = find_episodes(past.with_columns(excess_limit=_limit(sigmas)), known)
        return with_failure(merge_episodes(episodes), known)["failed_at"].null_count()

    allowed = settings.false_alerts_per_turbine_year * years
    # A history too short for even one false alert cannot show that low limits are safe.
    candidates = [m for m in _MULTIPLES if allowed >= 1 or m >= _CAUTIOUS_MULTIPLE]
    choice = bisect_left(candidates[:-1], True, key=lambda sigmas: false_alerts(sigmas) <= allowed)
    sigmas = float(candidates[choice])
    # Under 3 σ the count climbs steeply, so a generous budget must have room to spare.
    if sigmas == _MULTIPLES[0] and false_alerts(sigmas) <= allowed / 2:
        sigmas = float(next((m for m in _LOW_MULTIPLES if false_alerts(m) <= allowed / 2), sigmas))
    return spreads.select(
        "signal",
        "sigma",
        learnt_until=cut,
        sigmas=sigmas,
        excess_limit=_limit(sigmas),
        turbine_years=years,
        false_alerts=false_alerts(sigmas),
    )


def _limit(sigmas: float) -> pl.Expr:
    """At strict multiples the floor rises too, so that the budget also binds steady signals."""
    floor = pl.col("floor") * max(1, sigmas / _FLOOR_RISES_FROM)
    return pl.max_horizontal(floor, sigmas * pl.col("sigma")).round(3)


def _spreads(days: pl.DataFrame, settings: EarlyWarningSettings) -> pl.DataFrame:
    """Each signal's σ over the fleet, from a quantile so that a fault hardly widens it."""
    sigma = pl.col("smoothed").abs().quantile(_SPREAD_QUANTILE) / ndtri((1 + _SPREAD_QUANTILE) / 2)
    return (
        days.group_by("signal")
        .agg(sigma=sigma.round(4), days=pl.col("date").n_unique(), mean=pl.col("measured").mean())
        .filter(pl.col("days") >= _MIN_DAYS)
        .select(
            "signal",
            "sigma",
            floor=pl.when(pl.col("signal") == POWER)
            .then(pl.col("mean") * settings.min_power_loss_pct / 100)
            .otherwise(settings.min_excess_c),
        )
    )
