"""The evidence of every year, gathered before the budget decides what is listed."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from turbine_dag.early_warning import tables
from turbine_dag.early_warning.episodes import COURSE
from turbine_dag.early_warning.gathering import Gathering, near_sensors, of_sensors
from turbine_dag.early_warning.repeats import logged_days, troubles
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.normal_behaviour.fleet import Predictions
from turbine_dag.normal_behaviour.tables import RESIDUALS
from turbine_dag.normal_behaviour.watched import runs_of
from turbine_dag.schema import Table
from turbine_dag.years import closed, due_editions, year_versions

Evidence = dict[Table, pl.DataFrame]
_TIMES = {
    RESIDUALS: "date",
    tables.COMPARISONS: "date",
    tables.LATEST_COMPARISONS: "date",
    tables.USUAL_LIMITS: "month",
    tables.WATCHED_DAYS: "date",
    tables.DOUBTED_DAYS: "date",
}


@dataclass(frozen=True)
class Sources:
    """The tables of these names. Any may be empty."""

    daily_predictions: Predictions
    sensor_days: pl.DataFrame
    sisters: pl.DataFrame
    events: pl.DataFrame
    log_coverage: pl.DataFrame
    prediction_marks: pl.DataFrame | None = None
    """What tells the version of each year's predictions, if not their rows."""


def gather_evidence(
    sources: Sources,
    repairs: pl.DataFrame,
    settings: EarlyWarningSettings,
    earlier: Callable[[Table], pl.DataFrame] = Table.empty,
) -> Evidence:
    """`earlier` gives what was last gathered with these settings. Its closed years are kept."""
    events, logged = troubles(sources.events), logged_days(sources.log_coverage)
    predictions, marks = sources.daily_predictions, sources.prediction_marks
    inputs = sources.sensor_days, sources.sisters, events, logged, repairs
    versions = _versions(predictions.lazy().collect() if marks is None else marks, *inputs)
    due = due_editions(versions, earlier(tables.JUDGED_YEARS))
    parts = {table: [closed(earlier(table), due, time)] for table, time in _TIMES.items()}
    compared = parts[tables.COMPARISONS]
    # Without the days that only a year now outdated had asked for.
    compared[0] = of_sensors(near_sensors(compared[0]), compared[0])
    for edition in due:
        were_near = near_sensors(pl.concat(compared))
        for table, rows in Gathering(predictions, *inputs, settings, edition, were_near).parts():
            parts[table].append(rows)
    del compared
    comparisons = _by_course(pl.concat(parts.pop(tables.COMPARISONS)))
    evidence = {table: table.conform(pl.concat(parts.pop(table))) for table in list(parts)}
    return evidence | {tables.COMPARISONS: comparisons, tables.JUDGED_YEARS: versions}


def _by_course(rows: pl.DataFrame) -> pl.DataFrame:
    """Each course in one piece. `rows` is used up, since a large fleet has no room for a copy."""
    start = pl.col("start")
    order = (
        rows.select(*COURSE, start=pl.row_index())
        .filter(runs_of(*COURSE).is_first_distinct())
        .with_columns(end=start.shift(-1, fill_value=rows.height))
        .sort(COURSE, maintain_order=True)
        .select(pl.int_ranges(start, "end", dtype=pl.UInt32).explode(empty_as_null=False))
        .to_series()
    )
    return pl.DataFrame([rows.drop_in_place(name).gather(order) for name in rows.columns])


def _versions(
    predictions: pl.DataFrame,
    sensor_days: pl.DataFrame,
    sisters: pl.DataFrame,
    events: pl.DataFrame,
    logged: pl.DataFrame,
    repairs: pl.DataFrame,
) -> pl.DataFrame:
    # A logbook may reach much further back, and its years need no editions.
    start = pl.lit(pl.concat([sensor_days["date"], logged["date"]])).min()
    return year_versions(
        {
            "predictions": predictions,
            "sensors": sensor_days,
            "sisters": sisters.rename({"learnt_until": "date"}),
            "alarms": events.select("turbine", "code", "component", "message", date="start_time"),
            "log": logged,
            "repairs": repairs.with_columns(pl.col("date").clip(start)),
        }
    )
