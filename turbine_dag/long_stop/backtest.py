"""Tests the survival model forward in time, against the farm's empirical waiting times."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.errors import MissingDataError
from turbine_dag.long_stop.record import Record, at_risk, count_stops, daily_outlooks
from turbine_dag.long_stop.rules import learn_key_codes
from turbine_dag.long_stop.survival import fit_survival
from turbine_dag.long_stop.tables import HORIZON_DAYS
from turbine_dag.modelling.incidents import incident_starts
from turbine_dag.modelling.scores import Score, Statistic, block_interval, mean_of
from turbine_dag.wording import count, day

TASK = "long_stop"
RIVAL = "empirical waiting times"
_RISK_LEVELS = 256
_WORTHWHILE_SKILL = 0.05
"""A smaller cut in the Brier score, even a real one, is no reason to send a crew."""

_score = partial(Score, TASK, "survival", "forward")


@dataclass(frozen=True)
class Backtest:
    scores: list[Score]
    is_trusted: bool
    verdict: str

    def summary(self) -> pl.DataFrame:
        """`long_stop_verdict`."""
        return pl.DataFrame({"is_trusted": self.is_trusted, "verdict": self.verdict})


def backtest_survival(record: Record, training_end: datetime | None = None) -> Backtest:
    """Mine codes and fit on what was known at the cut, then forecast from every later midnight.

    A day is scored for a horizon only if the record goes on that long after it. That depends on
    the date alone, so censoring biases nothing.
    """
    cut, fewest = record.test_start(training_end), record.settings.min_test_stops
    past = record.learnable(training_end).until(cut)
    try:
        model = fit_survival(past, learn_key_codes(past))
    except MissingDataError as lack:
        reason = f"The forecast is untested, for want of data before {day(cut)}. {lack}"
        return Backtest([_score("brier_30d", None, RIVAL, note=reason)], False, reason)
    days = at_risk(daily_outlooks(record, model.key_codes)).filter(pl.col("time") >= cut)
    scores: list[Score] = []
    for horizon, chances, usual in zip(
        HORIZON_DAYS, model.chances(days).T, model.usual, strict=True
    ):
        rows = days.with_columns(
            chance=chances, is_hit=pl.col("is_seen") & (pl.col("wait_days") <= horizon)
        ).filter(pl.col("followed_days") >= horizon)
        stops = count_stops(rows.filter("is_hit"))
        if stops < fewest or np.isnan(usual):
            reason = (
                f"The {horizon}-day forecast is untested: {count(stops, 'separate long stop')} "
                f"since {day(cut)} could be scored. It takes {fewest}, and over {horizon} days of "
                "record on each side of that date."
            )
            scores.append(_score(f"brier_{horizon}d", None, RIVAL, events=stops, note=reason))
        else:
            scores += _horizon_scores(rows, horizon, usual, stops)
    return Backtest(scores, *_judge({score.metric: score for score in scores}, cut))


def concordance_of(chances: NDArray, wait_days: NDArray, is_hit: NDArray) -> Statistic:
    """Harrell's concordance of some rows: how often the one that stopped sooner had more risk.

    Pairs are counted on a table of whole days by 256 levels of risk, which a bootstrap can afford.
    Rows that are no hit must have been followed beyond every hit.
    """
    marks = np.unique(np.quantile(chances, np.linspace(0, 1, _RISK_LEVELS), method="nearest"))
    level, waits = np.searchsorted(marks, chances), np.ceil(wait_days).astype(np.intp)
    beyond = waits[is_hit].max(initial=0) + 1
    cell = np.where(is_hit, waits, beyond) * len(marks) + level

    def concordance(rows: NDArray[np.intp]) -> float:
        table = np.bincount(cell[rows], minlength=(beyond + 1) * len(marks)).reshape(beyond + 1, -1)
        hits, later = table[:-1], (table.sum(axis=0) - table.cumsum(axis=0))[:-1]
        pairs = (hits.sum(axis=1) * later.sum(axis=1)).sum()
        agreeing = (hits * (later.cumsum(axis=1) - later / 2)).sum()
        return float(agreeing / pairs) if pairs else np.nan

    return concordance


def independent_blocks(days: pl.DataFrame, horizon: int) -> NDArray:
    """Numbers the units of a test, each of which spans all turbines: the days within `horizon`
    of one incident, or else the other days of one stretch that long."""
    incident = incident_starts(days["next_stop"]).dt.epoch("s")
    is_near = pl.col("is_seen") & (pl.col("wait_days") <= horizon)
    stretch = pl.col("time").dt.epoch("d") // horizon
    return days.select(pl.when(is_near).then(-incident).otherwise(stretch)).to_series().to_numpy()


def _horizon_scores(rows: pl.DataFrame, horizon: int, usual: float, stops: int) -> Iterator[Score]:
    chances, is_hit = rows["chance"].to_numpy(), rows["is_hit"].to_numpy()
    errors, rival_errors = (chances - is_hit) ** 2, (usual - is_hit) ** 2

    def skill(drawn: NDArray[np.intp]) -> float:
        rival = rival_errors[drawn].mean()
        return float(1 - errors[drawn].mean() / rival) if rival else np.nan

    figures: dict[str, tuple[Statistic, float]] = {
        "brier": (mean_of(errors), float(rival_errors.mean())),
        "brier_skill": (skill, 0),
        "concordance": (concordance_of(chances, rows["wait_days"].to_numpy(), is_hit), 0.5),
    }
    for name, (statistic, rival) in figures.items():
        low, high = block_interval(statistic, independent_blocks(rows, horizon))
        value = statistic(np.arange(rows.height))
        yield _score(f"{name}_{horizon}d", value, RIVAL, rival, low, high, stops)


def _judge(scores: dict[str, Score], cut: datetime) -> tuple[bool, str]:
    """Skill takes both a lower error than the rival and a better order than chance, at 30 days."""
    brier = scores["brier_30d"]
    if brier.value is None:
        return False, str(brier.note)
    order = scores["concordance_30d"]
    skill = scores["brier_skill_30d"]
    is_sure = (skill.low or 0) > 0 and (order.low or 0) > 0.5
    is_trusted = is_sure and (skill.value or 0) >= _WORTHWHILE_SKILL
    is_ahead = brier.value < (brier.baseline_value or 0)
    beats = "beats" if is_trusted else "does not clearly beat" if is_ahead else "does not beat"
    return is_trusted, (
        f"The forecast {beats} the farm's usual waiting times. Tested from {day(cut)} on "
        f"{count(brier.events or 0, 'separate long stop')}, its 30-day Brier score is "
        f"{brier.value:.3f} against {brier.baseline_value:.3f} (lower is better), and its "
        f"concordance {order.value:.2f} against 0.50."
    )
