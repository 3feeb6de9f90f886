from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.operation.neighbours import farm_wind, with_neighbours
from turbine_dag.operation.states import operating_states

FIRST = datetime(2024, 1, 20, tzinfo=UTC)
TIME, WIND, POWER = pl.col("time"), pl.col("wind_speed_ms"), pl.col("power_kw")


def during(day, hours, start_hour=0):
    start = FIRST + timedelta(days=day, hours=start_hour)
    return TIME.is_between(start, start + timedelta(hours=hours), "left")


def turbine(name="A", days=20, start_ms=3, minutes=10):
    """The wind sweeps from 1 to 17 m/s and back every 16 hours, and is 9 m/s on day 15."""
    hours = np.arange(0, days * 24, minutes / 60)
    wind = np.where(hours // 24 == 15, 9, 1 + 2 * np.abs(hours % 16 - 8))
    wind = wind + np.random.default_rng(0).normal(0, 0.1, len(hours))
    power = np.where(wind > start_ms, np.minimum(2000, 2000 * (wind / 12) ** 3), -5)
    times = [FIRST + timedelta(minutes=minutes * row) for row in range(len(hours))]
    return pl.DataFrame({"turbine": name, "time": times, "wind_speed_ms": wind, "power_kw": power})


def changed(scada, when, **values):
    return scada.with_columns(
        pl.when(when).then(value).otherwise(pl.col(name)).alias(name)
        for name, value in values.items()
    )


def states_in(scada, when, name="A"):
    return set(operating_states(scada).filter(when, turbine=name)["state"])


def test_a_healthy_turbine_only_produces_and_waits():
    assert states_in(turbine(), True) == {"producing", "waiting_for_wind"}


def test_a_turbine_that_starts_late_is_waiting_where_another_has_stopped():
    late = turbine(start_ms=5.2)
    assert states_in(late, True) == {"producing", "waiting_for_wind"}
    stopped = changed(turbine(), during(15, 3), wind_speed_ms=5.1, power_kw=-5)
    assert states_in(stopped, during(15, 3)) == {"stopped_in_wind"}


def test_a_storm_stop_lasts_until_the_wind_has_eased():
    scada = changed(turbine(), during(15, 3), power_kw=-5, wind_speed_ms=18)
    assert states_in(scada, during(15, 3)) == {"stopped_in_wind"}
    scada = changed(scada, during(15, 1), wind_speed_ms=25)
    assert states_in(scada, during(15, 3)) == {"stopped_by_storm"}


def test_missing_rows_are_no_data_and_never_a_longer_step():
    scada = turbine().remove(during(15, 24) & (TIME.dt.minute() != 0) & (TIME.dt.hour() < 12))
    scada = scada.remove(during(16, 13) & (TIME.dt.minute() + TIME.dt.hour() % 6 != 0))
    found = operating_states(scada)
    assert found.height == 20 * 144
    assert (found["state"] == "no_data").sum() == 20 * 144 - scada.height


def test_curtailment_shows_with_or_without_a_set_point_but_a_restart_does_not():
    scada = changed(turbine(), during(15, 4) | during(15, 1 / 6, 10), power_kw=400)
    assert states_in(scada, during(15, 4)) == {"curtailed"}
    assert states_in(scada, during(15, 20, 4)) == {"producing"}

    scada = changed(turbine().with_columns(power_setpoint_kw=2000.0), during(15, 4), power_kw=830)
    found = operating_states(changed(scada, during(15, 4), power_setpoint_kw=830))
    assert found.filter(state="curtailed")["is_at_set_point"].to_list() == [True] * 24


def test_a_set_point_that_follows_the_power_is_no_curtailment():
    scada = turbine().with_columns(power_setpoint_kw=POWER)
    assert "curtailed" not in states_in(scada, True)


def test_a_long_curtailment_does_not_become_the_curve():
    capped = during(3, 24 * 12)
    scada = changed(turbine(), capped, power_kw=POWER.clip(upper_bound=800))
    found = operating_states(scada).filter(capped, pl.col("wind_ms") > 13)
    assert set(found["state"]) == {"curtailed"}
    assert found["possible_kw"].min() == 2000


@pytest.mark.parametrize("reading", [None, 0.4, 6.0], ids=["missing", "dead", "low"])
def test_the_neighbours_wind_replaces_a_stopped_turbines_own(reading):
    own = changed(turbine(), during(15, 6), power_kw=-5, wind_speed_ms=reading)
    found = operating_states(pl.concat([own, turbine("B")])).filter(during(15, 6), turbine="A")
    assert set(found["state"]) == {"stopped_in_wind"}
    assert found["possible_kw"].mean() == pytest.approx(2000 * (9 / 12) ** 3, rel=0.02)


def test_a_small_bias_behind_a_stopped_rotor_is_learnt_from_earlier_stops():
    stops = during(2, 48) | during(15, 1)
    own = changed(turbine(), stops, power_kw=-5, wind_speed_ms=0.9 * WIND)
    found = operating_states(pl.concat([own, turbine("B")])).filter(during(15, 1), turbine="A")
    assert found["wind_ms"].mean() == pytest.approx(9, rel=0.02)


def test_a_wrong_anemometer_on_a_running_turbine_misleads_neither_it_nor_its_neighbour():
    scada = pl.concat([changed(turbine(), during(15, 24), wind_speed_ms=14), turbine("B")])
    found = operating_states(scada).filter(during(15, 24))
    assert set(found.select("turbine", "state", "is_neighbours_wind").rows()) == {
        ("A", "producing", True),
        ("B", "producing", False),
    }


def test_an_iced_anemometer_does_not_spoil_a_lone_turbines_curve():
    scada = changed(turbine(), during(2, 24 * 5), wind_speed_ms=WIND / 4)
    assert "curtailed" not in states_in(scada, True)


def test_an_idle_turbine_with_no_wind_to_go_by_has_no_state():
    assert states_in(turbine().drop("wind_speed_ms"), True) == {"producing", "no_data"}


def test_cold_air_carries_more_power():
    scada = turbine().with_columns(ambient_temp_c=15.0)
    scada = changed(scada, during(15, 6), power_kw=-5, ambient_temp_c=-13.8)
    possible = operating_states(scada).filter(during(15, 6))["possible_kw"].mean()
    assert possible == pytest.approx(2000 * (9 / 12) ** 3 / 0.9, rel=0.02)


@pytest.mark.parametrize("minutes", [15, 30, 60, 1440])
def test_energy_is_right_at_any_step(minutes):
    scada = turbine(minutes=minutes).with_columns(TIME.dt.truncate("10m"))
    scada = scada.with_columns(power_kw=500 + 400 * (pl.int_range(pl.len()) % 2))
    found = operating_states(scada)
    assert found.height == 20 * 144
    assert found["output_kw"].sum() / 6 == pytest.approx(scada["power_kw"].sum() * minutes / 60)


def test_later_data_changes_no_earlier_days_state():
    scada = changed(turbine(days=60), during(16, 24 * 44), power_kw=POWER * 0.5)
    early = during(0, 24 * 20)
    whole = operating_states(scada).filter(early)
    assert "curtailed" in whole["state"]
    assert_frame_equal(whole, operating_states(scada.filter(early)))


@pytest.mark.parametrize("winds", [[5, None], [4, 9], [4, 6, 9], [3, 4, 6, 9, None], [1, 1, 8, 8]])
def test_the_neighbours_wind_is_the_median_of_all_the_others(winds):
    rows = pl.DataFrame({"time": FIRST, "wind_speed_ms": winds, "ambient_temp_c": 1.0})
    others = [
        pl.Series(winds[:n] + winds[n + 1 :], dtype=float).median() for n in range(len(winds))
    ]
    assert with_neighbours(rows, farm_wind(rows))["neighbours_ms"].to_list() == others
