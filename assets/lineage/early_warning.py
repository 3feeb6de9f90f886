"""Comparisons, alert limits, alerts and their backtest.

What needs SciPy is imported inside its step, since that is slow to load.
"""

from datetime import date
from functools import partial

import polars as pl

from turbine_dag.early_warning import tables
from turbine_dag.early_warning.acknowledgements import FILE_NAME, read_notes
from turbine_dag.early_warning.inheritance import inherit
from turbine_dag.early_warning.repairs import check_turbines, list_repairs
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.errors import InputError, MissingDataError
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.normal_behaviour.fleet import components
from turbine_dag.normal_behaviour.tables import DAILY_PREDICTIONS, RESIDUALS, SENSOR_DAYS, SISTERS
from turbine_dag.operation.tables import STATE_SPANS
from turbine_dag.tables import EVENTS, FAILURES, LOG_COVERAGE

from ..given import Given
from ..step import Output, step
from .normal_behaviour import scada_end

_stage = partial(step, group="early_warning", analysis="early_warning")
_CALENDAR = (STATE_SPANS, LOG_COVERAGE, FAILURES, TURBINES)
"""What tells the data's end, and the repairs up to it."""
_FOR_LIMITS = (tables.COMPARISONS, tables.USUAL_LIMITS, tables.WATCHED_DAYS)
_FOR_ALERTS = (tables.COMPARISONS, tables.DOUBTED_DAYS, tables.WATCHED_DAYS)


@_stage(
    writes=[
        RESIDUALS,
        *_FOR_LIMITS,
        tables.LATEST_COMPARISONS,
        tables.DOUBTED_DAYS,
        tables.JUDGED_YEARS,
    ],
    reads=[DAILY_PREDICTIONS, SENSOR_DAYS, SISTERS, EVENTS, *_CALENDAR],
    settings=[EarlyWarningSettings],
)
def residuals(given: Given) -> Output:
    """Hold each signal and alarm against its sisters', its own past and its siblings.

    Closed years are kept, unless the data behind them changes.
    """
    from turbine_dag.early_warning.evidence import Sources, gather_evidence

    log = given.read(EVENTS), given.read(LOG_COVERAGE)
    predictions = (given.scan_required if log[0].is_empty() else given.scan)(DAILY_PREDICTIONS)
    marks = given.year_marks(DAILY_PREDICTIONS)
    sources = Sources(predictions, _sensor_days(given), given.read(SISTERS), *log, marks)
    settings = given.settings(EarlyWarningSettings)
    evidence = gather_evidence(sources, _repairs(given), settings, given.previous)
    if evidence[tables.WATCHED_DAYS].is_empty():
        given.require(DAILY_PREDICTIONS)  # Says why there are none.
    return Output(dict(evidence.items()))


@_stage(
    writes=[tables.ALERT_LIMITS],
    reads=[*_FOR_LIMITS, *_CALENDAR],
    settings=[EarlyWarningSettings, FarmSettings],
)
def alert_limits(given: Given) -> Output:
    """Scale all limits, month by month, so that the farm's past keeps to the false-alarm budget."""
    from turbine_dag.early_warning.limits import calibrate_limits

    limits = calibrate_limits(
        {table: given.require(table) for table in _FOR_LIMITS},
        _repairs(given),
        given.settings(EarlyWarningSettings),
        _data_end(given),
        given.settings(FarmSettings).train_until,
    )
    return Output({tables.ALERT_LIMITS: limits})


@step(group="early_warning", writes=[tables.INHERITED_ALERTS], reads=[STATE_SPANS, LOG_COVERAGE])
def inherited_alerts(given: Given) -> Output:
    """Keep the alerts that an earlier release stored, before they are first written over."""
    kept = given.replaced(tables.INHERITED_ALERTS)
    if kept is None or kept.is_empty():
        kept = inherit(_stored_alerts(given), _data_end(given))
    return Output({tables.INHERITED_ALERTS: kept})


@_stage(
    writes=[
        *(tables.ALERTS, tables.SENSOR_PROBLEMS, tables.REPAIR_CHECKS, tables.BACKTEST),
        *(tables.EARLY_WARNING_SCORES, tables.EARLY_WARNING_FINDINGS),
    ],
    reads=[*_FOR_ALERTS, tables.ALERT_LIMITS, tables.INHERITED_ALERTS, *_CALENDAR],
    settings=[EarlyWarningSettings, FarmSettings],
    farm_files=[FILE_NAME],
)
def alerts(given: Given) -> Output:
    """Raise and clear alerts, and score them against the logbook."""
    from turbine_dag.early_warning.assessment import assess

    inherited = given.read(tables.INHERITED_ALERTS)
    read = given.read if inherited.height else given.require
    found = assess(
        {table: read(table) for table in _FOR_ALERTS},
        given.read(tables.ALERT_LIMITS),
        given.read(FAILURES),
        given.settings(EarlyWarningSettings),
        _data_end(given),
        given.settings(FarmSettings).train_until,
        read_notes(given.state.farm.folder / FILE_NAME),
        inherited,
    )
    return Output(
        {
            tables.ALERTS: found.alerts,
            tables.SENSOR_PROBLEMS: found.sensor_problems,
            tables.REPAIR_CHECKS: found.repair_checks,
            tables.BACKTEST: found.backtest.outcomes,
            tables.EARLY_WARNING_SCORES: found.backtest.scores,
            tables.EARLY_WARNING_FINDINGS: found.findings,
        },
        notes=[(f"notes in {FILE_NAME} that name no alert", found.stray_notes)],
    )


@step(
    group="early_warning",
    writes=[tables.SENSITIVITY],
    reads=[DAILY_PREDICTIONS, SENSOR_DAYS, tables.ALERT_LIMITS, *_CALENDAR],
    settings=[EarlyWarningSettings],
    trains=True,
)
def sensitivity(given: Given) -> Output:
    """Add drifts to the farm's own signals, and count those that would be caught."""
    from turbine_dag.early_warning.sensitivity import RAMP_DAYS, injected_drifts

    found = components(given.scan_required(DAILY_PREDICTIONS), _sensor_days(given), _repairs(given))
    limits, settings = given.read(tables.ALERT_LIMITS), given.settings(EarlyWarningSettings)
    tests = injected_drifts(found, limits, settings)
    if tests.is_empty():
        raise MissingDataError(f"The test takes {RAMP_DAYS} judged days in a row.")
    return Output({tables.SENSITIVITY: tests})


def _stored_alerts(given: Given) -> pl.DataFrame:
    """As the last run left them. They come later in the graph, so they cannot be an input."""
    try:
        return given.state.farm.lake.read(tables.ALERTS)
    except InputError:
        return tables.ALERTS.empty()


def _sensor_days(given: Given) -> pl.DataFrame:
    return given.read(SENSOR_DAYS).filter(pl.col("date") < scada_end(given))


def _data_end(given: Given) -> date:
    """Of the SCADA data or of the log, whichever is later."""
    logged = given.read(LOG_COVERAGE).select(pl.max("end_time").dt.date()).item()
    return max(scada_end(given), logged or date.min)


def _repairs(given: Given) -> pl.DataFrame:
    settings = given.settings(EarlyWarningSettings)
    check_turbines(settings, given.read(TURBINES)["turbine"].to_list())
    return list_repairs(given.read(FAILURES), settings, _data_end(given))
