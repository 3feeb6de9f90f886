"""Learns from SCADA which alarm codes really stop a turbine.

Each line that was active in wind votes, so one alarm left raised for a week is one vote.
"""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

from turbine_dag.events.rules import STOPPING
from turbine_dag.tables import (
    CURTAILED,
    PRODUCING,
    STEP,
    STOPPED_BY_STORM,
    STOPPED_IN_WIND,
    UNCLASSIFIED,
    WAITING_FOR_WIND,
)

KIND = ("code", "status", "category", "effect")
"""The lines that share these are judged together."""

MIN_LINES = 3
MIN_STANDING_HOURS = 3
"""Enough for one line alone, if the standstill began with it."""
MOSTLY = 0.8
NEARLY_ALWAYS = 0.9
WORST_CLOCK_ERROR = timedelta(hours=14)

_START, _END = pl.col("start_time"), pl.col("end_time")
_EFFECT = pl.col("effect")
_SECONDS_BETWEEN_TURBINES = 1e11
_STATES = {
    "producing_hours": (PRODUCING, CURTAILED),
    "standing_hours": (STOPPED_IN_WIND, STOPPED_BY_STORM),
    "calm_hours": (WAITING_FOR_WIND,),
}
_RAN_HOURS, _STOOD_HOURS = pl.col("producing_hours"), pl.col("standing_hours")


def weigh_evidence(
    lines: pl.DataFrame, state_spans: pl.DataFrame, until: datetime | None = None
) -> pl.DataFrame:
    """For each `KIND` of line, its hours in each state and what `scada_shows`.

    `lines` come from `apply_rules`. Nothing from `until` on is looked at.
    """
    if until:
        lines = lines.filter(until > _START)
        state_spans = state_spans.filter(until > _START).with_columns(_END.clip(upper_bound=until))
    steps = state_spans.group_by("turbine").agg(
        pl.duration(minutes=pl.max("row_minutes")).alias("step")
    )
    votes = _votes(lines.join(steps, on="turbine", maintain_order="left"), _Timeline(state_spans))
    stood, ran, led = pl.col("stood"), pl.col("ran"), pl.col("led")
    stands = stood.sum() >= MOSTLY * pl.len()
    stops = (
        stands
        & (led.sum() >= stood.sum() / 4)
        & ((led.sum() >= MIN_LINES) | (_STOOD_HOURS.filter(led).sum() >= MIN_STANDING_HOURS))
    )
    # A line raised during another's stop says nothing against its being harmless.
    telling = (ran | ~pl.col("stood_before")).sum()
    surely_ran = pl.col("surely_ran").sum()
    runs = (
        (ran.sum() >= NEARLY_ALWAYS * telling)
        & (surely_ran >= (telling / 2).clip(lower_bound=MIN_LINES))
        & (_RAN_HOURS.sum() > _STOOD_HOURS.sum())
    )
    verdicts = (
        _with_leaders(votes)
        .filter("is_vote")
        .group_by(KIND)
        .agg(
            scada_shows=pl.when(stops)
            .then(pl.lit("stops"))
            .when(stands & ~led.any())
            .then(pl.lit("follows"))
            .when(runs)
            .then(pl.lit("runs"))
            .otherwise(pl.lit("unclear")),
            restarts=(ran & pl.col("stood_before") & pl.col("is_state")).any()
            & (ran.mean() >= NEARLY_ALWAYS),
        )
    )
    hours = votes.group_by(KIND).agg(pl.col(*_STATES).filter("is_long").sum())
    return hours.join(verdicts, on=KIND, how="left", nulls_equal=True)


def apply_evidence(lines: pl.DataFrame, evidence: pl.DataFrame) -> pl.DataFrame:
    """Lets clear evidence set the effect where only wording, or nothing, had decided it."""
    category, shows = pl.col("category"), pl.col("scada_shows")
    is_open = pl.col("effect_from").is_in(["wording", "nothing"]) & (category != "no_information")
    learnt = (
        pl.when(~is_open)
        .then(None)
        .when(shows == "stops", _EFFECT.is_in(["none", "warning"]))
        .then(pl.lit("stop"))
        .when(shows == "runs", _EFFECT == "stop")
        .then(pl.lit("warning"))
        .when("restarts", "is_state", _EFFECT == "none", category == UNCLASSIFIED)
        .then(pl.lit("restart"))
    )
    new = pl.col("learnt")
    new_category = (
        pl.when(new.is_in(["warning", "restart"]))
        .then(pl.lit("information"))
        .when(new == "stop", category == "information")
        .then(pl.lit(UNCLASSIFIED))
    )
    return (
        lines.join(evidence, on=KIND, how="left", nulls_equal=True, maintain_order="left")
        .with_columns(learnt=learnt)
        .with_columns(
            effect=new.fill_null(_EFFECT),
            effect_from=pl.when(new.is_null()).then("effect_from").otherwise(pl.lit("scada")),
            category=new_category.fill_null(category),
            category_from=pl.when(new_category.is_null())
            .then("category_from")
            .otherwise(pl.lit("scada")),
        )
        .drop("learnt", "restarts")
    )


