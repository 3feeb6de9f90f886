from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

from turbine_dag.errors import MissingDataError
from turbine_dag.lake.store import Lake
from turbine_dag.stationarity.checks import check_farm
from turbine_dag.stationarity.features import stationary_features
from turbine_dag.stationarity.settings import StationaritySettings
from turbine_dag.stationarity.tables import STATIONARITY_TESTS, STATIONARY_FEATURES
from turbine_dag.tables import STEP

START = datetime(2021, 1, 29, tzinfo=UTC)
NOISE = np.random.default_rng(0).normal(size=1500)


def scada(step=STEP, **signals):
    time = START + pl.int_range(pl.len()) * pl.lit(step)
    return pl.DataFrame(signals).with_columns(turbine=pl.lit("A"), time=time)


@pytest.mark.parametrize("step", [STEP, 12 * STEP])
def test_each_signal_is_differenced_until_it_passes_and_never_across_a_gap(step):
    rows = scada(step, calm=NOISE, walk=NOISE.cumsum(), curve=NOISE.cumsum().cumsum(), flat=0.0)
    tests, signals = check_farm([rows], StationaritySettings(days=200))
    assert signals["feature"].to_list() == ["calm", "curve_change_of_change", "walk_change"]
    assert tests["is_stationary"].to_list() == [True, True, None, True]
    made = stationary_features(rows.filter(pl.int_range(pl.len()) != 10), signals)
    assert made["walk_change"].is_null().arg_true().to_list() == [0, 10]
    assert made["curve_change_of_change"][12:].to_numpy() == pytest.approx(NOISE[13:], abs=1e-6)


def test_the_flag_is_tested_but_kept_and_the_rule_is_a_setting():
    slow = lfilter([1], [1, -0.9], NOISE) + np.linspace(0, 4, 1500)
    rows = scada(slow=slow, is_fault=np.arange(1500) > 900)
    tests, both = check_farm([rows], StationaritySettings())
    assert tests.select("differences", "is_stationary").row(0) == (0, False)
    assert both["feature"].to_list() == ["slow_change"]
    assert check_farm([rows], StationaritySettings(rule="adf"))[1]["feature"].to_list() == ["slow"]


def test_too_few_rows_are_a_reason_to_wait():
    with pytest.raises(MissingDataError, match="50 unbroken rows"):
        check_farm([scada(calm=NOISE[:20])], StationaritySettings())


@pytest.mark.slow
def test_a_farm_without_a_log_has_tests_and_features(tmp_path, make_farm, build_farm):
    farm = make_farm(tmp_path)
    scada(gearbox_oil_temp_c=50 + NOISE.cumsum() / 5).write_parquet(farm / "scada" / "A.parquet")
    build_farm(farm, STATIONARY_FEATURES)
    lake = Lake(farm / "lake")
    assert lake.read(STATIONARITY_TESTS)["signal"].to_list() == ["gearbox_oil_temp_c"]
    changes = lake.read(STATIONARY_FEATURES)["gearbox_oil_temp_c_change"]
    assert changes[1:].to_numpy() == pytest.approx(NOISE[1:] / 5, abs=1e-4)
