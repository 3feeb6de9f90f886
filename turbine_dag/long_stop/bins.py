"""The wait for a long stop as one of 2 to 9 bins (the paper's Table 4), under both protocols."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from turbine_dag.errors import MissingDataError
from turbine_dag.long_stop.backtest import TASK, independent_blocks
from turbine_dag.long_stop.hybrid import MOST_BINS, Hybrid, fit_hybrid
from turbine_dag.long_stop.operation import (
    CHANNELS,
    SIGNALS,
    daily_moments,
    six_features,
    without_outliers,
)
from turbine_dag.long_stop.record import Record, at_risk, count_stops, daily_outlooks
from turbine_dag.long_stop.rules import learn_key_codes
from turbine_dag.long_stop.settings import LongStopSettings
from turbine_dag.long_stop.survival import require_stops
from turbine_dag.long_stop.tables import LONG_STOP_LOSSES
from turbine_dag.modelling.incidents import count_incidents
from turbine_dag.modelling.journal import Journal
from turbine_dag.modelling.networks import INSTALL_DEEP, NOT_CONVERGED, has_keras
from turbine_dag.modelling.scores import Score, block_interval, mean_of
from turbine_dag.signals import signal
from turbine_dag.wording import count

MODEL = "cnn_svm"
_COMPARISON = "The comparison with the neural network of Yeh et al."
_PAPER_DAYS = 900
_WINDOW_DAYS = 14
_RUN_DAYS = 60
_PROBE_DAYS, _PROBE_EPOCHS, _USUAL_EPOCHS = 640, 10, 100


@dataclass(frozen=True)
class _Budget:
    days: int
    epochs: int
    goes_on: bool
    """Whether each number of bins starts from the network of the next larger."""


_BUDGETS = {
    "quick": _Budget(1_600, 150, goes_on=True),
    "thorough": _Budget(6_400, 400, goes_on=True),
    "full": _Budget(10**12, 1_000, goes_on=False),
}


@dataclass(frozen=True)
class BinnedForecast:
    scores: list[Score]
    models: dict[int, Hybrid]
    """By number of bins, as trained for the forward protocol."""
    outliers: int
    losses: pl.DataFrame


@dataclass(frozen=True)
class _Days:
    """Some days, and the table from which the window that ends with each is taken."""

    table: pl.DataFrame
    rows: pl.DataFrame

    def where(self, condition: pl.Expr | NDArray) -> "_Days":
        return _Days(self.table, self.rows.filter(condition))

    def at_most(self, limit: int) -> "_Days":
        return self.where(np.random.default_rng(0).permutation(self.rows.height) < limit)

    def windows(self) -> NDArray:
        """A window that starts before its turbine's record repeats the first day."""
        last, first = (self.rows[name].to_numpy()[:, None] for name in ("index", "first_index"))
        values = self.table.select(CHANNELS).cast(pl.Float64).to_numpy()
        return values[np.maximum(last + np.arange(1 - _WINDOW_DAYS, 1), first)]

    def bins(self, number: int, span_days: int) -> NDArray:
        """The last bin is open-ended."""
        place = self.rows["wait_days"].to_numpy() * number // span_days
        return np.minimum(place, number - 1).astype(np.int64)


