"""From export files to the parsed store, and to the tables of failures and weather."""

from collections.abc import Callable

import polars as pl

from turbine_dag.errors import no_source
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.catalogue import Catalogue
from turbine_dag.ingest.intake import take_in
from turbine_dag.ingest.merge import count_overlaps, merge_failures, merge_readings
from turbine_dag.ingest.parsed import parsed_store
from turbine_dag.ingest.polling import latest_requests
from turbine_dag.ingest.survey import settings_version, survey
from turbine_dag.ingest.tables import SOURCE_FILES, TURBINES
from turbine_dag.lake.names import Partition
from turbine_dag.lake.store import WHOLE_FARM
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.quality.weather import valid_weather
from turbine_dag.reading.settings import Kind
from turbine_dag.tables import FAILURES, WEATHER
from turbine_dag.unattended.freshness import silent_turbines
from turbine_dag.unattended.settings import AutomationSettings

from ..given import Given
from ..staleness.state import FarmState
from ..step import Output, WarningCheck, step


def files_of(kind: Kind) -> Callable[[FarmState], dict[Partition, object]]:
    """The inputs of a step that is made from the parsed files of one kind."""
    return lambda state: {WHOLE_FARM: state.catalogue.version(kind)}


def parsed_rows(given: Given, kind: Kind, what: str) -> pl.DataFrame:
    rows = given.state.catalogue.rows(kind)
    if rows is None:
        raise no_source(kind, what)
    return rows


def _export_files(state: FarmState) -> dict[Partition, object]:
    store = parsed_store(state.farm)
    settled = [
        (file.source.kind, file.path, file.order, file.settings, file.size, file.mtime_ns)
        for file in survey(state.farm)
        if file.age_seconds >= state.settle_seconds
    ]
    damaged = [key for key, r in store.records().items() if not (r and store.is_intact(r))]
    # Stored rows follow a source's settings even when none of its files is left.
    sources = [(s.label, settings_version(state.farm, s)) for s in state.farm.sources]
    return {WHOLE_FARM: (settled, damaged, sources, latest_requests(state.farm))}


@step(
    group="sources",
    writes=[SOURCE_FILES, TURBINES],
    settings=[FarmSettings, AutomationSettings],
    inputs=_export_files,
    warnings=[
        WarningCheck(
            "every_file_read",
            "Every export and database could be read.",
            SOURCE_FILES,
            lambda files, _: files.drop_nulls("problem").select("path", "problem"),
        ),
        WarningCheck(
            "no_turbine_silent",
            "No turbine's data ends long before the others'.",
            TURBINES,
            lambda turbines, given: silent_turbines(turbines, given.settings(AutomationSettings)),
        ),
    ],
)
def source_files(given: Given) -> Output:
    """Parse each new or changed export, once, and fetch what databases have been asked for."""
    farm = given.state.farm
    found = survey(farm)
    waiting = {file.path for file in found if file.age_seconds < given.state.settle_seconds}
    parsed = take_in(farm, found, waiting)
    catalogue = Catalogue.load(farm)
    return Output(
        {SOURCE_FILES: catalogue.source_files(), TURBINES: catalogue.turbines()},
        metadata={"files parsed": parsed},
    )


@step(
    group="sources",
    writes=[FAILURES],
    reads=[SOURCE_FILES],
    inputs=files_of("failures"),
    analysis="failure_logbook",
)
def failures(given: Given) -> Output:
    """Merge the failure logbooks."""
    entries, notes = merge_failures(parsed_rows(given, "failures", "failure logbook"))
    return Output({FAILURES: entries}, notes=notes)


@step(
    group="sources",
    writes=[WEATHER],
    reads=[SOURCE_FILES],
    settings=[QualitySettings],
    inputs=files_of("weather"),
    analysis="weather_record",
)
def weather(given: Given) -> Output:
    """Merge the weather files, and leave out what cannot be a reading."""
    merged = merge_readings(parsed_rows(given, "weather", "weather record").drop("file", "layout"))
    repeats, conflicts = count_overlaps(merged.overlaps)
    record, notes = valid_weather(merged.rows, given.settings(QualitySettings))
    notes.append(("repeated rows merged", repeats))
    notes += [
        (f"{name}: files disagreed and the later one won", n) for name, n in conflicts.items()
    ]
    return Output({WEATHER: record}, notes=notes)
