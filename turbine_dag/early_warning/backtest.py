"""The list's past against the failure logbook, beside chance.

A failure was listed if its component had an open alert two days before. Savings follow the rule of
EDP's challenge: an alert for the right component 2 to 60 days ahead saves (replacement - repair)
× days / 60, and any other alert costs an inspection.
"""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import cast

import polars as pl
from scipy.special import gammaincinv

from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import BACKTEST
from turbine_dag.modelling.scores import Score, score_frame, share_interval
from turbine_dag.normal_behaviour.watched import PART, end_of
from turbine_dag.schema import UTC_TIME
from turbine_dag.signals import COMPONENTS
from turbine_dag.wording import count, day

DAYS_PER_YEAR = 365.25
SHORTEST_LEAD_DAYS, LONGEST_LEAD_DAYS = 2, 60

_SHORTEST_LEAD = pl.duration(days=SHORTEST_LEAD_DAYS)
_SCORE = partial(Score, "early_warning", "ridge_ewma", "forward")
_DRAWS = 200
_RIVAL = "random alerts"
_LEAD_DAYS = (pl.col("failed_at") - pl.col("raised_at")).dt.total_seconds() / 86_400


@dataclass(frozen=True)
class Backtest:
    outcomes: pl.DataFrame
    scores: pl.DataFrame


def with_failure(alerts: pl.DataFrame, failures: pl.DataFrame) -> pl.DataFrame:
    """Adds `failed_at`: the component's next failure, if within 60 days or while still open."""
    explains = (_LEAD_DAYS <= LONGEST_LEAD_DAYS) | (pl.col("failed_at") <= pl.col("cleared_at"))
    return (
        alerts.sort("raised_at", maintain_order=True)
        .join_asof(
            failures.select(*PART, failed_at="time").sort("failed_at"),
            left_on="raised_at",
            right_on="failed_at",
            by=PART,
            strategy="forward",
            check_sortedness=False,
        )
        .with_columns(failed_at=pl.when(explains).then("failed_at"))
    )


def backtest(
    alerts: pl.DataFrame,
    watched: pl.DataFrame,
    failures: pl.DataFrame,
    settings: EarlyWarningSettings,
    data_end: date,
    train_until: date | None = None,
) -> Backtest:
    """Score the days from `train_until` on or, if there are none, all the `watched` days."""
    if watched.is_empty():
        return Backtest(BACKTEST.empty(), score_frame([]))
    start, last = cast(date, watched["date"].min()), cast(date, watched["date"].max())
    if train_until and start < train_until <= last:
        start = train_until
    watched = watched.filter(pl.col("date") >= start)
    spans = watched.group_by("turbine").agg(first=pl.col("date").min(), last=pl.col("date").max())
    years = spans.select(((pl.col("last") - pl.col("first")).dt.total_days() + 1).sum()).item()
    years /= DAYS_PER_YEAR
    logged = (
        failures.join(spans, on="turbine")
        .filter(pl.col("time").dt.date().is_between("first", data_end))
        .filter(pl.col("time").dt.date() <= pl.col("last") + pl.duration(days=LONGEST_LEAD_DAYS))
        .sort("time")
        .unique([*PART, "time"], maintain_order=True)
    )
    # An earlier alert may warn of a failure in the period, but is no false alert of the period.
    is_in_period = pl.col("raised_at").dt.date() > start
    matched = _matched(alerts, failures.filter(pl.col("time").dt.date() <= data_end), settings)
    ahead = logged.with_columns(failed_at="time", time=pl.col("time") - _SHORTEST_LEAD)
    outcomes = _outcomes(matched, _with_listing(ahead, alerts), watched, is_in_period)
    chance = _matched(_at_random(alerts.filter(is_in_period), watched), logged, settings)
    note = f"{day(start)} to {day(last)}, {years:.1f} turbine-years"
    scores = [
        *_scores(outcomes, chance, years, settings, note),
        *_listing_scores(outcomes, _listed_days(alerts, watched, last), note),
    ]
    return Backtest(outcomes, score_frame(scores))


def _listed_days(alerts: pl.DataFrame, watched: pl.DataFrame, last: date) -> pl.DataFrame:
    """Every day that a turbine's component was watched for, and whether it began `is_listed`."""
    calendar = (
        watched.group_by(PART)
        .agg(date=pl.date_range(pl.col("date").min(), last))
        .explode("date")
        .with_columns(time=pl.col("date").cast(UTC_TIME))
    )
    return _with_listing(calendar, alerts)


def _with_listing(moments: pl.DataFrame, alerts: pl.DataFrame) -> pl.DataFrame:
    """Adds `is_listed`: whether the component had an open alert at `time`."""
    until = pl.col("cleared_at").fill_null(pl.datetime(9999, 1, 1, time_zone="UTC"))
    spans = alerts.sort("raised_at").select(
        *PART, time="raised_at", until=until.cum_max().over(PART)
    )
    return (
        moments.sort("time")
        .join_asof(spans, on="time", by=PART, check_sortedness=False)
        .with_columns(is_listed=(pl.col("until") > pl.col("time")).fill_null(False))
        .drop("until")
    )


