"""From events and operating states to stoppages, downtime and the log's clock."""

import polars as pl

from turbine_dag.downtime import tables
from turbine_dag.downtime.account import account_for_time
from turbine_dag.downtime.alignment import FURTHEST, align_clocks
from turbine_dag.downtime.clock_advice import misaligned
from turbine_dag.downtime.unjudged import why_unjudged
from turbine_dag.errors import MissingDataError
from turbine_dag.events.labels import fault_spans
from turbine_dag.events.settings import EventSettings
from turbine_dag.events.spans import END, SPAN, START, merge_spans, stop_spans, times_by_month
from turbine_dag.events.tables import ALARM_CODES, FAULT_SPANS
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.lake.kept_months import KeptMonths
from turbine_dag.lake.marks import digest
from turbine_dag.lake.names import Partition
from turbine_dag.lake.store import WHOLE_FARM
from turbine_dag.operation.tables import STATE_SPANS
from turbine_dag.tables import (
    DOWNTIME,
    EVENTS,
    LOG_COVERAGE,
    OPERATING_STATES,
    STEP,
    STOPPAGES,
)
from turbine_dag.threads import side_by_side

from ..given import Given
from ..staleness.state import FarmState
from ..step import Output, WarningCheck, step

_BOTH_SOURCES = (EVENTS, LOG_COVERAGE, ALARM_CODES, STATE_SPANS)


def _sources_and_cut(state: FarmState) -> dict[Partition, object]:
    until = str(state.farm.settings(FarmSettings).training_end)
    return {WHOLE_FARM: (*map(state.version, _BOTH_SOURCES), until)}


def _warns_of(name: str, description: str, kind: str) -> WarningCheck:
    return WarningCheck(
        name, description, tables.LOG_DISAGREEMENTS, lambda found, _: found.filter(kind=kind)
    )


@step(
    group="events",
    writes=[
        STOPPAGES,
        DOWNTIME,
        tables.STOPPAGE_CAUSES,
        tables.LOG_DISAGREEMENTS,
        tables.UNJUDGED_MONTHS,
        tables.ACCOUNTED_SPANS,
        tables.LABELLED_SPANS,
        FAULT_SPANS,
    ],
    reads=_BOTH_SOURCES,
    inputs=_sources_and_cut,
    settings=[EventSettings],
    analysis="downtime",
    warnings=[
        _warns_of("every_stop_logged", "The log explains each stop in wind.", tables.UNLOGGED),
        _warns_of("every_logged_stop_real", "No turbine ran through a stop.", tables.RAN_THROUGH),
    ],
)
def stoppages(given: Given) -> Output:
    """Hold the log's stops against SCADA's, and give each hour to its cause."""
    events, states = given.read(EVENTS), given.read(STATE_SPANS)
    if events.is_empty() and not states["is_watched"].any():
        raise MissingDataError("Needs an alarm log, or SCADA data with wind speed and power.")
    settings, codes = given.settings(EventSettings), given.read(ALARM_CODES)
    end = given.state.farm.settings(FarmSettings).training_end
    found = account_for_time(events, given.read(LOG_COVERAGE), states, settings, codes, end)
    hours = found.disagreements.group_by("kind").agg(pl.col("hours").sum().round(1))
    return Output(
        {
            STOPPAGES: found.stoppages,
            DOWNTIME: found.downtime,
            tables.STOPPAGE_CAUSES: found.causes,
            tables.LOG_DISAGREEMENTS: found.disagreements,
            tables.UNJUDGED_MONTHS: found.unjudged,
            tables.ACCOUNTED_SPANS: found.accounted,
            tables.LABELLED_SPANS: found.labelled,
            FAULT_SPANS: fault_spans(found.downtime),
        },
        missing=why_unjudged(found.unjudged),
        metadata={f"hours {kind.replace('_', ' ')}": total for kind, total in hours.rows()},
    )


@step(
    group="events",
    writes=[tables.LOG_ALIGNMENT, tables.ALIGNED_MONTHS],
    reads=[EVENTS, LOG_COVERAGE, OPERATING_STATES],
    warnings=[
        WarningCheck(
            "clocks_agree",
            "The log's stops fall where SCADA loses power.",
            tables.LOG_ALIGNMENT,
            lambda alignment, _: misaligned(alignment),
        )
    ],
)
def log_alignment(given: Given) -> Output:
    """Compare the log's clock with SCADA's, in the months in which either changed."""
    coverage = given.read(LOG_COVERAGE)
    stops = stop_spans(given.read(EVENTS), coverage).select(SPAN)
    # An alarm with no length still marks the moment of a stop.
    stops = merge_spans(
        stops.with_columns(end_time=pl.when(START == END).then(END + STEP).otherwise(END))
    )
    near = times_by_month(stops.with_columns(START - FURTHEST, END + FURTHEST))
    states, logged = given.state.versions(OPERATING_STATES), times_by_month(coverage)
    versions = pl.DataFrame(
        [(*p, digest(states[p], near.get(p))) for p in sorted(states.keys() & logged.keys())],
        tables.ALIGNED_MONTHS.dtypes,
        orient="row",
    )
    months = KeptMonths(versions, given.previous(tables.ALIGNED_MONTHS))
    kept = months.kept(given.previous(tables.LOG_ALIGNMENT), "month")

    def align(own: pl.DataFrame) -> pl.DataFrame:
        turbine = own["turbine"][0]
        rows = given.read(OPERATING_STATES, turbine, set(own["month"]))
        return align_clocks(rows, stops.filter(turbine=turbine))

    alignment = pl.concat([kept, *side_by_side(align, months.changed.partition_by("turbine"))])
    return Output({tables.LOG_ALIGNMENT: alignment, tables.ALIGNED_MONTHS: versions})
