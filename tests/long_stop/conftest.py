import pytest

from turbine_dag.events.classify import classify_events
from turbine_dag.events.coverage import find_log_coverage
from turbine_dag.events.stoppages import find_stoppages
from turbine_dag.long_stop.periods import periods_from_stoppages
from turbine_dag.long_stop.record import Record
from turbine_dag.long_stop.settings import LongStopSettings


@pytest.fixture(scope="session")
def record_of():
    """The record that some alarm lines make."""

    def record(lines, **options):
        events, coverage = classify_events(lines), find_log_coverage(lines)
        settings = LongStopSettings(**options)
        periods = periods_from_stoppages(find_stoppages(events, coverage), settings)
        return Record(periods, coverage, events, settings)

    return record
