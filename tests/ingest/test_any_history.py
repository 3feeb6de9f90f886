"""Whatever befalls an export, the lake holds each row that a run ever saw, once, as last seen."""

import shutil
import tempfile
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    precondition,
    rule,
    run_state_machine_as_test,
)

from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.catalogue import Catalogue
from turbine_dag.ingest.intake import take_in
from turbine_dag.ingest.merge import merge_failures, merge_log_lines, merge_readings
from turbine_dag.ingest.survey import survey

STEP = timedelta(minutes=10)
START = datetime(2020, 1, 31, 22)
HOURS_EAST = {"UTC": 0, "Europe/Berlin": 1, "America/Sao_Paulo": -3}
SPEEDS = {"m/s": 1, "km/h": 1 / 3.6}
FORMS = {
    "scada": ("turbine,time,wind_speed", "T1,{time},{value}"),
    "weather": ("time,wind_speed", "{time},{value}"),
    "events": ("turbine,start_time,end_time,code", "T1,{time},{end},{slot}"),
    "failures": (
        "turbine,time,component,remark,downtime_hours",
        "T1,{time},gearbox,{slot},{value}",
    ),
}


class Exports(RuleBasedStateMachine):
    """Rows are numbered slots with a value. The model is `seen`, a dictionary of them."""

    def __init__(self, kind):
        super().__init__()
        self.kind, self.folder = kind, Path(tempfile.mkdtemp())
        (self.folder / "in").mkdir()
        self.names = (self.folder / "in" / f"{number:03}.csv" for number in count())
        self.path = next(self.names)
        self.truth = {slot: 10 + slot for slot in range(40)}
        self.written, self.seen, self.whole_size, self.is_cut = {}, {}, 0, False
        self.change_settings("UTC", "m/s", "start")

    def teardown(self):
        try:
            self.run()
        finally:
            shutil.rmtree(self.folder)

    def lines(self, first, length):
        header, form = FORMS[self.kind]
        rows = {slot: self.truth[slot] for slot in range(first, first + length)}
        times = {slot: START + slot * STEP for slot in rows}
        return rows, [
            f"{header}\n",
            *(
                form.format(slot=s, value=v, time=times[s], end=times[s] + v * STEP / 10) + "\n"
                for s, v in rows.items()
            ),
        ]

    @rule(first=st.integers(0, 24), length=st.integers(3, 16), then_run=st.booleans())
    def write(self, first, length, then_run):
        self.written, lines = self.lines(first, length)
        self.path.write_text("".join(lines))
        self.is_cut = False
        if then_run:
            self.run()

    @rule(first=st.integers(0, 24), whole_lines=st.integers(3, 8), more=st.integers(0, 60))
    def half_write_and_run(self, first, whole_lines, more):
        self.written, lines = self.lines(first, whole_lines)
        text, cut = "".join(lines), self.lines(first + whole_lines, 1)[1][1][:-1][:more]
        # Only a file that has been seen longer can be known to stop inside a line.
        self.is_cut = bool(cut) and len(text + cut) < self.whole_size
        self.path.write_text(text + cut * self.is_cut)
        self.run()

    @rule(slot=st.integers(0, 39))
    def correct_a_value(self, slot):
        self.truth[slot] += 50

    @precondition(lambda self: self.path.exists() and not self.is_cut)
    @rule()
    def rename(self):
        self.path, self.whole_size = self.path.rename(next(self.names)), 0

    @precondition(lambda self: self.path.exists())
    @rule()
    def archive(self):
        self.path.unlink()
        self.written = {}

    @rule(
        zone=st.sampled_from(sorted(HOURS_EAST)),
        unit=st.sampled_from(sorted(SPEEDS)),
        stamps=st.sampled_from(["start", "end"]),
    )
    def change_settings(self, zone, unit, stamps):
        is_series = self.kind in ("scada", "weather")
        self.shift = timedelta(hours=HOURS_EAST[zone]) + STEP * (is_series and stamps == "end")
        self.scale = SPEEDS[unit] if is_series else 1
        text = f'[[source]]\nkind = "{self.kind}"\npath = "in"\ntimezone = "{zone}"\n'
        text += f'stamps = "{stamps}"\nunits.wind_speed = "{unit}"\n' * is_series
        (self.folder / "farm.toml").write_text(text)

    @rule()
    def run(self):
        farm = Farm.open(self.folder)
        take_in(farm, survey(farm))
        self.seen |= self.written
        if self.path.exists() and not self.is_cut:
            self.whole_size = self.path.stat().st_size
        start = START.replace(tzinfo=UTC) - self.shift
        assert self.held(Catalogue.load(farm)) == [
            (start + slot * STEP, pytest.approx(value * self.scale))
            for slot, value in sorted(self.seen.items())
        ]

    def held(self, catalogue):
        assert [file.problem for file in catalogue.files if file.problem] == []
        rows = catalogue.rows(self.kind)
        if rows is None:
            return []
        if self.kind == "events":
            spans = merge_log_lines(rows)[0].select("start_time", "end_time").rows()
            return sorted((start, (end - start) * 10 / STEP) for start, end in spans)
        if self.kind == "failures":
            return merge_failures(rows)[0].select("time", "downtime_hours").rows()
        return merge_readings(rows.select("time", "wind_speed_ms")).rows.rows()


@pytest.mark.parametrize("kind", FORMS)
@pytest.mark.parametrize(
    "examples", [pytest.param(8, marks=pytest.mark.slow), pytest.param(30, marks=pytest.mark.soak)]
)
def test_no_row_is_lost_or_doubled(kind, examples):
    effort = settings(max_examples=examples, stateful_step_count=30, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Exports(kind), settings=effort)
