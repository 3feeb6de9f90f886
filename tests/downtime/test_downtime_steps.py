import re
from datetime import UTC, datetime

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.farm.folder import Farm
from turbine_dag.lake.store import Lake
from turbine_dag.operation.states import operating_states
from turbine_dag.report.data import ReportData
from turbine_dag.report.headlines import log_against_scada
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.tables import OPERATING_STATES, VALID_SCADA

ASSETS = "fault_labels", "log_alignment"


def export(farm, folder, name, start, end):
    start, end = (datetime(2021, *day, tzinfo=UTC) for day in (start, end))
    for kind, rows, time in ("scada", farm.scada, "time"), ("events", farm.events, "start_time"):
        part = rows.filter(pl.col(time).is_between(start, end, "left"))
        part.write_csv(folder / kind / f"{name}.csv", datetime_format="%FT%TZ")


@pytest.mark.slow
def test_a_new_day_costs_its_month_and_gives_what_all_at_once_does(
    tmp_path, make_farm, build_farm, assert_same_tables
):
    farm = simulate_farm(2, 100)
    whole, daily = make_farm(tmp_path / "whole"), make_farm(tmp_path / "daily")
    for name, start, end in ("a", (1, 1), (2, 20)), ("b", (2, 20), (4, 8)), ("c", (4, 8), (4, 9)):
        export(farm, whole, name, start, end)
        export(farm, daily, name, start, end)
        rebuilt = build_farm(daily, *ASSETS)
    assert {partition.month for partition in rebuilt["operating_states"]} == {"2021-04"}

    build_farm(whole, *ASSETS)
    assert_same_tables(whole, daily, skip=["aligned_months", "reference_versions"])
    lake = Lake(whole / "lake")
    assert_frame_equal(lake.read(OPERATING_STATES), operating_states(lake.read(VALID_SCADA)))


@pytest.mark.slow
def test_a_log_in_local_time_is_named_in_the_summary_and_its_setting_mends_it(
    tmp_path, make_farm, build_farm
):
    plant = ["clock_offset", "sudden_fault", "buildup_fault"]
    folder = make_farm(tmp_path, turbines=2, days=59, plant=plant)
    for path in (folder / "events").iterdir():
        path.write_text(re.sub(r"(?<=\d)Z", "", path.read_text()))

    def notes():
        build_farm(folder, "stoppages", "log_alignment")
        farm = Farm.open(folder)
        return log_against_scada(ReportData(farm.lake.scan, farm.sections))

    setting = re.search(r"the log is in local time, set `(.*?)`", notes()[0])[1]
    toml = folder / "farm.toml"
    toml.write_text(toml.read_text().replace('path = "events"', f'path = "events"\n{setting}'))
    assert notes() == []
