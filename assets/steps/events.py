"""From alarm lines to classified events."""

import polars as pl

from turbine_dag.events.classify import classify_events, unclassified_alarms
from turbine_dag.events.coverage import find_log_coverage
from turbine_dag.events.settings import EventSettings
from turbine_dag.events.tables import UNCLASSIFIED_ALARMS
from turbine_dag.events.taxonomy import load_taxonomy
from turbine_dag.ingest.merge import merge_log_lines
from turbine_dag.ingest.tables import SOURCE_FILES
from turbine_dag.reading.spans import close_events
from turbine_dag.tables import EVENTS, LOG_COVERAGE

from ..given import Given
from ..step import Output, WarningCheck, step
from .sources import files_of, parsed_rows

_TAXONOMY_FOLDER = "taxonomy"


@step(
    group="events",
    writes=[EVENTS, LOG_COVERAGE, UNCLASSIFIED_ALARMS],
    reads=[SOURCE_FILES],
    settings=[EventSettings],
    farm_files=[_TAXONOMY_FOLDER],
    inputs=files_of("events"),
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
    """Merge the alarm logs and classify each line."""
    lines = parsed_rows(given, "events", "alarm log")
    distinct, notes = merge_log_lines(lines)
    closed, closing_notes = close_events(
        distinct.with_columns(is_state=(pl.col("edge") == "state") & pl.col("end_time").is_null())
    )
    classified = classify_events(closed, load_taxonomy(given.state.farm.folder / _TAXONOMY_FOLDER))
    return Output(
        {
            EVENTS: classified,
            LOG_COVERAGE: find_log_coverage(lines, given.settings(EventSettings)),
            UNCLASSIFIED_ALARMS: unclassified_alarms(classified),
        },
        notes=[*notes, *((note.what, note.rows) for note in closing_notes)],
        metadata={"faults": classified.filter("is_stop", category="fault").height},
    )
