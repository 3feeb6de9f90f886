from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from turbine_dag.downtime.account import account_for_time
from turbine_dag.downtime.attribution import PRIORITY
from turbine_dag.events.spans import merge_spans, overlaps, without
from turbine_dag.schema import UTC_TIME
from turbine_dag.tables import DOWNTIME, EVENTS, STOPPAGES

pytestmark = pytest.mark.slow

FIRST = datetime(2024, 1, 31, 12, tzinfo=UTC)
SPAN = {"turbine": pl.String, "start_time": UTC_TIME, "end_time": UTC_TIME}
span = st.tuples(st.sampled_from("AB"), st.integers(0, 20), st.integers(0, 6))


def frame(spans):
    rows = [(t, FIRST + timedelta(hours=h), FIRST + timedelta(hours=h + n)) for t, h, n in spans]
    return pl.DataFrame(rows, SPAN, orient="row")


def hours(spans):
    """Each whole hour that the spans hold, once for each span."""
    times = pl.datetime_ranges("start_time", "end_time", "1h", closed="left").alias("hour")
    return sorted(
        spans.with_columns(times).explode("hour").drop_nulls("hour")["turbine", "hour"].rows()
    )


@settings(max_examples=25)
@given(st.lists(span, max_size=6), st.lists(span, max_size=6))
def test_spans_are_cut_like_sets(some, others):
    some, others = frame(some), merge_spans(frame(others))
    taken = set(hours(others))
    assert hours(overlaps(some, others)) == [hour for hour in hours(some) if hour in taken]
    assert hours(without(some, others)) == [hour for hour in hours(some) if hour not in taken]


@settings(max_examples=12)
@given(st.lists(st.tuples(span, st.sampled_from(PRIORITY)), min_size=3, max_size=9))
def test_each_stopped_hour_goes_once_to_the_highest_active_category(alarms):
    events = frame(span for span, _ in alarms).with_columns(
        category=pl.Series([category for _, category in alarms]),
        **dict.fromkeys(("code", "vendor_category", "component"), pl.lit("other")),
        is_stop=True,
        is_warning=False,
        is_restart=False,
    )
    found = account_for_time(EVENTS.conform(events), merge_spans(events.select(list(SPAN))))
    assert DOWNTIME.violations(found.downtime) == STOPPAGES.violations(found.stoppages) == []
    assert hours(found.downtime) == hours(found.stoppages) == sorted(set(hours(events)))
    left = set(hours(events))
    for category in PRIORITY:
        own = left & set(hours(events.filter(category=category)))
        assert set(hours(found.downtime.filter(category=category))) == own
        left -= own
