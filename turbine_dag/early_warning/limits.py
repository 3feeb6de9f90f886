"""One false-alarm budget for every view, kept by replaying the farm's own past.

Distances are autocorrelated and heavy-tailed, so no textbook multiple of σ gives a known rate.
Instead, each month, the alert logic is run on the two years before with ever higher limits, until
the alerts that no failure explains fit the budget.
"""

from datetime import date, timedelta
from functools import cache

import polars as pl

from turbine_dag.early_warning.backtest import DAYS_PER_YEAR, with_failure
from turbine_dag.early_warning.episodes import (
    BUDGETED,
    CALM,
    LOWEST_SCALE,
    find_episodes,
    merge_episodes,
    within_episodes,
)
from turbine_dag.early_warning.evidence import Evidence
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import ALERT_LIMITS, COMPARISONS, USUAL_LIMITS, WATCHED_DAYS
from turbine_dag.early_warning.views import SIGMAS

_STEPS = (1, 1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 4)
_REPLAY_WINDOW = timedelta(days=730)
_USUAL_BUDGET = EarlyWarningSettings().false_alerts_per_turbine_year


def calibrate_limits(
    evidence: Evidence,
    repairs: pl.DataFrame,
    settings: EarlyWarningSettings,
    data_end: date,
    train_until: date | None = None,
) -> pl.DataFrame:
    """The `alert_limits` table."""
    scales = [round(first_scale(settings) * step, 3) for step in _STEPS]
    stirred = within_episodes(evidence[COMPARISONS].with_columns(scale=scales[0]), repairs)

    @cache
    def alerts_at(scale: float) -> pl.DataFrame:
        days = stirred.with_columns(scale=scale)
        alerts = with_failure(merge_episodes(find_episodes(days, repairs)), repairs)
        return alerts.select(pl.col("raised_at", "failed_at").dt.date().fill_null(date.max))

    @cache
    def false_alerts(scale: float, cut: date) -> int:
        past = pl.col("raised_at").is_between(cut - _REPLAY_WINDOW, cut, "right")
        return alerts_at(scale).filter(past, pl.col("failed_at") >= cut).height

    editions = (
        evidence[USUAL_LIMITS]
        .with_columns(learnt_until=pl.col("month").dt.offset_by("1mo"))
        .filter(pl.col("learnt_until") <= min(data_end, train_until or data_end))
    )
    watched = evidence[WATCHED_DAYS].group_by("turbine").agg(pl.col("date").unique())
    days, rows = watched.explode("date", empty_as_null=False).sort("date"), []
    for cut in editions["learnt_until"].unique().sort():
        first, end = days["date"].search_sorted(pl.Series([cut - _REPLAY_WINDOW, cut]), "left")
        past = days[first:end]
        years = past.height / DAYS_PER_YEAR
        # A young farm finds its standing faults all at once, so it may draw on its first year.
        allowed = settings.false_alerts_per_turbine_year * max(years, past["turbine"].n_unique())
        # What passes even the highest limit is no noise, and must not blind the list to the rest.
        allowed = max(allowed, false_alerts(scales[-1], cut) + allowed / 2)
        scale = next(s for s in scales if false_alerts(s, cut) <= allowed)
        rows.append((cut, scale, years, false_alerts(scale, cut)))
    columns = "learnt_until", "scale", "turbine_years", "false_alerts"
    chosen = pl.DataFrame(rows, {c: ALERT_LIMITS.dtypes[c] for c in columns}, orient="row")
    return ALERT_LIMITS.conform(
        editions.join(chosen, on="learnt_until").with_columns(
            in_force_from="learnt_until",
            sigmas=SIGMAS * pl.col("scale"),
            excess_limit=BUDGETED.round(3),
            data_end=data_end,
        )
    )


def first_scale(settings: EarlyWarningSettings) -> float:
    """A generous budget starts from lower limits."""
    share = _USUAL_BUDGET / settings.false_alerts_per_turbine_year
    return min(max(share**0.2, LOWEST_SCALE), 1)


def with_budget(
    days: pl.DataFrame, limits: pl.DataFrame, settings: EarlyWarningSettings
) -> pl.DataFrame:
    """`days` with the limits of each day: `budgeted` raises an alert, and `calm` clears it."""
    scales = limits.select("in_force_from", "scale").unique().sort("in_force_from")
    in_force = pl.Series([first_scale(settings), *scales["scale"]], dtype=pl.Float32)
    scale = in_force.gather(scales["in_force_from"].search_sorted(days["date"], "right"))
    return days.with_columns(scale=scale).with_columns(budgeted=BUDGETED, calm=CALM)
