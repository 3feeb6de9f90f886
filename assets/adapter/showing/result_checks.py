"""Checks on results: rivals beaten, turbines judged, and inputs within what a model learnt from."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import polars as pl

from turbine_dag import discovery
from turbine_dag.early_warning.tables import WATCHED_DAYS
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.schema import Table
from turbine_dag.tables import DAILY_AGGREGATES, MODEL_SCORES
from turbine_dag.watchlist.reach import RECENT_DAYS, beyond_learnt_range, unjudged_turbines

from ...staleness.declaration import PERIOD, Step
from ...staleness.state import FarmState
from . import scores
from .checks import Check, Verdict, findings
from .metadata import as_table

_CONDITIONS = ("wind_speed_ms", "power_kw", "ambient_temp_c")
_MODEL_OF = {
    "daily_predictions": ("normal_behaviour_models", None),
    "state_predictions": ("state_models", "tree_features"),
    "fault_risk": ("fault_models", "fault_signals"),
}
"""For each table that a model makes from SCADA: the model, and the table that lists its inputs."""


def result_checks(step: Step) -> Iterator[Check]:
    main = step.writes[0].name
    for table in step.writes:
        if isinstance(table, Table) and table.part_of == MODEL_SCORES.name:
            description = "The model beats its simplest rival on data later than it learnt from."
            yield Check(main, "beats_rival", description, partial(_beats_rival, step, table))
        if table.name in _MODEL_OF:
            description = f"The last {RECENT_DAYS} days are within what the model learnt from."
            judge = partial(_inputs_in_range, *_MODEL_OF[table.name])
            yield Check(table.name, "inputs_in_range", description, judge)
        if table.name == "alerts":
            description = f"Every turbine was judged in the farm's last {RECENT_DAYS} days."
            yield Check(table.name, "every_turbine_judged", description, _every_turbine_judged)


def _beats_rival(step: Step, table: Table, state: FarmState) -> Verdict:
    lake = state.farm.lake
    # An analysis that gives a verdict knows which model is in use, and how much is chance.
    for other in step.writes:
        if isinstance(other, Table) and {"is_trusted", "verdict"} <= set(other.dtypes):
            for is_trusted, verdict in lake.read(other).select("is_trusted", "verdict").rows():
                return Verdict(None if is_trusted else verdict, {"verdict": verdict})
    rows = lake.read(table).drop_nulls("baseline")
    if scores.headlines(rows).is_empty():
        return Verdict("It has not been tested against a rival on later data.")
    lost = scores.not_beating(rows).select(
        "model", "metric", "value", pl.col("^baseline.*$"), "note"
    )
    if lost.is_empty():
        return Verdict()
    metrics = ", ".join(lost["metric"].unique(maintain_order=True))
    return Verdict(f"Not shown to beat its rival in {metrics}.", {"scores": as_table(lost, 20)})


def _every_turbine_judged(state: FarmState) -> Verdict:
    lake = state.farm.lake
    judged = lake.scan(WATCHED_DAYS)
    return findings(unjudged_turbines(lake.read(TURBINES), judged))


def _inputs_in_range(model: str, listed_in: str | None, state: FarmState) -> Verdict:
    step = state.graph.producer(model)
    period = scores.period(state, step, next(a for a in step.writes if a.name == model))
    if not period:
        return Verdict("The model's period is not on record. It will be once it is retrained.")
    signals = list(_CONDITIONS)
    if listed_in:
        listed = state.farm.lake.read(discovery.tables()[listed_in])
        used = listed.filter("is_selected") if "is_selected" in listed.columns else listed
        signals = used["signal"].to_list()
    first, last = (date.fromisoformat(str(period[end])) for end in PERIOD)
    days = state.farm.bundles.read(DAILY_AGGREGATES)
    return findings(beyond_learnt_range(days, signals, first, last))
