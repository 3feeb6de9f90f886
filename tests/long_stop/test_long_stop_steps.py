"""The steps on a farm's folder."""

import shutil

import polars as pl
import pytest

from turbine_dag.lake.store import Lake
from turbine_dag.long_stop.tables import (
    EVENT_RULES,
    LONG_STOP_RISK,
    LONG_STOP_VERDICT,
    MAINTENANCE_PERIODS,
)

pytestmark = pytest.mark.slow


def test_without_a_log_the_counter_gives_the_same_long_stops(tmp_path, make_farm, build_farm):
    farm = make_farm(
        tmp_path, "[long_stop]\nmin_training_stops = 3\n", turbines=2, days=240, seed=0
    )
    shutil.rmtree(farm / "events")
    (farm / "events").mkdir()
    build_farm(farm, LONG_STOP_RISK)
    lake, truth = Lake(farm / "lake"), pl.read_csv(farm / "truth.csv")
    planted = truth.filter(pl.col("kind").str.ends_with("long_stop")).sort("turbine", "start_time")
    found = lake.read(MAINTENANCE_PERIODS).filter("is_long")
    assert found["hours"].to_list() == pytest.approx(planted["size"].to_list(), abs=0.4)
    assert lake.read(LONG_STOP_RISK).height == 2


def test_kelmarsh_has_no_precursor_and_no_skill(tmp_path, real_data, build_farm):
    log = real_data / "kelmarsh" / "status_2016_2021.csv.gz"
    source = f"[[source]]\nkind = 'events'\npath = '{log}'\n"
    lake = Lake(tmp_path / "lake")
    (tmp_path / "farm.toml").write_text(source)
    build_farm(tmp_path, LONG_STOP_RISK)
    assert 0 < lake.read(MAINTENANCE_PERIODS)["is_long"].sum() < 8
    assert lake.read(LONG_STOP_RISK).is_empty()

    (tmp_path / "farm.toml").write_text(source + "[long_stop]\nclass_limits_hours = [1, 5, 10]\n")
    build_farm(tmp_path, LONG_STOP_RISK)
    assert not lake.read(EVENT_RULES)["is_finding"].any()
    assert "does not beat" in lake.read(LONG_STOP_VERDICT)["verdict"][0]
    assert lake.read(LONG_STOP_RISK).height == 6
