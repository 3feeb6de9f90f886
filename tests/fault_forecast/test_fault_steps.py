"""The steps on a farm's folder, from exports to report."""

import subprocess
import sys
from dataclasses import replace

import polars as pl
import pytest

from turbine_dag.assets.lineage.fault_forecast import FAULT_MODELS
from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.fault_forecast.tables import FAULT_FORECAST_SCORES, FAULT_RISK, FAULT_STATIONARITY
from turbine_dag.lake.store import Lake
from turbine_dag.modelling import store
from turbine_dag.modelling.networks import has_keras

pytestmark = pytest.mark.slow

SETTINGS = "[fault_forecast]\nwindow_hours = 1\nmin_test_faults = 3\n"


@pytest.fixture(autouse=True)
def _small_budget(monkeypatch):
    small = {"study_turbines": 1, "training_rows": 450, "scored_rows": 3_000, "candidates": 1}
    monkeypatch.setitem(BUDGETS, "quick", replace(BUDGETS["quick"], **small))


@pytest.mark.soak
def test_a_stored_forecaster_scores_alike_in_a_new_process_and_is_retrained_for_the_extra(
    tmp_path, make_farm, build_farm, monkeypatch
):
    farm = make_farm(tmp_path, SETTINGS, turbines=3, days=100, seed=0)
    lake, version = Lake(farm / "lake"), store._version
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "keras", None)
        patch.setattr(
            store, "_version", lambda name: "absent" if name == "keras" else version(name)
        )
        build_farm(farm, FAULT_RISK)
        assert build_farm(farm, FAULT_RISK) == {}
    assert lake.read(FAULT_FORECAST_SCORES)["model"].n_unique() == 4
    if not has_keras():
        pytest.skip("no `deep` extra")

    assert FAULT_MODELS.load(farm / "models") is None
    rebuilt = build_farm(farm, FAULT_RISK)
    assert set(rebuilt) == {"fault_models", "fault_forecast_scores", "fault_risk"}
    assert lake.read(FAULT_FORECAST_SCORES).n_unique(["model", "protocol"]) == 17

    script = """
import pathlib, sys
from turbine_dag.assets.given import Given
from turbine_dag.assets.staleness.state import FarmState
from turbine_dag.assets.building.farm_graph import state_of
from turbine_dag.assets.lineage.fault_forecast import FAULT_RISK, fault_risk
from turbine_dag.farm.folder import Farm
given = Given(state_of(Farm.open(pathlib.Path.cwd())), fault_risk)
fault_risk.compute(given).assets[FAULT_RISK].write_parquet("risk.parquet")
assert "keras" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=farm, check=True)
    risk = pl.read_parquet(farm / "risk.parquet")
    assert risk["probability"].count() and risk.equals(lake.read(FAULT_RISK))


def test_on_edp_too_few_faults_give_reasons_in_place_of_scores(
    tmp_path, real_data, build_farm, monkeypatch
):
    monkeypatch.setitem(sys.modules, "keras", None)
    sources = {"scada": "scada/*_complete.parquet", "events": "wind-farm-1-logs-testing.csv"}
    (tmp_path / "farm.toml").write_text(
        SETTINGS.replace("= 3", "= 5")
        + "".join(
            f"[[source]]\nkind = '{kind}'\npath = '{real_data / 'edp' / path}'\n"
            for kind, path in sources.items()
        )
    )
    build_farm(tmp_path, FAULT_RISK)
    lake = Lake(tmp_path / "lake")
    scores = lake.read(FAULT_FORECAST_SCORES)
    assert scores.select("protocol", "value").rows() == [("forward", None), ("paper", None)]
    assert scores["note"].str.starts_with("Too few faults").all()
    assert lake.read(FAULT_STATIONARITY)["adf_p"].count() > 10
    assert lake.read(FAULT_RISK).is_empty()
