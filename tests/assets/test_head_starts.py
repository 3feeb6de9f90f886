import logging
import threading
from concurrent.futures import CancelledError
from itertools import count

import dagster as dg
import pytest

from turbine_dag.assets.adapter.head_starts import HeadStarts, priority
from turbine_dag.assets.building.build import build
from turbine_dag.assets.staleness.declaration import Files, Output, Step
from turbine_dag.assets.staleness.graph import Graph
from turbine_dag.assets.staleness.state import FarmState
from turbine_dag.farm.folder import Farm
from turbine_dag.threads import helpers, until_given_up

STOPS, SUMS, OTHER = (Files(name, "") for name in ("stops", "sums", "other"))
PLANNED = {"stops", "sums", "other"}


class Run:
    """Three steps, of which `sums` stands for dbt and copies what `stops` wrote."""

    def __init__(self, folder):
        (folder / "farm.toml").write_text("[[source]]\nkind = 'scada'\npath = 'exports'\n")
        self.folder, self.day, self.threads, self.meanwhile = folder, 0, [], lambda: None

        def stops(_):
            return Output({STOPS: {"stops.txt": str(self.day)}})

        def other(_):
            return Output({OTHER: {}})

        def sums(_):
            self.threads.append(threading.current_thread())
            read = (folder / "stops.txt").read_text()
            self.meanwhile()
            return Output({SUMS: {"sums.txt": read}})

        self.stops, self.other = Step(stops, "a", [STOPS]), Step(other, "a", [OTHER])
        self.sums = Step(sums, "a", [SUMS], [STOPS], analysis="sums", dbt_nodes=lambda _: [])
        self.graph = Graph([self.stops, self.sums, self.other])

    def state(self):
        return FarmState(Farm.open(self.folder), self.graph)

    def execute(self, step, starts):
        work = self.state().fingerprints(step)
        build(self.state(), step, work, starts.take(step, work))
        starts.after(step, self.state(), PLANNED)

    def next_day(self, *steps):
        self.day += 1
        self.threads.clear()
        with helpers(1) as thread:
            starts = HeadStarts(thread)
            for step in steps or (self.other, self.stops, self.sums):
                self.execute(step, starts)
        return (self.folder / "sums.txt").read_text()


@pytest.fixture
def run(tmp_path):
    run = Run(tmp_path)
    assert run.next_day() == "1"
    assert run.threads == [threading.current_thread()], "a first build has the memory to itself"
    return run


def test_dbt_starts_beside_the_run_once_its_inputs_are_built(run):
    run.next_day(run.stops)  # Leaves it out of date before its inputs have had their turn.
    assert run.next_day() == "3"
    assert len(run.threads) == 1
    assert run.threads != [threading.current_thread()]
    assert [priority(step, run.graph) for step in (run.stops, run.other, run.sums)] == [1, 0, -1]


def test_a_result_is_dropped_if_its_inputs_changed_meanwhile(run):
    has_read = threading.Event()
    run.day, run.meanwhile = 2, has_read.set
    with helpers(1) as thread:
        starts = HeadStarts(thread)
        run.execute(run.stops, starts)
        assert has_read.wait(60)
        run.day = 3
        run.execute(run.stops, starts)
        run.execute(run.sums, starts)
    assert (run.folder / "sums.txt").read_text() == "3"


def test_a_run_that_ends_early_gives_it_up_and_records_no_failure(run):
    def work_until_given_up():
        with pytest.raises(CancelledError):
            max(until_given_up(count()))
        raise CancelledError

    run.meanwhile = work_until_given_up
    assert run.next_day(run.stops) == "1"
    assert run.state().stale(run.sums)
    assert not run.state().failures([run.sums])


def test_a_failure_and_the_log_come_in_the_steps_own_turn(run, monkeypatch):
    logged, has_logged = [], threading.Event()

    def fail():
        dg.get_dagster_logger().warning("about to fail")
        has_logged.set()
        raise ValueError("no such column")

    handler = logging.Handler()
    handler.emit = lambda record: logged.append(record.getMessage())
    monkeypatch.setattr(dg.get_dagster_logger(), "handlers", [handler])
    run.day, run.meanwhile = 2, fail
    with helpers(1) as thread:
        starts = HeadStarts(thread)
        run.execute(run.stops, starts)
        assert has_logged.wait(60)
        assert not logged
        with pytest.raises(ValueError, match="no such column"):
            run.execute(run.sums, starts)
    assert logged == ["about to fail"]
    assert "no such column" in run.state().failures([run.sums])["sums"]
