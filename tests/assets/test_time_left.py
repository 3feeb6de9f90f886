import logging
import re

from turbine_dag.assets.automation import time_left
from turbine_dag.assets.building.farm_graph import built_in_graph

STEPS = {step.name for step in built_in_graph().steps}


def said_after(caplog, **seconds):
    clock = time_left.TimeLeft(set(STEPS))
    caplog.clear()
    for step, taken in seconds.items():
        clock.emit(logging.makeLogRecord({"msg": step, "seconds": taken}))
    return [int(re.search(r"(\d+) minutes", message)[1]) for message in caplog.messages]


def test_every_weight_is_of_a_step():
    assert time_left._WITH_THE_DATA.keys() | time_left._ON_SUBSAMPLES.keys() <= STEPS


def test_the_estimate_follows_the_farms_size_and_is_not_repeated_at_once(caplog):
    (smaller,) = said_after(caplog, source_files=50, raw_scada=50, daily_aggregates=20)
    (larger,) = said_after(caplog, source_files=500, raw_scada=500)
    assert 5 * smaller < larger < 10 * smaller


def test_nothing_is_said_of_a_short_run_or_one_without_scada(caplog):
    assert said_after(caplog, source_files=1, raw_scada=1) == []
    assert said_after(caplog, source_files=500, events=500) == []
