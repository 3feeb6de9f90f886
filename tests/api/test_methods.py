"""One call for each method, on plain frames."""

import subprocess
import sys

import polars as pl
import pytest

import turbine_dag as td
from turbine_dag.simulator.farm import simulate_farm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def farm():
    return simulate_farm(1, 365, plant=["bearing_wear"], dirty=False)


def test_importing_the_package_loads_nothing_heavy():
    script = "import sys, turbine_dag; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"polars", "pydantic", "dagster", "duckdb", "numpy"}.isdisjoint(loaded)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scada": "exports.csv"}, "`scada` is a str. Give a Polars or pandas DataFrame"),
        ({"min_exces_c": 3}, "no setting `min_exces_c`"),
        ({"train_until": "June"}, "YYYY-MM-DD"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(td.InputError, match=message):
        td.find_alerts(**{"scada": pl.DataFrame()} | arguments)


@pytest.mark.slow
def test_errors_speak_of_frames_not_of_files(farm):
    with pytest.raises(td.InputError, match=r"^`scada`: .* rename the column itself"):
        td.find_alerts(farm.scada.head(9).drop("turbine"))
    with pytest.raises(td.MissingDataError, match="Pass `scada`"):
        td.find_alerts(farm.scada.clear())


@pytest.mark.slow
def test_pandas_frames_give_the_planted_alert_and_what_was_assumed(farm):
    scada = farm.scada.to_pandas().set_index("time").tz_localize(None).rename_axis(None)
    found = td.find_alerts(scada, failures=farm.failures.to_pandas())
    assert "generator_bearing" in found["alerts"]["component"]
    assert found["model_scores"]["events"].max() == farm.failures.height
    assert found["input_notes"]["note"].str.contains("UTC").any()


@pytest.mark.soak
def test_settings_reach_the_method(farm):
    assert td.find_alerts(farm.scada, min_excess_c=90)["alerts"].filter(view="own_past").is_empty()


@pytest.mark.soak
def test_each_paper_gives_its_tables():
    farm = simulate_farm(4, 500, dirty=False)
    assert td.diagnose(farm.scada, farm.events)["tree_rules"].height
    assert td.forecast_faults(farm.scada, farm.events)["fault_risk"].height == 4
    stops = td.forecast_long_stops(farm.events.to_pandas(), class_limits_hours=[1, 5, 10])
    assert stops["event_rules"].height and stops["long_stop_risk"].height
    rules = td.find_weather_rules(farm.weather, events=farm.events, source="stoppages")
    assert rules["weather_rules"].height
    with pytest.raises(td.MissingDataError, match="999 are needed"):
        td.forecast_faults(farm.scada, farm.events, min_training_faults=999)
