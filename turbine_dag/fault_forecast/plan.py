"""Which turbines and which periods the forecast is trained, chosen and tested on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from turbine_dag.errors import MissingDataError, no_source
from turbine_dag.events.spans import merge_spans
from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.timeline import Timeline, Timelines
from turbine_dag.modelling.incidents import count_incidents
from turbine_dag.modelling.splits import evenly, reaches
from turbine_dag.tables import STEP
from turbine_dag.wording import count, day

_TRAINING_SHARE, _VALIDATION_SHARE = 0.70, 0.15


@dataclass(frozen=True)
class Plan:
    turbines: list[str]
    """Those with data to learn from. Any turbine is tested."""
    studied: list[str]
    """Those on which the imputer, the signals and the lags are fitted."""
    edges: list[str]
    """Where training and validation start, validation ends and testing starts.
    As text, which stores with its zone."""
    horizon_minutes: int

    @property
    def start(self) -> datetime:
        return datetime.fromisoformat(self.edges[0])

    @property
    def validation_start(self) -> datetime:
        return datetime.fromisoformat(self.edges[1])

    @property
    def test_start(self) -> datetime:
        return datetime.fromisoformat(self.edges[-1])

    @property
    def validation_end(self) -> datetime:
        return datetime.fromisoformat(self.edges[2])

    @property
    def is_training(self) -> pl.Expr:
        return self._between(self.start, self.validation_start)

    @property
    def is_validating(self) -> pl.Expr:
        return self._between(self.validation_start, self.validation_end)

    @property
    def is_testing(self) -> pl.Expr:
        return pl.col("time") >= self.test_start

    def training(self, timelines: Timelines, turbines: Sequence[str]) -> Iterator[Timeline]:
        """Each turbine's timeline, cut to the training period."""
        for turbine in turbines:
            timeline = timelines(turbine, self.start, self.validation_start)
            is_kept = timeline.rows.select(self.is_training).to_series()
            if is_kept.any():
                yield Timeline(timeline.rows.filter(is_kept), timeline.signals.filter(is_kept))

    def validation(self, timelines: Timelines, reach: timedelta) -> Iterator[Timeline]:
        """Each turbine's timeline over the validation period, and for `reach` before it."""
        start = self.validation_start - reach
        return (timelines(turbine, start, self.validation_end) for turbine in self.turbines)

    def _between(self, start: datetime, end: datetime) -> pl.Expr:
        """Rows whose labels, which look one horizon ahead, also lie before `end`."""
        last = end - timedelta(minutes=self.horizon_minutes)
        return pl.col("time").is_between(start, last, closed="left")


def plan_periods(
    turbines: pl.DataFrame,
    coverage: pl.DataFrame,
    faults: pl.DataFrame,
    settings: FaultForecastSettings,
    training_end: datetime | None = None,
) -> Plan:
    """Cut the time that has both SCADA data and a log 70/15/15, as the thesis does.

    If the data reaches `training_end`, testing starts there, and what comes before is cut 70/15.
    `faults` is `fault_spans`, and serves only to stop early on a farm with too few.
    """
    if turbines["first_time"].is_null().all():
        raise no_source("scada", "SCADA data")
    spans = (
        coverage.join(turbines.drop_nulls("last_time"), on="turbine")
        .select(
            "turbine",
            start=pl.max_horizontal("start_time", "first_time"),
            end=pl.min_horizontal("end_time", "last_time"),
        )
        .filter(pl.col("start") < pl.col("end"))
    )
    if training_end is not None:
        spans = spans.filter(pl.col("start") < training_end)
        spans = spans.with_columns(pl.col("end").clip(upper_bound=training_end))
        if spans.is_empty():
            raise MissingDataError(
                f"No time before train_until ({day(training_end)}) has both SCADA data and an "
                "alarm log. Add an earlier log, or move [farm] train_until."
            )
    if spans.is_empty():
        raise MissingDataError("Needs an alarm log for the same turbines and times as SCADA data.")
    edges = _edges(spans, training_end)
    names = spans["turbine"].unique().sort().to_list()
    studied = evenly(names, BUDGETS[settings.budget].study_turbines)
    plan = Plan(names, studied, [edge.isoformat() for edge in edges], settings.horizon_minutes)

    known = (
        merge_spans(faults, settings.horizon)
        .join(spans, on="turbine")
        .filter(pl.col("start_time").is_between("start", "end"))
        .select(time="start_time")
        .filter(plan.is_training)
    )
    if (incidents := count_incidents(known["time"])) < settings.min_training_faults:
        raise MissingDataError(
            f"Too few faults to learn from: the log has {count(incidents, 'incident')} with SCADA "
            f"data before {day(plan.validation_start)}, and {settings.min_training_faults} are "
            "needed. Add a longer record."
        )
    return plan


def _edges(spans: pl.DataFrame, training_end: datetime | None) -> list[datetime]:
    starts, ends = (spans[name].dt.epoch("s").to_numpy() for name in ("start", "end"))
    knots = np.unique([starts, ends])
    begun, ended = (np.searchsorted(np.sort(edge), knots[:-1], "right") for edge in (starts, ends))
    covered = np.append(0, np.cumsum((begun - ended) * np.diff(knots)))
    learnable = covered[-1] * (_TRAINING_SHARE + _VALIDATION_SHARE)
    validation_end = test_start = np.interp(learnable, covered, knots)
    if training_end is not None and reaches(datetime.fromtimestamp(knots[-1], UTC), training_end):
        learnable, validation_end, test_start = covered[-1], knots[-1], training_end.timestamp()
    training = learnable * _TRAINING_SHARE / (_TRAINING_SHARE + _VALIDATION_SHARE)
    step = STEP.total_seconds()
    return [
        datetime.fromtimestamp(round(seconds) // step * step, UTC)
        for seconds in (knots[0], np.interp(training, covered, knots), validation_end, test_start)
    ]
