"""A model's period, and the few of its scores that say whether it beats its rival."""

import polars as pl

from turbine_dag.modelling.store import StoredModel
from turbine_dag.schema import Table
from turbine_dag.tables import MODEL_SCORES

from ...staleness.declaration import PERIOD, Asset, Step
from ...staleness.graph import Graph
from ...staleness.state import FarmState

_HEADLINE = r"^(f1|onset_recall|brier_skill_30d|savings|accuracy_\d+_bins)$"
_LOWER_IS_BETTER = r"brier(_\d+d)?$|false|error|loss|mae|rmse"
_IS_TESTED = pl.col("value").is_not_null() & pl.col("events").ne_missing(0)


def is_model(asset: Asset) -> bool:
    return isinstance(asset, StoredModel) or _has_editions(asset)


def holds_scores(asset: Asset) -> bool:
    return isinstance(asset, Table) and MODEL_SCORES.name in (asset.name, asset.part_of)


def period(state: FarmState, step: Step, model: Asset) -> dict[str, object]:
    """The record that it was given. A model that is a table knows that of its latest edition."""
    if isinstance(model, Table):
        is_latest = pl.col("learnt_until") == pl.max("learnt_until").over("turbine", "signal")
        spans = (
            state.farm.lake.scan(model)
            .filter(is_latest)
            .select(pl.min("first_day"), pl.max("last_day"))
        )
        return {k: str(v) for k, v in zip(PERIOD, spans.collect().row(0), strict=True) if v}
    notes = [receipt.metadata for receipt in state.receipts(step).values()]
    ends = ([str(note[key]) for note in notes if key in note] for key in PERIOD)
    return {k: pick(days) for k, pick, days in zip(PERIOD, (min, max), ends, strict=True) if days}


def scored_later(graph: Graph, step: Step) -> list[Asset]:
    """The models that `step` scores, but that an earlier step made."""
    return [
        asset
        for earlier in graph.with_ancestors([step])
        if earlier.analysis == step.analysis and not any(map(holds_scores, earlier.writes))
        for asset in earlier.writes
        if is_model(asset)
    ]


def headlines(scores: pl.DataFrame) -> pl.DataFrame:
    """Each task's main scores on data later than it learnt from, or all of those."""
    is_main = pl.col("metric").str.contains(_HEADLINE)
    return scores.filter(protocol="forward").filter(is_main | ~is_main.any().over("task"))


def figures(scores: pl.DataFrame, with_task: bool) -> dict[str, float]:
    found = {}
    for row in scores.filter(_IS_TESTED).iter_rows(named=True):
        task = f"{row['task']} " if with_task else ""
        found[f"{task}{row['metric']}: {row['model']}"] = round(row["value"], 4)
        if row["baseline_value"] is not None:
            found[f"{task}{row['metric']}: rival, {row['baseline']}"] = round(
                row["baseline_value"], 4
            )
    return found


def not_beating(scores: pl.DataFrame) -> pl.DataFrame:
    """The main scores in which no model has been shown to beat its rival."""
    lead = pl.col("value") - pl.col("baseline_value")
    is_better = pl.when(pl.col("metric").str.contains(_LOWER_IS_BETTER)).then(lead < 0)
    wins = (_IS_TESTED & is_better.otherwise(lead > 0)).fill_null(False)
    return headlines(scores).remove(wins.any().over("metric"))


def _has_editions(asset: Asset) -> bool:
    return isinstance(asset, Table) and {"first_day", "last_day", "learnt_until"} <= set(
        asset.dtypes
    )
