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
from turbine_dag.long_stop.survival import require_stops
from turbine_dag.modelling.incidents import count_incidents
from turbine_dag.modelling.networks import INSTALL_DEEP, has_keras
from turbine_dag.modelling.scores import Score, block_interval, mean_of
from turbine_dag.signals import signal
from turbine_dag.wording import count

MODEL = "cnn_svm"
_COMPARISON = "The comparison with the neural network of Yeh et al."
_PAPER_DAYS = 900
_WINDOW_DAYS = 14
_RUN_DAYS = 60
_ROWS_AND_EPOCHS = {"quick": (1_600, 15), "thorough": (6_400, 75)}


@dataclass(frozen=True)
class BinnedForecast:
    scores: list[Score]
    models: dict[int, Hybrid]
    """By number of bins, as trained for the forward protocol."""
    outliers: int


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
    scores, models = [], {}
    filtered = f"Wind and power were left out as outliers in {count(outliers, 'row')}."
    with threadpool_limits(1):
        for protocol, (training, test) in splits.items():
            for number, model, score in _trials(protocol, training, test, span, record):
                scores.append(replace(score, note=f"{score.note} {filtered}"))
                if model and protocol == "forward":
                    models[number] = model
    return BinnedForecast(scores, models, outliers)


def _days(record: Record, key_codes: Collection[str], moments: pl.DataFrame) -> _Days:
    table = (
        six_features(daily_outlooks(record, key_codes), moments)
        .with_row_index()
        .with_columns(first_index=pl.col("index").min().over("turbine", "settled"))
    )
    return _Days(table, at_risk(table).filter(pl.any_horizontal(pl.col(SIGNALS).is_not_null())))


def _trials(
    protocol: Literal["paper", "forward"], training: _Days, test: _Days, span: int, record: Record
) -> Iterator[tuple[int, Hybrid | None, Score]]:
    settings = record.settings
    (limit, epochs), is_within = _ROWS_AND_EPOCHS[settings.budget], pl.col("wait_days") <= span
    learnt, tested = (count_stops(days.rows.filter(is_within)) for days in (training, test))
    if protocol == "paper":
        drawn, scored = _whole_runs(training, test, limit)
    else:
        drawn, scored = training.at_most(limit), test.at_most(limit)
    absent = [signal(name).label for name in SIGNALS if not training.rows[name].count()]
    note = (
        f"Bins of {span} days in all. Trained on {drawn.rows.height:,} of "
        f"{training.rows.height:,} days, scored on {scored.rows.height:,} of {test.rows.height:,}."
    ) + (f" Without {', '.join(absent)}." if absent else "")
    is_scarce = learnt < settings.min_training_stops or tested < settings.min_test_stops
    stops = count_stops(scored.rows.filter(is_within))
    x, scored_x, blocks = drawn.windows(), scored.windows(), independent_blocks(scored.rows, span)
    for number in range(2, MOST_BINS + 1):
        score = partial(Score, TASK, MODEL, protocol, f"accuracy_{number}_bins", events=stops)
        bins, actual = drawn.bins(number, span), scored.bins(number, span)
        # Whether there is a model must not depend on what came after the cut.
        is_wanted = (
            learnt >= settings.min_training_stops if protocol == "forward" else not is_scarce
        )
        model = fit_hybrid(x, bins, epochs) if is_wanted and len(np.unique(bins)) > 1 else None
        if model is None or is_scarce:
            reason = f"Every training day falls in one of the {number} bins of {span} days."
            if is_scarce:
                reason = (
                    f"Too few long stops for bins of {span} days in all: {learnt} to learn from "
                    f"({settings.min_training_stops} are needed) and {tested} to test on "
                    f"({settings.min_test_stops} are needed)."
                )
            yield number, model, score(None, note=reason)
            continue
        is_right = model.predict(scored_x) == actual
        rival = float((actual == np.bincount(bins).argmax()).mean())
        interval = block_interval(mean_of(is_right), blocks)
        accuracy = float(is_right.mean())
        yield number, model, score(accuracy, "commonest bin", rival, *interval, note=note)


def _whole_runs(training: _Days, test: _Days, limit: int) -> tuple[_Days, _Days]:
    """A smaller random split. Drawing single days would part the neighbours that it leaks by."""
    if training.rows.height <= limit:
        return training, test
    lots = np.random.default_rng(0).permutation(training.table.height // _RUN_DAYS + 1)
    learnt, tested = (lots[days.rows["index"].to_numpy() // _RUN_DAYS] for days in (training, test))
    cutoff = np.sort(learnt)[limit]
    return training.where(learnt < cutoff), test.where(tested < cutoff)
