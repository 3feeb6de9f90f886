"""Trains the state models, and scores them under both protocols."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray
from sklearn.metrics import precision_recall_curve

from turbine_dag.diagnosis.outcomes import abnormal_spells
from turbine_dag.diagnosis.screening import cleanse
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.diagnosis.states import label_states
from turbine_dag.diagnosis.trees import (
    StateModels,
    examples,
    fit_models,
    predict_states,
    with_labels,
)
from turbine_dag.errors import MissingDataError
from turbine_dag.modelling.incidents import count_incidents
from turbine_dag.modelling.scores import Score, Statistic, block_interval, mean_of, score_frame
from turbine_dag.modelling.splits import forward_cut
from turbine_dag.signals import signal
from turbine_dag.wording import day, quantity

_MODELS = {"decision_tree": "tree_score", "random_forest": "forest_score"}
_FOLDS = 5
_ALWAYS_NORMAL = "always normal"


def train_state_models(
    daily: pl.DataFrame,
    labels: pl.DataFrame,
    settings: DiagnosisSettings,
    train_until: date | None = None,
    running_hours: pl.DataFrame | None = None,
) -> tuple[StateModels, pl.DataFrame]:
    """The models, fitted on every day that they may learn from, and their `model_scores`.

    `labels` rest on hindsight. So wherever learning must stop at a date, the days before it are
    cleansed, screened and clustered afresh.
    """
    days = cleanse(daily, settings)[0]
    before = partial(_examples_before, daily, running_hours, settings)
    if train_until is None:
        labelled, features = examples(days, labels, settings)
    else:
        labelled, features = before(train_until)
    models = fit_models(labelled, features, settings)
    later = with_labels(days, labels)
    first, last = later["date"].sort()[[0, -1]]
    cut = forward_cut(first, last, settings.training_share, train_until)
    try:
        past = (labelled, features) if cut == train_until else before(cut)
        forward = list(_forward_scores(*past, later.filter(pl.col("date") >= cut), settings))
    except MissingDataError:
        note = f"Not tested: the days before {day(cut)} show no abnormal state to learn."
        forward = [Score("state", model, "forward", "f1", None, note=note) for model in _MODELS]
    return models, score_frame([*forward, *_paper_scores(labelled, features, settings)])


def _examples_before(
    daily: pl.DataFrame, running_hours: pl.DataFrame | None, settings: DiagnosisSettings, cut: date
) -> tuple[pl.DataFrame, list[str]]:
    try:
        days = cleanse(daily.filter(pl.col("date") < cut), settings)[0]
        return examples(days, label_states(days, settings, running_hours).labels, settings)
    except MissingDataError:
        raise MissingDataError(
            f"Too few days come before {day(cut)} to train the state models. "
            "Set a later [farm] train_until."
        ) from None


def _forward_scores(
    past: pl.DataFrame, features: list[str], later: pl.DataFrame, settings: DiagnosisSettings
) -> Iterator[Score]:
    models = fit_models(past, features, settings)
    tested = _with_predictions(models, later.drop_nulls(features))
    if tested.is_empty():
        return
    truth, months = tested["is_abnormal"].to_numpy(), tested["date"].dt.month_start().to_numpy()
    spells = count_incidents(abnormal_spells(tested)["first"])
    bearing = signal(features[0])
    limit = _best_limit(past[bearing.name].to_numpy(), past["is_abnormal"].to_numpy())
    rivals = {
        "accuracy": (_accuracy_of, _ALWAYS_NORMAL, np.zeros_like(truth)),
        "f1": (
            _f1_of,
            f"{bearing.label} of {quantity(limit, bearing.unit)} or more",
            tested[bearing.name].to_numpy() >= limit,
        ),
    }
    note = (
        f"On days from {day(tested['date'].sort()[0])}. The truth is DBSCAN's label, made from the "
        "same signals: this measures copying it, not finding faults."
    )
    every = np.arange(tested.height)
    for model, column in _MODELS.items():
        said = tested[column].to_numpy() > 0.5
        for metric, (measure, rival, rival_said) in rivals.items():
            low, high = block_interval(measure(truth, said), months)
            figures = measure(truth, said)(every), rival, measure(truth, rival_said)(every)
            yield Score("state", model, "forward", metric, *figures, low, high, spells, note)


def _paper_scores(
    labelled: pl.DataFrame, features: list[str], settings: DiagnosisSettings
) -> Iterator[Score]:
    """A random split and random folds, dealt out so that each has its share of abnormal days."""
    shuffled = labelled[np.random.default_rng(0).permutation(labelled.height)]
    place = pl.int_range(pl.len()).over("is_abnormal")
    if labelled["is_abnormal"].sum() < 2:
        return

    def fitted(is_held_out: pl.Expr) -> pl.DataFrame:
        models = fit_models(shuffled.filter(~is_held_out), features, settings)
        return _with_predictions(models, shuffled.with_columns(is_held_out=is_held_out))

    split = fitted(place >= settings.training_share * pl.len().over("is_abnormal"))
    folds = [fitted(place % _FOLDS == fold).filter("is_held_out") for fold in range(_FOLDS)]
    tests = {
        "accuracy": split.filter("is_held_out"),
        "training_accuracy": split.filter(~pl.col("is_held_out")),
        "five_fold_accuracy": pl.concat(folds),
        **{f"fold_{number}_accuracy": rows for number, rows in enumerate(folds, 1)},
    }
    note = "Days are split at random, so each abnormal spell is in both training and test."
    for metric, tested in tests.items():
        truth = tested["is_abnormal"].to_numpy()
        for model, column in _MODELS.items():
            value = float((truth == (tested[column].to_numpy() > 0.5)).mean())
            rival = _ALWAYS_NORMAL, 1 - float(truth.mean())
            yield Score("state", model, "paper", metric, value, *rival, note=note)


def _with_predictions(models: StateModels, labelled: pl.DataFrame) -> pl.DataFrame:
    return labelled.hstack(predict_states(models, labelled).select(_MODELS.values()))


def _best_limit(temperature: NDArray[np.float64], truth: NDArray[np.bool_]) -> float:
    """The rival: the one temperature limit, like a crew's rule of thumb, with the best F1."""
    precision, recall, limits = precision_recall_curve(truth, temperature)
    f1 = 2 * precision * recall / np.maximum(precision + recall, 1e-12)
    return float(limits[f1[:-1].argmax()])


def _accuracy_of(truth: NDArray[np.bool_], said: NDArray[np.bool_]) -> Statistic:
    return mean_of(truth == said)


def _f1_of(truth: NDArray[np.bool_], said: NDArray[np.bool_]) -> Statistic:
    """Undefined without an abnormal day, where scikit-learn's would count a false alarm as 0."""

    def f1(rows: NDArray[np.intp]) -> float:
        true, called = truth[rows], said[rows]
        return 2 * (true & called).sum() / (true.sum() + called.sum()) if true.any() else np.nan

    return f1
