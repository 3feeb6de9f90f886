from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest

from turbine_dag.quality.flags import rated_power, valid_values
from turbine_dag.quality.screening import screen_months
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.tables import STEP


def scada(rows=400, start=datetime(2020, 1, 10, tzinfo=UTC), **signals):
    wobble = np.random.default_rng(0).random(rows)
    columns = {"wind_speed_ms": 8 + wobble, "power_kw": 900 + wobble} | signals
    return pl.DataFrame(
        {name: np.broadcast_to(v, rows).astype(float) for name, v in columns.items()}
    ).with_columns(
        turbine=pl.lit("T1"), time=pl.datetime_range(start, start + (rows - 1) * STEP, STEP)
    )


def stuck(first, last, rows=400):
    values = 50 + np.random.default_rng(1).random(rows)
    values[first:last] = 55.5
    return values


def left_out(frame, name, **options):
    return valid_values(frame, **options)[name].is_null().arg_true().to_list()


def test_a_frozen_run_is_flagged_whole_and_a_short_one_not_at_all():
    assert left_out(scada(gearbox_oil_temp_c=stuck(10, 200)), "gearbox_oil_temp_c") == list(
        range(10, 200)
    )
    assert left_out(scada(gearbox_oil_temp_c=stuck(10, 100)), "gearbox_oil_temp_c") == []


def test_without_hindsight_no_flag_depends_on_a_later_row():
    frame = scada(gearbox_oil_temp_c=stuck(10, 200))
    assert left_out(frame, "gearbox_oil_temp_c", hindsight=False) == list(range(154, 200))
    assert left_out(frame.head(170), "gearbox_oil_temp_c", hindsight=False) == list(range(154, 170))


@pytest.mark.parametrize("hindsight", [True, False])
def test_whole_number_wind_may_hold_for_longer(hindsight):
    def held(rows, **options):
        wind = [6, 7, *[8] * rows, 9, 10]
        return left_out(
            scada(rows + 4, wind_speed_ms=wind), "wind_speed_ms", hindsight=hindsight, **options
        )

    assert held(30) == []
    assert held(70)[-1] == 71
    assert held(30, settings=QualitySettings(frozen_hours={"wind_speed_ms": 1}))[-1] == 31


@pytest.mark.parametrize("hindsight", [True, False])
def test_a_resolution_is_a_turbines_own_in_each_month(hindsight):
    wind = 8 + 3 * np.random.default_rng(2).random(288)
    wind[50:70] = wind[200:220] = 9
    start = datetime(2020, 1, 31, tzinfo=UTC)
    refitted = scada(288, start, wind_speed_ms=[*wind[:144].round(), *wind[144:]])
    fine = scada(288, start, wind_speed_ms=wind).with_columns(turbine=pl.lit("T2"))
    rows = left_out(pl.concat([refitted, fine]), "wind_speed_ms", hindsight=hindsight)
    assert [row in rows for row in (69, 219, 288 + 69, 288 + 219)] == [False, True, True, True]


def test_steady_values_are_excused_in_a_calm():
    frame = scada(wind_speed_ms=0.5, power_kw=-3.2, gearbox_oil_temp_c=20)
    assert valid_values(frame).null_count().sum_horizontal().item() == 0


def test_a_frozen_anemometer_is_not_excused_while_the_turbine_produces():
    assert len(left_out(scada(wind_speed_ms=2.5), "wind_speed_ms")) == 400


def test_curtailment_is_not_a_frozen_sensor():
    assert left_out(scada(power_kw=1200), "power_kw") == []
    assert len(left_out(scada(power_kw=1203.7), "power_kw")) == 400


def test_an_outage_filled_with_the_last_row_is_flagged_at_once():
    frame = scada(a=stuck(0, 0), b=stuck(0, 0), c=stuck(0, 0))
    filled = frame.with_columns(pl.exclude("time").gather([*range(50), 49, 49, *range(52, 400)]))
    assert left_out(filled, "a") == [50, 51]


def test_a_sentinel_that_is_a_plausible_value_is_believed():
    frame = scada(rows=3, power_kw=[999, -9999, 9999], unknown=[999, -9999, np.inf])
    assert left_out(frame, "power_kw", rated_power_kw=2000) == [1, 2]
    assert left_out(frame, "unknown") == [1, 2]


def test_spikes_do_not_set_the_rating_and_are_flagged_by_it():
    power = np.where(np.arange(400) % 10 == 0, 8000, 2000)
    frame = scada(wind_speed_ms=stuck(0, 0) - 35, power_kw=power)
    assert frame.select(rated_power()).item() == 2000
    assert left_out(frame, "power_kw", rated_power_kw=2000) == list(range(0, 400, 10))


def test_a_users_range_replaces_the_registrys():
    settings = QualitySettings(ranges={"power_kw": (0, 500)})
    assert len(left_out(scada(), "power_kw", settings=settings)) == 400


def test_a_run_across_a_months_end_is_seen_from_both_sides():
    frame = scada(start=datetime(2020, 1, 31, tzinfo=UTC), gearbox_oil_temp_c=stuck(44, 244))
    recorded = frame["time"][0], frame["time"][-1] + STEP
    for month in "2020-01", "2020-02":
        findings = screen_months(frame, [month], recorded, QualitySettings()).findings
        assert findings.rows() == [(month, "gearbox_oil_temp_c", "frozen", 100)]


def test_missing_rows_count_as_a_gap_only_when_long():
    frame = scada().filter(~pl.int_range(400).is_in([5, *range(100, 112)]))
    recorded = frame["time"][0], frame["time"][-1] + STEP
    screened = screen_months(frame, ["2020-01"], recorded, QualitySettings())
    found = screened.findings.select("check_name", "rows")
    assert found.rows() == [("coverage", 13), ("gaps", 12)]


@pytest.mark.parametrize("dirty", [True, False])
def test_values_are_flagged_only_where_the_simulator_spoilt_them(dirty):
    farm = simulate_farm(turbines=2, days=200, seed=3, plant=[], dirty=dirty)
    raw = farm.scada.unique(["turbine", "time"])
    flagged = (
        (valid_values(raw, rated_power_kw=2000).null_count() - raw.null_count())
        .sum_horizontal()
        .item()
    )
    assert flagged > 144 if dirty else flagged == 0
