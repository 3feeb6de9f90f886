from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from turbine_dag.tables import WEATHER
from turbine_dag.weather_rules.conditions import count_conditions
from turbine_dag.weather_rules.items import discretise
from turbine_dag.weather_rules.kmeans import voted_centroids
from turbine_dag.weather_rules.settings import WeatherRuleSettings
from turbine_dag.weather_rules.windows import Window, read_windows, relative_humidity

SETTINGS = WeatherRuleSettings()
NO_WEATHER = WEATHER.empty()
START = datetime(2021, 1, 1, tzinfo=UTC)
FAILURE = pl.DataFrame(
    {"case": 0, "is_control": False, "turbine": "T1", "time": [START + timedelta(40, minutes=5)]}
)
HOURS = (pl.col("time") - FAILURE["time"].dt.truncate("1h")[0]).dt.total_minutes() / 60


def series(step, **signals):
    times = pl.datetime_range(START, START + timedelta(days=50), step, eager=True)
    return pl.DataFrame({"time": times}).with_columns(turbine=pl.lit("T1"), **signals)


def windows(scada=(), weather=NO_WEATHER):
    found = read_windows(FAILURE, scada, weather, SETTINGS)
    return {w.parameter: (w.source, w.rows.select(w.variables).row(0, named=True)) for w in found}


def test_scada_wind_is_read_up_to_the_row_before_the_failure():
    source, wind = windows(
        [series("10m", wind_speed_ms=HOURS * 6)], series("1h", wind_speed_ms=7.0)
    )["wind"]
    assert source == "SCADA"
    assert list(wind.values()) == pytest.approx(range(-9, 0))
    assert (next(iter(wind)), list(wind)[-1]) == ("80 min before", "at failure")


def test_without_scada_the_weather_record_is_read_at_its_own_resolution():
    found = windows(weather=series("1h", wind_speed_ms=HOURS, ambient_temp_c=HOURS))
    assert found["wind"] == ("the weather record", {"1 h before": -1, "at failure": 0})
    assert list(found["temperature"][1].values()) == [-359.5, -719, 0, 0]
    assert "humidity" not in found


def test_humidity_comes_from_the_dew_point_if_need_be():
    humidity = windows(weather=series("1h", ambient_temp_c=20.0, dew_point_temp_c=9.3))["humidity"][
        1
    ]
    assert list(humidity.values()) == pytest.approx([50] * 11, abs=0.3)
    assert pl.select(relative_humidity(pl.lit(5.0), pl.lit(5.2))).item() == 100


def test_output_is_a_share_of_the_months_power_curve():
    power = pl.when(HOURS.is_between(-0.2, 0)).then(400.0).otherwise(1000.0)
    output = windows([series("10m", wind_speed_ms=9.0, power_kw=power)])["output"][1]
    assert output == {"10 min before": 100, "at failure": pytest.approx(40, abs=0.1)}


@pytest.mark.parametrize("k", [2, 4])
def test_the_vote_finds_how_many_clusters_there_are(k):
    points = np.random.default_rng(0).normal(10 * (np.arange(200) % k)[:, None], 1, (200, 3))
    assert voted_centroids(points, 6).mean(axis=1) == pytest.approx(10 * np.arange(k), abs=0.5)


def wind_window(rows):
    values = pl.DataFrame(rows, ["20 min before", "10 min before", "at failure"], orient="row")
    keys = values.with_row_index("case").select("case", is_control=False, time=START)
    return Window("wind", "SCADA", keys.hstack(values))


def test_each_method_names_its_items_in_physical_units():
    window = wind_window([(2.0, 2.0, 2.0), (12.0, 12.0, 12.0)] * 5)

    def last_item(method):
        return discretise(window, method, SETTINGS).items["item"][-1]

    assert last_item("bands") == "wind at failure is high (10 to 25 m/s)"
    assert last_item("kmeans_1d") == "wind at failure is 7 m/s or more"
    assert last_item("kmeans_multi") == "wind overall is about 12.0 m/s (cluster 2 of 2)"


@pytest.mark.parametrize("method", ["kmeans_1d", "kmeans_multi"])
def test_a_constant_reading_gives_no_items(method):
    assert discretise(wind_window([(5.0, 5.0, 5.0)] * 12), method, SETTINGS).items.is_empty()


def test_a_windows_course_follows_its_bands():
    window = wind_window([(4.0, 9.0, 5.0), (1.0, 5.0, 12.0), (12.0, 5.0, 5.0), (5.0, 12.0, 5.0)])
    cases = window.rows.select("case", component=pl.Series(list("abcd")))

    counted = count_conditions(discretise(window, "bands", SETTINGS).items, cases)

    courses = counted.filter(view="course").sort("component")["name"]
    assert courses.to_list() == ["steady", "rising", "falling", "alternating"]


def test_band_limits_must_rise():
    with pytest.raises(ValidationError, match="larger than the one before"):
        WeatherRuleSettings(wind_limits_ms=(3, 25, 10))
