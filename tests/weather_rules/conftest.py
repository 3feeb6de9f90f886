import pytest

from turbine_dag.events.classify import classify_events
from turbine_dag.events.coverage import find_log_coverage
from turbine_dag.events.stoppages import find_stoppages
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.weather_rules.rules import mine_weather_rules
from turbine_dag.weather_rules.settings import WeatherRuleSettings


@pytest.fixture(scope="session")
def simulated():
    """Makes a simulated farm, as the arguments of `mine_weather_rules`."""

    def make(turbines, days, seed, plant):
        farm = simulate_farm(turbines, days, seed, plant=plant, dirty=False)
        coverage = find_log_coverage(farm.events)
        return {
            "failures": farm.failures,
            "stoppages": find_stoppages(classify_events(farm.events), coverage),
            "coverage": coverage,
            "scada": farm.scada.partition_by("turbine"),
            "weather": farm.weather,
            "settings": WeatherRuleSettings(),
            "farm": FarmSettings(),
        }

    return make


@pytest.fixture(scope="session")
def planted(simulated):
    return simulated(6, 730, 0, ["weather_failure", "random_failure"])


@pytest.fixture(scope="session")
def mined(planted):
    return mine_weather_rules(**planted)