def forecast_bins(
    record: Record,
    read_scada: Callable[[str], pl.DataFrame],
    turbines: Collection[str],
    training_end: datetime | None = None,
    journal: Journal | None = None,
) -> BinnedForecast:
    """Train and score the hybrid. `read_scada` gives the valid rows of one of `turbines`.

    `paper` splits days at random, so that nearly every test day has its neighbours in training.
    `forward` trains on days whose whole span lies before the cut, and tests on days after it.
    """
    if not turbines:
        raise MissingDataError(f"{_COMPARISON} needs SCADA data.")
    settings, learnable = record.settings, record.learnable(training_end)
    require_stops(count_incidents(learnable.long_stops["start_time"]), settings)
    if not has_keras():
        raise MissingDataError(f"{_COMPARISON} was left out. {INSTALL_DEEP}")
    cut = record.test_start(training_end)
    span = settings.binned_days or max(min((cut - learnable.span[0]).days // 3, _PAPER_DAYS), 1)

    parts, outliers = [], 0
    for turbine in turbines:
        scada, rows = without_outliers(read_scada(turbine), cut, settings.outlier_sigmas)
        parts.append(daily_moments(scada))
        outliers += rows
    moments, is_followed = pl.concat(parts), pl.col("followed_days") >= span

    known = _days(learnable, learn_key_codes(learnable), moments)
    known = known.where(pl.col("is_seen") | is_followed)
    if known.rows.is_empty():
        labels = ", ".join(signal(name).label for name in SIGNALS)
        raise MissingDataError(f"{_COMPARISON} needs, for the logged days, one of: {labels}.")
    is_tested = np.random.default_rng(1).random(known.rows.height) < 0.2
    past = learnable.until(cut)
    codes = learn_key_codes(past)
    splits: dict[Literal["paper", "forward"], tuple[_Days, _Days]] = {
        "paper": (known.where(~is_tested), known.where(is_tested)),
        "forward": (
            _days(past, codes, moments).where(is_followed),
            _days(record, codes, moments).where(is_followed & (pl.col("time") >= cut)),
        ),
    }
    journal = journal or Journal()
    trials = [_Trial(name, *split, span, settings, journal) for name, split in splits.items()]
    scores, curves, fitted = [], [LONG_STOP_LOSSES.empty()], {}
    filtered = f"Wind and power were left out as outliers in {count(outliers, 'row')}."
    with threadpool_limits(1):
        for trial in trials:
            trial.announce()
        for trial in trials:
            fitted[trial.protocol] = models = trial.fit()
            scores += [replace(s, note=f"{s.note} {filtered}") for s in trial.scores(models)]
            for number, model in models.items():
                keys = {"protocol": pl.lit(trial.protocol), "bins": pl.lit(number)}
                curve = model.network.loss_curve().with_columns(**keys)
                curves.append(LONG_STOP_LOSSES.conform(curve))
    return BinnedForecast(scores, fitted["forward"], outliers, pl.concat(curves))


def _days(record: Record, key_codes: Collection[str], moments: pl.DataFrame) -> _Days:
    table = (
        six_features(daily_outlooks(record, key_codes), moments)
        .with_row_index()
        .with_columns(first_index=pl.col("index").min().over("turbine", "settled"))
    )
    return _Days(table, at_risk(table).filter(pl.any_horizontal(pl.col(SIGNALS).is_not_null())))


@dataclass(frozen=True)
class _Trial:
    """The hybrid for each number of bins, under one protocol."""

    protocol: Literal["paper", "forward"]
    training: _Days
    test: _Days
    span: int
    settings: LongStopSettings
    journal: Journal

    def announce(self) -> None:
        drawn = self._drawn()[0]

        def probe() -> float:
            some = drawn.at_most(_PROBE_DAYS)
            fit_hybrid(some.windows(), np.arange(some.rows.height) % 2, _PROBE_EPOCHS)
            return some.rows.height * _PROBE_EPOCHS / _USUAL_EPOCHS

        self.journal.expect(self._name, [drawn.rows.height for _ in self._numbers()], probe)

    def fit(self) -> dict[int, Hybrid]:
        budget, drawn = _BUDGETS[self.settings.budget], self._drawn()[0]
        x, models, start = drawn.windows(), {}, None
        for number in self._numbers():
            fit = partial(fit_hybrid, x, drawn.bins(number, self.span), budget.epochs, start)
            models[number] = self.journal.do(self._name, f"{number} bins", len(x), fit)
            start = models[number] if budget.goes_on else None
        return models

    def scores(self, models: dict[int, Hybrid]) -> Iterator[Score]:
        (drawn, scored), span = self._drawn(), self.span
        absent = [signal(name).label for name in SIGNALS if not self.training.rows[name].count()]
        note = (
            f"Bins of {span} days in all. Trained on {drawn.rows.height:,} of "
            f"{self.training.rows.height:,} days for at most "
            f"{_BUDGETS[self.settings.budget].epochs:,} epochs, scored on {scored.rows.height:,} "
            f"of {self.test.rows.height:,}."
        ) + (f" Without {', '.join(absent)}." if absent else "")
        x, blocks = scored.windows(), independent_blocks(scored.rows, span)
        stops, scarcity = self._stops(scored), self._scarcity()
        for number in range(2, MOST_BINS + 1):
            metric = f"accuracy_{number}_bins"
            score = partial(Score, TASK, MODEL, self.protocol, metric, events=stops)
            if scarcity or number not in models:
                alike = f"Every training day falls in one of the {number} bins of {span} days."
                yield score(None, note=scarcity or alike)
                continue
            actual, commonest = (
                scored.bins(number, span),
                np.bincount(drawn.bins(number, span)).argmax(),
            )
            is_right, rival = (
                models[number].predict(x) == actual,
                float((actual == commonest).mean()),
            )
            own = note if models[number].network.has_converged else f"{note} {NOT_CONVERGED}"
            interval = block_interval(mean_of(is_right), blocks)
            yield score(float(is_right.mean()), "commonest bin", rival, *interval, note=own)

    @property
    def _name(self) -> str:
        return f"CNN for the {self.protocol} protocol"

    def _numbers(self) -> list[int]:
        """Of the bins to train for, the most first. What is stored never depends on the test."""
        is_scarce = self._stops(self.training) < self.settings.min_training_stops
        if is_scarce or (self.protocol == "paper" and self._scarcity()):
            return []
        drawn = self._drawn()[0]
        return [n for n in range(MOST_BINS, 1, -1) if len(np.unique(drawn.bins(n, self.span))) > 1]

    def _drawn(self) -> tuple[_Days, _Days]:
        limit = _BUDGETS[self.settings.budget].days
        if self.protocol == "paper":
            return _whole_runs(self.training, self.test, limit)
        return self.training.at_most(limit), self.test.at_most(limit)

    def _stops(self, days: _Days) -> int:
        return count_stops(days.rows.filter(pl.col("wait_days") <= self.span))

    def _scarcity(self) -> str | None:
        learnt, tested, settings = self._stops(self.training), self._stops(self.test), self.settings
        if learnt >= settings.min_training_stops and tested >= settings.min_test_stops:
            return None
        return (
            f"Too few separate long stops for bins of {self.span} days in all: {learnt} to learn "
            f"from ({settings.min_training_stops} are needed) and {tested} to test on "
            f"({settings.min_test_stops} are needed)."
        )


def _whole_runs(training: _Days, test: _Days, limit: int) -> tuple[_Days, _Days]:
    """A smaller random split. Drawing single days would part the neighbours that it leaks by."""
    if training.rows.height <= limit:
        return training, test
    lots = np.random.default_rng(0).permutation(training.table.height // _RUN_DAYS + 1)
    learnt, tested = (lots[days.rows["index"].to_numpy() // _RUN_DAYS] for days in (training, test))
    cutoff = np.sort(learnt)[limit]
    return training.where(learnt < cutoff), test.where(tested < cutoff)
