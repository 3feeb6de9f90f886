from datetime import UTC, datetime, timedelta

import polars as pl

from turbine_dag.modelling.incidents import count_incidents, incident_starts
from turbine_dag.schema import UTC_TIME

START = datetime(2021, 1, 1, tzinfo=UTC)


def after(*hours):
    return pl.Series(
        [h if h is None else START + timedelta(hours=h) for h in hours], dtype=UTC_TIME
    )


def test_an_incident_runs_for_a_day_from_its_first_event_and_does_not_chain():
    starts = incident_starts(after(25, 0, None, 24, 0, 48, 50))
    assert starts.equals(after(25, 0, None, 0, 0, 25, 50))


def test_nothing_is_no_incident():
    assert [count_incidents(after(*hours)) for hours in ([], [None], [1, 2, None])] == [0, 0, 1]
