"""Every view of every signal and alarm, gathered before the budget decides what is listed."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import polars as pl

from turbine_dag.early_warning import tables
from turbine_dag.early_warning.anemometers import (
    anemometer_drifts,
    wind_errors,
    without_misread_wind,
)
from turbine_dag.early_warning.directions import direction_steps
from turbine_dag.early_warning.episodes import COURSE
from turbine_dag.early_warning.repeats import logged_days, repeating_alarms, troubles
from turbine_dag.early_warning.sensors import broken_sensors
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.views import compare
from turbine_dag.normal_behaviour.fleet import (
    Component,
    Predictions,
    judge_component,
    signals_by_component,
)
from turbine_dag.normal_behaviour.residuals import residual_rows
from turbine_dag.normal_behaviour.sensors import sensor_faults
from turbine_dag.normal_behaviour.tables import DAILY_PREDICTIONS, RESIDUALS
from turbine_dag.normal_behaviour.watched import (
    AMBIENT,
    DIRECTIONS,
    POWER,
    SENSOR,
    SPEEDS,
    WIND,
    runs_of,
)
from turbine_dag.schema import Table
from turbine_dag.threads import side_by_side

Evidence = dict[Table, pl.DataFrame]
_TABLES = (
    *(RESIDUALS, tables.COMPARISONS, tables.LATEST_COMPARISONS),
    *(tables.USUAL_LIMITS, tables.WATCHED_DAYS, tables.SENSOR_SPELLS),
)
LOWEST_SCALE = 0.7
"""However generous the budget, no limit falls below this share."""

_MOST_DAYS_SIDE_BY_SIDE = 100_000  # Beyond that Polars fills the cores, and the memory is needed.

_Part = tuple[Table, pl.DataFrame]


@dataclass(frozen=True)
class Sources:
    """The tables of these names. Any may be empty."""

    daily_predictions: Predictions
    sensor_days: pl.DataFrame
    sisters: pl.DataFrame
    events: pl.DataFrame
    log_coverage: pl.DataFrame


def gather_evidence(
    sources: Sources, repairs: pl.DataFrame, settings: EarlyWarningSettings
) -> Evidence:
    parts = {table: [table.empty()] for table in _TABLES}
    predictions, days = sources.daily_predictions, sources.sensor_days

    def of_component(names: list[str]) -> Iterator[_Part]:
        yield from _of_component(judge_component(names, predictions, days, repairs), days, settings)

    pieces = [
        *map(of_component, signals_by_component(predictions)),
        _of_other_sensors(sources, repairs),
        _from_log(sources, repairs),
    ]
    each = side_by_side if days.height < _MOST_DAYS_SIDE_BY_SIDE else map
    for piece in each(lambda piece: [(t, t.conform(rows)) for t, rows in piece], pieces):
        for table, rows in piece:
            parts[table].append(rows)
    parts[tables.WATCHED_DAYS] = [pl.concat(parts[tables.WATCHED_DAYS]).unique()]
    return {table: table.conform(pl.concat(parts.pop(table))) for table in _TABLES}


def _of_other_sensors(sources: Sources, repairs: pl.DataFrame) -> Iterator[_Part]:
    days, none = sources.sensor_days, DAILY_PREDICTIONS.empty()
    modelled = chain(*signals_by_component(sources.daily_predictions))
    read = set(days["read"].explode().unique())
    for name in sorted(read & {AMBIENT, WIND, POWER, *SPEEDS} - set(modelled)):
        yield tables.SENSOR_SPELLS, broken_sensors(sensor_faults(name, days, none))
    for name in (name for name in DIRECTIONS if name in days.columns):
        yield from _kept(direction_steps(name, days, repairs))


def _of_component(
    component: Component, sensor_days: pl.DataFrame, settings: EarlyWarningSettings
) -> Iterator[_Part]:
    for faults in component.faults.values():
        yield tables.SENSOR_SPELLS, broken_sensors(faults)
    for name, days in component.distances.items():
        compared = compare(name, component.distances, settings)
        if name == POWER:
            errors = wind_errors(days, sensor_days)
            compared = without_misread_wind(compared, errors)
            yield from _kept(anemometer_drifts(errors))
        own = compared.filter(view="own_past", load="all").drop_nulls(["level", "limit"])
        yield RESIDUALS, residual_rows(days)
        yield tables.WATCHED_DAYS, own
        yield tables.USUAL_LIMITS, _usual_limits(own)
        yield from _kept(compared)


def _from_log(sources: Sources, repairs: pl.DataFrame) -> Iterator[_Part]:
    events, days = troubles(sources.events), logged_days(sources.log_coverage)
    compared = repeating_alarms(events, days, sources.sisters, repairs)
    yield from _kept(compared)
    if events.height:
        yield tables.WATCHED_DAYS, days.join(events.select("component").unique(), how="cross")
        alarms = days.with_columns(signal=pl.lit("alarms"), per_unit=0, spread=0, limit=0, slack=0)
        yield tables.USUAL_LIMITS, _usual_limits(alarms)


def _kept(compared: pl.DataFrame) -> Iterator[_Part]:
    """Most signals never come near a limit, and of those the last day is enough."""
    is_near = pl.col("level") > LOWEST_SCALE * pl.col("limit")
    near = compared.filter(is_near).select(SENSOR).unique()
    yield tables.COMPARISONS, compared.join(near, on=SENSOR, how="semi", maintain_order="left")
    judged = compared.drop_nulls(["level", "limit"])
    yield tables.LATEST_COMPARISONS, judged.filter(runs_of(*COURSE).is_last_distinct())


def _usual_limits(days: pl.DataFrame) -> pl.DataFrame:
    unit = pl.col("per_unit").abs().cast(pl.Float64)
    return days.group_by("signal", month=pl.col("date").dt.month_start()).agg(
        sigma=(pl.col("spread") * unit).median().round(3),
        limit=(pl.col("limit") * unit).median().round(3),
        slack=(pl.col("slack") * unit).median().round(3),
    )
