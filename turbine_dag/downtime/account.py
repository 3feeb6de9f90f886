"""Puts the log and SCADA together. Either may be empty."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl

from turbine_dag.downtime.attribution import CAUSE, share_out
from turbine_dag.downtime.observed import observe
from turbine_dag.downtime.reconcile import check_alarms, unlogged_stops, with_observed_ends
from turbine_dag.downtime.tables import LOG_DISAGREEMENTS, RAN_THROUGH, STOPPAGE_CAUSES, UNLOGGED
from turbine_dag.downtime.unjudged import month_spans, sifted_months, unplaced_months
from turbine_dag.events.coverage import last_line_before
from turbine_dag.events.settings import EventSettings
from turbine_dag.events.spans import (
    END,
    HOURS,
    SPAN,
    START,
    before,
    by_month,
    merge_spans,
    number_bursts,
    overlaps,
    spliced,
    stop_spans,
    without,
)
from turbine_dag.events.stoppages import merge_bursts
from turbine_dag.operation.tables import STATE_SPANS
from turbine_dag.tables import DOWNTIME, STOPPAGES, UNEXPLAINED


@dataclass(frozen=True)
class Account:
    stoppages: pl.DataFrame
    downtime: pl.DataFrame
    causes: pl.DataFrame
    disagreements: pl.DataFrame
    unjudged: pl.DataFrame
    accounted: pl.DataFrame
    """Where either source would have shown a stop."""
    labelled: pl.DataFrame
    """Where the log tells whether a fault stopped the turbine."""


def account_for_time(
    events: pl.DataFrame,
    coverage: pl.DataFrame,
    state_spans: pl.DataFrame | None = None,
    settings: EventSettings | None = None,
    alarm_codes: pl.DataFrame | None = None,
    training_end: datetime | None = None,
) -> Account:
    """`alarm_codes` says which unclassified alarms SCADA has shown to be harmless.

    Whether the time before `training_end` is labelled is judged by its own lines alone.
    """
    state_spans = STATE_SPANS.empty() if state_spans is None else state_spans
    seen = observe(state_spans)
    alarms, ran = check_alarms(with_observed_ends(stop_spans(events, coverage), seen), seen)
    alarms = number_bursts(alarms, (settings or EventSettings()).burst)
    logged = merge_bursts(alarms)
    unlogged = STOPPAGES.conform(unlogged_stops(seen, logged))
    stoppages = STOPPAGES.conform(pl.concat([STOPPAGES.conform(logged), unlogged]))

    starts = logged.select("burst", stoppage_start=START)
    parts = [
        share_out(alarms, logged).join(starts, on="burst"),
        unlogged.with_columns(code="root_code", message="root_message", stoppage_start=START),
    ]
    downtime = pl.concat(DOWNTIME.conform(part.with_columns(hours=HOURS)) for part in parts)
    downtime = downtime.sort(SPAN)

    unplaced = unplaced_months(events, coverage, logged, alarm_codes)
    sifted = sifted_months(state_spans)
    told = without(coverage, month_spans(unplaced))
    learnable = told
    if training_end is not None:
        last = last_line_before(events, training_end)
        past = before(coverage, last)
        unplaced_then = unplaced_months(before(events, last), past, logged, alarm_codes)
        learnable = spliced(without(past, month_spans(unplaced_then)), told, last)
    watched = without(seen.watched, month_spans(sifted))
    unexplained = unlogged.filter(category=UNEXPLAINED).select(SPAN)
    return Account(
        stoppages,
        downtime,
        _by_category(downtime, stoppages),
        _disagreements(overlaps(unexplained, coverage), ran),
        pl.concat([unplaced, sifted]),
        accounted=_accounted(pl.concat([told, watched]), stoppages),
        labelled=without(learnable, unexplained),
    )


def _by_category(downtime: pl.DataFrame, stoppages: pl.DataFrame) -> pl.DataFrame:
    ends = stoppages.select("turbine", "is_open", "alarms", stoppage_start=START, last=END)
    return STOPPAGE_CAUSES.conform(
        downtime.group_by("turbine", "stoppage_start", "category", maintain_order=True)
        .agg(
            START.min(),
            END.max(),
            pl.col("hours").sum(),
            pl.col(CAUSE[:2]).first().name.prefix("root_"),
            pl.col("component").first(),
        )
        .join(ends, on=["turbine", "stoppage_start"], maintain_order="left")
        .with_columns(pl.col("is_open") & (pl.col("last") == END))
    )


def _accounted(watched: pl.DataFrame, stoppages: pl.DataFrame) -> pl.DataFrame:
    """A known stop is known time too, but a month of which only stops are known has no account."""
    months = by_month(watched).filter(START < END).select("turbine", "month").unique()
    stops = overlaps(stoppages.select(SPAN), month_spans(months))
    return merge_spans(pl.concat([watched, stops]).filter(START < END))


def _disagreements(unexplained: pl.DataFrame, ran: pl.DataFrame) -> pl.DataFrame:
    """Where several alarms were run through at once, the first one stands for all."""
    ran = (
        number_bursts(ran.sort("code"), timedelta(0))
        .group_by("turbine", "burst")
        .agg(START.min(), END.max(), pl.col("code", "message").first())
    )
    kinds = (unexplained, UNLOGGED), (ran, RAN_THROUGH)
    return pl.concat(
        LOG_DISAGREEMENTS.conform(spans.with_columns(hours=HOURS, kind=pl.lit(kind)))
        for spans, kind in kinds
    )
