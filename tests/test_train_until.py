"""Nothing from `train_until` on changes any stored model, anywhere in the graph."""

import sys
from dataclasses import is_dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest

from turbine_dag.assets.building.farm_graph import built_in_graph
from turbine_dag.farm.folder import Farm
from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.long_stop import bins
from turbine_dag.long_stop.hybrid import Hybrid
from turbine_dag.long_stop.tables import EVENT_RULES
from turbine_dag.modelling.networks import Network
from turbine_dag.modelling.store import StoredModel
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.stationarity.tables import STATIONARY_SIGNALS
from turbine_dag.weather_rules.tables import WEATHER_RULES

pytestmark = pytest.mark.slow

CUT = datetime(2021, 8, 10, tzinfo=UTC)
SETTINGS = f"""
[farm]
train_until = {CUT.date()}
[fault_forecast]
window_hours = 1
[stationarity]
days = 5
[long_stop]
min_training_stops = 3
binned_days = 30
[weather_rules]
source = "stoppages"
max_items = 1
max_clusters = 2
"""
SIGNALS = "^(wind_speed|power|ambient|gearbox|generator_speed|rotor_speed|converter).*$"
MODELS = [a for step in built_in_graph().steps for a in step.writes if isinstance(a, StoredModel)]
LEARNT_TABLES = [EVENT_RULES, WEATHER_RULES, STATIONARY_SIGNALS]
TIME, START = pl.col("time"), pl.col("start_time")


def removed(exports):
    return {
        kind: rows.filter((START if kind == "events" else TIME) < CUT)
        for kind, rows in exports.items()
    }


def changed(exports):
    """A blank sensor, thrice the power, a new turbine, and a log that nothing can place."""
    past, is_past = removed(exports), TIME < CUT
    scada = exports["scada"].filter(~is_past)
    scada = scada.with_columns(
        pl.col("power_kw") * 3, cs.contains("gearbox") + 9, pl.col("ambient_temp_c") * None
    )
    minutes = pl.datetime_range(CUT, CUT + timedelta(days=9), "10m", eager=True)
    flood = pl.DataFrame(
        {"start_time": minutes, "turbine": "T01", "code": "77", "message": "Xyzzy"}
    )
    later = {
        "scada": [scada, scada.filter(turbine="T01").with_columns(turbine=pl.lit("T00"))],
        "events": [flood, flood.with_columns(turbine=pl.lit("T00"))],
        "failures": [exports["failures"].head(1).with_columns(time=CUT + timedelta(days=3))],
        "weather": [exports["weather"].filter(~is_past).with_columns(cs.float() * 0.5)],
    }
    return {kind: pl.concat([rows, *later[kind]], how="diagonal") for kind, rows in past.items()}


@pytest.fixture(scope="module")
def exports():
    plant = ["derating", "long_stop", "buildup_fault", "weather_failure"]
    farm = simulate_farm(3, 250, 1, plant=plant, dirty=False)
    is_spike = pl.int_range(pl.len()) % 200 == 0
    scada = farm.scada.select("turbine", "time", pl.col(SIGNALS)).with_columns(
        power_kw=pl.when(is_spike).then(4_500.0).otherwise("power_kw")
    )
    is_lost = START.is_between(CUT - timedelta(days=60), CUT - timedelta(days=56))
    events = farm.events.remove(is_lost, turbine="T01")
    return {"scada": scada, "events": events, "failures": farm.failures, "weather": farm.weather}


@pytest.fixture(scope="module")
def learn(tmp_path_factory, make_farm, build_farm):
    """Every stored model of a farm. The CNN is stood in for by the rows that it is given."""

    def learnt_from(exports):
        folder = make_farm(tmp_path_factory.mktemp("farm"), SETTINGS)
        for kind, rows in exports.items():
            rows.write_parquet(folder / kind / "all.parquet")
        small = {
            "training_rows": 300,
            "scored_rows": 1_500,
            "candidates": 1,
            "study_rows": 600,
            "tested_rows": 500,
        }
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(sys.modules, "keras", None)
            patch.setitem(BUDGETS, "quick", replace(BUDGETS["quick"], **small))
            patch.setattr(bins, "has_keras", lambda: True)
            patch.setattr(bins._Trial, "fit", training_rows)
            patch.setattr(bins._Trial, "scores", lambda *_: [])
            build_farm(folder, *MODELS, *LEARNT_TABLES)
        farm = Farm.open(folder)
        found = {
            (model.name, turbine): model.load(farm.models, turbine)
            for model in MODELS
            for turbine in ("", "T00", "T01", "T02", "T03")
        }
        tables = {(table.name, ""): farm.lake.read(table) for table in LEARNT_TABLES}
        return {key: plain(value) for key, value in (found | tables).items() if value is not None}

    return learnt_from


def training_rows(trial):
    days, network = trial._drawn()[0], Network(None, [], np.zeros((1, 2)), True)
    return {
        n: Hybrid(days.windows(), days.bins(n, trial.span), network, None) for n in trial._numbers()
    }


def plain(value):
    """Nested lists and dicts that compare by content."""
    if isinstance(value, pl.DataFrame | pl.Series):
        return str(value.write_json() if isinstance(value, pl.DataFrame) else value.to_list())
    if isinstance(value, np.ndarray):
        if value.dtype.names:
            return [plain(value[name]) for name in value.dtype.names]
        return plain(value.tolist()) if value.dtype == object else value.tobytes()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if is_dataclass(value) or type(value).__module__.startswith("sklearn"):
        return plain(value.__getstate__())
    return repr(value).partition(" at 0x")[0]


@pytest.fixture(scope="module")
def original(learn, exports):
    found = learn(exports)
    assert {name for name, _ in found} == {asset.name for asset in (*MODELS, *LEARNT_TABLES)}
    return found


@pytest.mark.parametrize("alter", [changed, pytest.param(removed, marks=pytest.mark.soak)])
def test_every_stored_model_is_the_same_whatever_comes_later(learn, exports, original, alter):
    again = learn(alter(exports))
    assert sorted(key for key in original | again if original.get(key) != again.get(key)) == []