def _votes(lines: pl.DataFrame, timeline: "_Timeline") -> pl.DataFrame:
    """What the turbine did in each line's whole intervals, or else in the one that follows it."""
    row = _START.dt.truncate(STEP)
    first = (_START + STEP - timedelta(microseconds=1)).dt.truncate(STEP)
    whole_end = _END.dt.truncate(STEP)
    last = pl.max_horizontal(whole_end, first + STEP)
    lines = lines.with_columns(is_long=(whole_end > first).fill_null(False))

    def standing(start: pl.Expr, end: pl.Expr) -> pl.Series:
        return timeline.hours("standing_hours", lines, start, end)

    # A stop too brief to fill a SCADA row leaves none without power.
    is_brief = (2 * pl.col("step") > _END - _START).fill_null(pl.col("step") > STEP)
    in_wind = _RAN_HOURS + _STOOD_HOURS
    return (
        lines.hstack([timeline.hours(name, lines, first, last) for name in _STATES])
        .with_columns(
            stood_before=standing(row - STEP, row) > 0,
            stood_at_first=standing(first, first + STEP) > 0,
            stood_nearby=standing(first - WORST_CLOCK_ERROR, last + WORST_CLOCK_ERROR),
            is_vote=(in_wind > 0) & ~(is_brief & _EFFECT.is_in(STOPPING)),
        )
        .with_columns(
            stood=pl.col("is_vote") & (MOSTLY * in_wind <= _STOOD_HOURS),
            ran=(_RAN_HOURS > _STOOD_HOURS) & ~pl.col("stood_at_first"),
        )
        # Were the log's clock off, a real stop would show as a standstill nearby.
        .with_columns(surely_ran=pl.col("ran") & (pl.col("stood_nearby") < _RAN_HOURS / 2))
    )


def _with_leaders(votes: pl.DataFrame) -> pl.DataFrame:
    """Adds `led`: the standstill began with this line, and no likelier cause was active."""
    is_known = _EFFECT.is_in(STOPPING)
    stood_share = pl.col("stood").sum() / pl.col("is_vote").sum()
    is_suspect = pl.col("stood") & (stood_share.over(KIND) >= MOSTLY)
    # A known stop also explains what was logged just before it.
    claim = pl.when(is_known).then(_START - STEP).otherwise(_START)
    until = pl.when(is_known | is_suspect).then(pl.max_horizontal(_END, _START + STEP))
    reach = pl.col("until").cum_max().forward_fill().shift().over("turbine")
    is_first = (reach <= _START).fill_null(True)
    return (
        votes.with_columns(claim=claim, until=until)
        .sort("turbine", "claim", _START - _END, "code", nulls_last=True)
        .with_columns(led=pl.col("stood") & ~pl.col("stood_before") & (is_known | is_first))
    )


class _Timeline:
    """All turbines' spans end to end on one axis, with running totals of each state's time."""

    def __init__(self, state_spans: pl.DataFrame) -> None:
        self._turbines = pl.Enum(state_spans["turbine"].unique().sort())
        spans = state_spans.select("state", start=self._place(_START), end=self._place(_END))
        spans = spans.sort("start")
        self._edges = spans.select("start", "end").to_numpy().ravel()
        self._totals = {}
        for name, states in _STATES.items():
            spent = (pl.col("end") - pl.col("start")) * pl.col("state").is_in(states)
            totals = spans.select(before=spent.cum_sum() - spent, after=spent.cum_sum())
            self._totals[name] = totals.to_numpy().ravel()

    def hours(self, name: str, lines: pl.DataFrame, start: pl.Expr, end: pl.Expr) -> pl.Series:
        """For each line, the hours of `name` that its turbine had between two times."""
        if lines.is_empty():
            return pl.Series(name, [], pl.Float64)
        places = lines.select(start=self._place(start), end=self._place(end))
        before, after = (np.interp(place, self._edges, self._totals[name]) for place in places)
        return pl.Series(name, (after - before) / 3600)

    def _place(self, time: pl.Expr) -> pl.Expr:
        turbine = pl.col("turbine").cast(self._turbines).to_physical().cast(pl.Float64)
        return turbine * _SECONDS_BETWEEN_TURBINES + time.dt.epoch("s")