def _matched(
    alerts: pl.DataFrame, failures: pl.DataFrame, settings: EarlyWarningSettings
) -> pl.DataFrame:
    """Each alert with its outcome and saving. Only a failure's first timely alert saves."""
    costs = {name: settings.costs_of(name) for name in COMPONENTS}
    gain = pl.col("component").replace_strict({n: c.replace - c.repair for n, c in costs.items()})
    inspection = pl.col("component").replace_strict({n: c.inspect for n, c in costs.items()})
    lead = pl.col("lead_days")
    is_timely = lead.is_between(SHORTEST_LEAD_DAYS, LONGEST_LEAD_DAYS).fill_null(False)
    failure = ("draw", *PART, "failed_at")
    return (
        with_failure(alerts if "draw" in alerts.columns else alerts.with_columns(draw=0), failures)
        .with_columns(lead_days=_LEAD_DAYS)
        .with_columns(is_warning=is_timely & (is_timely.cum_sum().over(failure) == 1))
        .with_columns(
            outcome=pl.when(is_timely)
            .then(pl.lit("warned"))
            .when(lead > LONGEST_LEAD_DAYS)
            .then(pl.lit("early"))
            .when(lead.is_not_null())
            .then(pl.lit("late"))
            .otherwise(pl.lit("false_alert")),
            saving=pl.when("is_warning")
            .then(gain * lead / LONGEST_LEAD_DAYS)
            .otherwise(-inspection)
            .round(2),
        )
    )


def _outcomes(
    matched: pl.DataFrame, logged: pl.DataFrame, watched: pl.DataFrame, is_in_period: pl.Expr
) -> pl.DataFrame:
    best = (
        matched.sort(~pl.col("is_warning"), "raised_at")
        .group_by(*PART, "failed_at")
        .agg(pl.col("outcome", "raised_at", "lead_days").first(), pl.col("saving").sum().round(2))
    )
    unalerted = pl.when("is_watched").then(pl.lit("missed")).otherwise(pl.lit("unwatched"))
    failures = (
        logged.select(*PART, "failed_at", was_listed="is_listed")
        .join(best, on=[*PART, "failed_at"], how="left")
        .join(watched.select(*PART, is_watched=True).unique(), on=PART, how="left")
        .with_columns(pl.col("outcome").fill_null(unalerted), pl.col("saving").fill_null(0))
    )
    false = matched.filter(is_in_period, outcome="false_alert")
    return pl.concat([BACKTEST.conform(failures), BACKTEST.conform(false)]).sort(
        pl.coalesce("failed_at", "raised_at"), *PART, "outcome"
    )


def _at_random(alerts: pl.DataFrame, watched: pl.DataFrame) -> pl.DataFrame:
    """Many draws of as many alerts for each component, on any watched turbine and day."""
    draws = [
        watched.filter(component=component)
        .sample(number * _DRAWS, with_replacement=True, shuffle=True, seed=0)
        .with_columns(draw=pl.int_range(pl.len()) % _DRAWS)
        for component, number in alerts.group_by("component").len().sort("component").iter_rows()
    ]
    raised_at = end_of(pl.col("date"))
    return pl.concat([watched.clear().with_columns(draw=pl.lit(0, pl.Int64)), *draws]).with_columns(
        raised_at=raised_at, cleared_at=raised_at
    )


def _scores(
    outcomes: pl.DataFrame,
    chance: pl.DataFrame,
    years: float,
    settings: EarlyWarningSettings,
    note: str,
) -> list[Score]:
    score = partial(_SCORE, note=note)
    false = outcomes.filter(outcome="false_alert").height
    rate = score(
        "false_alerts_per_turbine_year",
        false / years,
        "budget",
        settings.false_alerts_per_turbine_year,
        low=float(gammaincinv(false, 0.025)) / years if false else 0,
        high=float(gammaincinv(false + 1, 0.975)) / years,
        events=false,
    )
    failures = outcomes.filter(~pl.col("outcome").is_in(["false_alert", "unwatched"])).height
    if not failures:
        return [rate]
    leads = outcomes.filter(outcome="warned")["lead_days"]
    lucky = chance.filter("is_warning")["lead_days"]
    low, high = share_interval(len(leads), failures)
    share = score(
        "failures_warned_share",
        len(leads) / failures,
        _RIVAL,
        len(lucky) / _DRAWS / failures,
        low=low,
        high=high,
        events=failures,
    )
    medians = [cast(float | None, days.median()) for days in (leads, lucky)]
    savings = round(outcomes["saving"].sum()), round(chance["saving"].sum() / _DRAWS)
    return [
        rate,
        replace(share, note=f"{len(leads)} of {count(failures, 'failure')}; {note}"),
        score("median_lead_days", medians[0], _RIVAL, medians[1], events=len(leads)),
        score("savings", savings[0], _RIVAL, savings[1], events=failures),
    ]


def _listing_scores(outcomes: pl.DataFrame, days: pl.DataFrame, note: str) -> list[Score]:
    """By chance, a failure is listed as often as its component is on any turbine and day."""
    lines = int(days["is_listed"].sum()) / days.n_unique(["turbine", "date"])
    scores = [_SCORE("lines_per_turbine", lines, note=note)]
    shares = days.group_by("component").agg(chance=pl.mean("is_listed"))
    failures = outcomes.drop_nulls("failed_at").filter(pl.col("outcome") != "unwatched")
    if total := failures.height:
        listed = int(failures["was_listed"].sum())
        chance = float(failures.join(shares, on="component")["chance"].sum()) / total
        low, high = share_interval(listed, total)
        figures = (
            listed / total,
            "as much time listed, at random",
            round(chance, 6),
            low,
            high,
            total,
        )
        scores.append(_SCORE("failures_listed_share", *figures, note))
    return scores
