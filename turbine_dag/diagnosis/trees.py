"""The decision tree and random forest that learn the labels (Hsu et al. 2020, section IV-E)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, cast

import numpy as np
import polars as pl
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier

from turbine_dag.diagnosis.screening import POWER, power_correlations
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.diagnosis.states import first_recorded
from turbine_dag.diagnosis.tables import STATE_PREDICTIONS, TREE_FEATURES, TREE_NODES, TREE_RULES
from turbine_dag.errors import MissingDataError
from turbine_dag.mining.columns import AND
from turbine_dag.signals import signal
from turbine_dag.wording import quantity

_MIN_PRESENT_SHARE = 0.9


@dataclass(frozen=True)
class StateModels:
    offered: list[str]
    features: list[str]
    """Those offered that a first tree made use of, in the order that the models take them."""
    tree: DecisionTreeClassifier
    forest: RandomForestClassifier
    last_day: date


def with_labels(days: pl.DataFrame, labels: pl.DataFrame) -> pl.DataFrame:
    """Leaves out days that are abnormal only by their neighbours: their signals show nothing."""
    is_hot = pl.any_horizontal("is_hot_for_speed", "is_hot_for_power").fill_null(False)
    shown = labels.filter(is_hot | ~pl.col("is_abnormal"))
    return days.join(shown, on=["turbine", "date"], maintain_order="left")


def examples(
    days: pl.DataFrame, labels: pl.DataFrame, settings: DiagnosisSettings
) -> tuple[pl.DataFrame, list[str]]:
    """The labelled days that have every feature, and the features: the bearing comes first."""
    labelled = with_labels(days, labels)
    kept = set(power_correlations(days, settings).filter("is_kept")["signal"])
    extra = [
        name
        for name in settings.features
        if name in kept and labelled[name].count() >= _MIN_PRESENT_SHARE * labelled.height
    ]
    features = list(dict.fromkeys([first_recorded(days, settings.bearing_signals), POWER, *extra]))
    return labelled.drop_nulls(features), features


def fit_models(
    labelled: pl.DataFrame, offered: Sequence[str], settings: DiagnosisSettings
) -> StateModels:
    """Fit a tree, drop the features that it ignores, and fit both models on the rest."""
    if labelled["is_abnormal"].n_unique() < 2:
        raise MissingDataError(
            "No turbine shows an abnormal state in the days that models may learn from, "
            "so the decision tree and random forest have nothing to learn."
        )
    truth = labelled["is_abnormal"].to_numpy()
    tree = DecisionTreeClassifier(
        criterion="entropy", max_depth=settings.tree_depth, random_state=0
    )
    gains = tree.fit(labelled.select(offered).to_numpy(), truth).feature_importances_
    features = [name for name, gain in zip(offered, gains, strict=True) if gain > 0]
    values = labelled.select(features).to_numpy()
    forest = RandomForestClassifier(settings.forest_trees, criterion="entropy", random_state=1)
    last_day = cast(date, labelled["date"].max())
    return StateModels(
        list(offered), features, tree.fit(values, truth), forest.fit(values, truth), last_day
    )


def predict_states(models: StateModels, days: pl.DataFrame) -> pl.DataFrame:
    """`state_predictions` for the days that have every feature."""
    if lost := [name for name in models.features if name not in days.columns]:
        raise MissingDataError(
            f"The stored trees need `{lost[0]}`, which is gone. Use `turbine-dag run --retrain`."
        )
    days = days.drop_nulls(models.features)
    if days.is_empty():
        return STATE_PREDICTIONS.empty()
    values = days.select(models.features).to_numpy()
    return days.select(
        "turbine",
        "date",
        tree_score=models.tree.predict_proba(values)[:, 1],
        forest_score=models.forest.predict_proba(values)[:, 1],
        is_new=pl.col("date") > models.last_day,
    )


class _Node(NamedTuple):
    path: str
    test: str | None
    days: int
    abnormal_days: int
    bounds: dict[str, tuple[float, float]]


def tree_nodes(models: StateModels) -> pl.DataFrame:
    return pl.DataFrame([node[:4] for node in _walk(models)], TREE_NODES.dtypes, orient="row")


def tree_features(models: StateModels) -> pl.DataFrame:
    gains = dict(zip(models.features, models.tree.feature_importances_.round(6), strict=True))
    rows = [(name, gains.get(name, 0.0)) for name in models.offered]
    return pl.DataFrame(rows, TREE_FEATURES.dtypes, orient="row")


def tree_rules(models: StateModels) -> pl.DataFrame:
    """`tree_rules`, the abnormal leaves first. Tests on one signal are merged into a range."""
    nodes = list(_walk(models))
    root, rows = nodes[0], []
    for leaf in (node for node in nodes if node.test is None):
        is_abnormal = 2 * leaf.abnormal_days > leaf.days
        cases, overall = (
            n.abnormal_days if is_abnormal else n.days - n.abnormal_days for n in (leaf, root)
        )
        confidence = cases / leaf.days
        rows.append(
            {
                "antecedent": AND.join(_condition(n, *span) for n, span in leaf.bounds.items()),
                "consequent": "abnormal" if is_abnormal else "normal",
                "support": cases / root.days,
                "confidence": confidence,
                "lift": confidence * root.days / overall,
                "cases": cases,
            }
        )
    return TREE_RULES.conform(pl.DataFrame(rows).sort("consequent", -pl.col("cases"), "antecedent"))


def _walk(
    models: StateModels,
    node: int = 0,
    path: str = "",
    bounds: dict[str, tuple[float, float]] | None = None,
) -> Iterator[_Node]:
    tree, bounds = models.tree.tree_, bounds or {}
    days = int(tree.n_node_samples[node])
    abnormal_days = round(tree.value[node, 0, 1] * days)
    if tree.children_left[node] < 0:
        yield _Node(path, None, days, abnormal_days, bounds)
        return
    name, limit = models.features[tree.feature[node]], float(tree.threshold[node])
    low, high = bounds.get(name, (-np.inf, np.inf))
    yield _Node(path, _condition(name, limit, np.inf), days, abnormal_days, bounds)
    yield from _walk(models, tree.children_left[node], path + "n", bounds | {name: (low, limit)})
    yield from _walk(models, tree.children_right[node], path + "y", bounds | {name: (limit, high)})


def _condition(name: str, low: float, high: float) -> str:
    label, unit = signal(name).label, signal(name).unit
    if low == -np.inf:
        return f"{label} ≤ {quantity(high, unit)}"
    if high == np.inf:
        return f"{label} > {quantity(low, unit)}"
    return f"{label} from {quantity(low, '')} to {quantity(high, unit)}"
