"""From alarm lines to classified events."""

import polars as pl

from turbine_dag.events.classify import apply_rules, as_events, unclassified_alarms, with_true_ends
from turbine_dag.events.codes import alarm_codes
from turbine_dag.events.coverage import find_log_coverage, without_blind_spans
from turbine_dag.events.evidence import apply_evidence, weigh_evidence
from turbine_dag.events.settings import EventSettings
from turbine_dag.events.tables import ALARM_CODES, UNCLASSIFIED_ALARMS
from turbine_dag.events.taxonomy import FOLDER, load_taxonomy
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.merge import merge_log_lines
from turbine_dag.ingest.tables import SOURCE_FILES
from turbine_dag.lake.names import Partition
from turbine_dag.lake.store import WHOLE_FARM
from turbine_dag.operation.tables import STATE_SPANS
from turbine_dag.reading.rows.event_ends import close_events
from turbine_dag.tables import EVENTS, LOG_COVERAGE

from ..given import Given
from ..staleness.state import FarmState
from ..step import Output, WarningCheck, step
from .sources import parsed_rows


def _logs_and_evidence(state: FarmState) -> dict[Partition, object]:
    logs = state.catalogue.version("events")
    until = str(state.farm.settings(FarmSettings).training_end)
    return {WHOLE_FARM: (logs, state.version(STATE_SPANS), until)}


@step(
    group="events",
    writes=[EVENTS, LOG_COVERAGE, UNCLASSIFIED_ALARMS, ALARM_CODES],
    reads=[SOURCE_FILES, STATE_SPANS],
    settings=[EventSettings],
    farm_files=[FOLDER],
    inputs=_logs_and_evidence,
    analysis="alarm_log",
    warnings=[
        WarningCheck(
            "every_alarm_classified",
            "The taxonomy gives every alarm a category.",
            UNCLASSIFIED_ALARMS,
            lambda alarms, _: alarms,
        )
    ],
)
def events(given: Given) -> Output:
    """Merge the alarm logs and classify each line, by the taxonomy and by what SCADA shows."""
    lines = parsed_rows(given, "events", "alarm log")
    distinct, notes = merge_log_lines(lines)
    closed, closing_notes = close_events(
        distinct.with_columns(is_state=(pl.col("edge") == "state") & pl.col("end_time").is_null())
    )
    farm = given.state.farm
    by_rule = apply_rules(closed, load_taxonomy(farm.folder / FOLDER))
    evidence = weigh_evidence(
        by_rule, given.read(STATE_SPANS), farm.settings(FarmSettings).training_end
    )
    judged = with_true_ends(apply_evidence(by_rule, evidence))
    classified = as_events(judged)
    coverage = find_log_coverage(
        lines, given.settings(EventSettings), farm.settings(FarmSettings).training_end
    )
    return Output(
        {
            EVENTS: classified,
            LOG_COVERAGE: without_blind_spans(coverage, classified),
            UNCLASSIFIED_ALARMS: unclassified_alarms(classified),
            ALARM_CODES: alarm_codes(judged, evidence),
        },
        notes=[
            *notes,
            *((note.what, note.rows) for note in closing_notes),
            ("lines whose effect was learnt from SCADA", judged.filter(effect_from="scada").height),
        ],
        metadata={"faults": classified.filter("is_stop", category="fault").height},
    )
