from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.errors import InputError
from turbine_dag.signals import COMPONENTS, registry
from turbine_dag.simulator import shared_causes
from turbine_dag.simulator.alarms import Alarm
from turbine_dag.simulator.clock import START
from turbine_dag.simulator.farm import ALL_KINDS, KINDS, simulate_farm
from turbine_dag.tables import CATEGORIES, STEP, STEPS_PER_DAY

pytestmark = pytest.mark.slow

HOUR = timedelta(hours=1)


@pytest.fixture(scope="module")
def farm():
    return simulate_farm(dirty=False)


@pytest.fixture(scope="module")
def healthy():
    return simulate_farm(plant=(), dirty=False)


def planted(farm, kind):
    cases = farm.truth.filter(kind=kind).to_dicts()
    assert cases
    return cases


def during(frame, case, start=None, end=None, column="time"):
    start, end = start or case["start_time"], end or case["end_time"]
    return frame.filter(pl.col(column).is_between(start, end, "left"), turbine=case["turbine"])


def excess(farm, healthy, case, start, end):
    """Mean degrees above the healthy twin, while both produce alike."""
    rows, twin = (during(each.scada, case, start, end) for each in (farm, healthy))
    alike = (rows["power_kw"] > 100) & (rows["power_kw"] == twin["power_kw"])
    return (rows[case["signal"]] - twin[case["signal"]]).filter(alike).median()


def test_alarms_have_distinct_codes_and_known_labels():
    assert len({alarm.code for alarm in Alarm}) == len(Alarm.__members__)
    assert {alarm.category for alarm in Alarm} <= set(CATEGORIES)
    assert {alarm.component for alarm in Alarm} <= set(COMPONENTS)


def test_clean_signals_are_registered_complete_and_plausible(farm):
    assert farm.scada.height == 6 * 730 * STEPS_PER_DAY
    signals = farm.scada.drop("turbine", "time")
    assert signals.width == 21
    for values in (*signals, *farm.weather.drop("time")):
        if limits := registry()[values.name].range:
            assert values.null_count() == 0
            assert values.is_between(*limits).all(), values.name


def test_weather_has_seasons_and_days(farm):
    def mean_temperature(when):
        return farm.weather.filter(when)["ambient_temp_c"].mean()

    month, hour = pl.col("time").dt.month(), pl.col("time").dt.hour()
    assert mean_temperature(month == 7) > mean_temperature(month == 1) + 8
    assert mean_temperature(hour == 14) > mean_temperature(hour == 2) + 3


def test_log_and_scada_agree_on_stops_unless_a_mismatch_is_planted():
    farm = simulate_farm(2, plant=set(KINDS) - {"stale_alarm", "unlogged_stop"}, dirty=False)
    stops = farm.events.filter(status="Stop").sort("turbine", "start_time")
    stops = stops.select(
        "turbine", "start_time", until=pl.col("end_time").cum_max().over("turbine")
    )

    def latest_stop_before(time):
        rows = farm.scada.with_columns(start_time=time)
        return rows.join_asof(stops, on="start_time", by="turbine", check_sortedness=False)

    row_end = pl.col("time") + STEP
    wholly_stopped = latest_stop_before(pl.col("time")).filter(row_end <= pl.col("until"))
    assert wholly_stopped["power_kw"].max() < 0
    idle = latest_stop_before(row_end).filter(pl.col("wind_speed_ms") > 5, pl.col("power_kw") < 0)
    assert (idle["until"] > idle["time"]).all(ignore_nulls=False)
    for service in farm.events.filter(code=Alarm.SERVICE.code).to_dicts():
        assert during(farm.scada, service)["maintenance_counter_h"].is_null().all()


def test_a_healthy_farm_has_routine_stops_and_nothing_planted(healthy):
    assert healthy.truth.is_empty()
    assert healthy.failures.is_empty()
    codes = set(healthy.events["code"])
    routine = (Alarm.SERVICE, Alarm.STORM, Alarm.GRID_LOSS, Alarm.CURTAILMENT, Alarm.CONVERTER_TRIP)
    assert {alarm.code for alarm in routine} <= codes
    assert (healthy.events["end_time"] - healthy.events["start_time"]).max() < 100 * HOUR


def test_bearings_drift_as_the_truth_says_until_repaired(farm, healthy):
    cases, week = planted(farm, "bearing_wear"), timedelta(days=7)
    assert {case["component"] for case in cases} == {"gearbox", "generator_bearing"}
    for case in cases:
        start, end = case["start_time"], case["end_time"]
        assert start >= START + timedelta(days=0.4 * 730)
        assert excess(farm, healthy, case, start - 2 * week, start) == pytest.approx(0, abs=0.1)
        at_the_end = excess(farm, healthy, case, end - 2 * week, end)
        assert 0.7 * case["size"] < at_the_end <= case["size"]
        if case["detail"] == "ends in failure":
            assert farm.failures.filter(turbine=case["turbine"], time=end).height == 1
            assert excess(farm, healthy, case, end, end + 3 * week) == pytest.approx(0, abs=0.1)
    assert max(case["end_time"] for case in cases) == START + timedelta(days=730)


def test_derating_is_hot_with_half_the_output(farm, healthy):
    for case in planted(farm, "derating"):
        rows, twin = (during(each.scada, case) for each in (farm, healthy))
        producing = (rows["power_kw"] > 200) & (twin["power_kw"] > 200)
        assert (rows["power_kw"] / twin["power_kw"]).filter(producing).median() < 0.55
        assert (rows[case["signal"]] - twin[case["signal"]]).filter(producing).median() > 10


def test_precursors_come_before_each_long_stop(farm):
    stops = planted(farm, "long_stop")
    assert len(stops) >= 30
    assert min(stop["size"] for stop in stops) > 100
    leads = planted(farm, "precursor")
    assert len(leads) == 2 * len(stops)
    for lead in leads:
        alarms = during(farm.events, lead, column="start_time").filter(code=lead["code"])
        assert alarms.height >= lead["size"] >= 4


def test_only_buildup_faults_show_before_they_trip(farm, healthy):
    warmth = farm.scada.select(
        "turbine", "time", degrees=pl.col("converter_temp_c") - healthy.scada["converter_temp_c"]
    )

    def last_row_before(kind, column):
        trips = farm.truth.filter(kind=kind)
        trips = trips.select("turbine", time=pl.col(column).dt.truncate(STEP) - STEP)
        assert trips.height > 100
        return trips.join(warmth, on=["turbine", "time"])["degrees"]

    assert last_row_before("buildup_fault", "end_time").quantile(0.05) > 8
    assert last_row_before("sudden_fault", "start_time").abs().quantile(0.9) < 0.5


def test_only_pitch_failures_follow_humidity(farm):
    failures = farm.failures.with_columns(pl.col("time").dt.truncate("1h"))
    failures = failures.join(farm.weather, on="time")
    is_humid = pl.col("relative_humidity_pct") > 88
    pitch = failures.filter(component="pitch")
    assert pitch["time"].dt.date().n_unique() >= 40
    assert pitch.select(is_humid.mean()).item() > 0.7
    assert failures.filter(pl.col("component") != "pitch").select(is_humid.mean()).item() < 0.35


def test_unlogged_stops_are_in_wind_and_in_no_line(farm):
    for case in planted(farm, "unlogged_stop"):
        rows = during(farm.scada, case, end=case["end_time"] - STEP)
        assert rows["power_kw"].max() < 0 < rows["wind_speed_ms"].min() - 4
        assert "Stop" not in during(farm.events, case, column="start_time")["status"]


def test_the_turbine_produces_under_a_stale_alarm(farm):
    for case in planted(farm, "stale_alarm"):
        assert during(farm.scada, case)["power_kw"].min() > 20
        line = farm.events.filter(turbine=case["turbine"], end_time=case["end_time"], status="Stop")
        assert line["start_time"].item() <= case["start_time"]


def test_overlapping_causes_share_a_stop_and_the_fault_has_the_overlap(farm):
    for case in planted(farm, "overlapping_causes"):
        lines = during(farm.events, case, column="start_time").filter(status="Stop")
        assert lines["start_time"][1] < lines["end_time"][0] < lines["end_time"][1]
        losses = during(farm.losses, case, column="start_time").filter(state="stopped")
        assert ", then ".join(losses["category"]) == case["detail"]
        span = "start_time", "end_time"
        fault = lines.filter(code=Alarm.YAW_SENSOR.code).select(span)
        assert_frame_equal(losses.filter(category="fault").select(span), fault)


def test_unlogged_curtailment_caps_power_below_the_set_point(farm):
    rows = pl.concat(during(farm.scada, case) for case in planted(farm, "unlogged_curtailment"))
    assert rows["power_kw"].max() < 0.65 * rows["power_setpoint_kw"].median()
    assert rows["wind_speed_ms"].median() > 11


def test_a_clock_offset_moves_every_line_alike_and_nothing_else():
    off, right = (simulate_farm(2, 20, plant=plant) for plant in (["clock_offset"], []))
    (minutes,) = {case["size"] for case in planted(off, "clock_offset")}
    moved = pl.col("start_time", "end_time") + timedelta(minutes=minutes)
    assert abs(minutes) >= 60
    assert_frame_equal(off.events, right.events.with_columns(moved))
    assert_frame_equal(off.scada, right.scada)


def test_true_losses_make_up_the_difference_from_the_healthy_twin(farm, healthy):
    made, twin_made = (each.scada["power_kw"].clip(0).sum() / 6 for each in (farm, healthy))
    lost, twin_lost = (each.losses["lost_kwh"].sum() for each in (farm, healthy))
    assert lost - twin_lost == pytest.approx(twin_made - made, rel=0.002)
    feathered_hours = (farm.scada["pitch_angle_deg"] > 44).sum() / 6
    stopped_hours = farm.losses.filter(state="stopped")["hours"].sum()
    assert stopped_hours == pytest.approx(feathered_hours, rel=0.01)
    assert set(healthy.losses["state"]) == {"stopped", "curtailed"}


def test_the_truth_accounts_for_all_dirt():
    dirty, clean = (simulate_farm(1, 365, plant=(), dirty=each) for each in (True, False))
    rows = dict(dirty.truth.group_by("kind").agg(pl.sum("size")).rows())
    distinct = dirty.scada.unique(maintain_order=True)
    assert dirty.scada.height - distinct.height == rows.pop("repeat")
    assert clean.scada.height - distinct.height == rows.pop("gap")
    assert set(rows) == {"frozen", "sentinel", "out_of_range", "spike", "empty"}
    kept = clean.scada.join(distinct, on="time", how="semi", maintain_order="left")
    changed = sum(values.ne_missing(kept[values.name]).sum() for values in distinct)
    # A frozen sensor is still right in its first row, and now and then by chance.
    assert 0 < sum(rows.values()) - changed < 10
    (frozen,) = planted(dirty, "frozen")
    assert during(dirty.scada, frozen)[frozen["signal"]].n_unique() == 1
    assert frozen["end_time"] - frozen["start_time"] > 24 * HOUR


@pytest.mark.parametrize("kind", [k for k in ALL_KINDS if k not in shared_causes.PLANTERS])
def test_a_kind_can_be_planted_alone(kind):
    truth = simulate_farm(6, 200, plant=[kind], dirty=False).truth
    assert set(truth["kind"]) - {"precursor"} == {kind}


@pytest.mark.parametrize(("turbines", "days"), [(1, 1), (2, 3), (1, 30), (7, 45)])
def test_any_size_works_and_stays_inside_its_period(turbines, days):
    for seed in range(3):
        small = simulate_farm(turbines, days, seed)
        assert small.scada["turbine"].n_unique() == small.events["turbine"].n_unique() == turbines
        for spans in (small.events, small.truth):
            assert (spans["start_time"] >= START).all()
            assert (spans["end_time"] >= spans["start_time"]).all()
            assert (spans["end_time"] <= START + timedelta(days=days)).all()


def test_the_seed_decides_the_farm():
    first, again, other = (simulate_farm(1, 5, seed).scada for seed in (3, 3, 4))
    assert_frame_equal(first, again, check_exact=True)
    assert not np.array_equal(first["power_kw"], other["power_kw"])


@pytest.mark.parametrize(
    "arguments", [{"turbines": 0}, {"days": 0}, {"seed": -1}, {"plant": ["x"]}]
)
def test_impossible_requests_are_refused(arguments):
    with pytest.raises(InputError):
        simulate_farm(**arguments)


def test_a_poor_cooler_shows_only_at_high_load():
    farm, twin = (simulate_farm(1, 120, plant=p, dirty=False).scada for p in (["poor_cooler"], []))
    load = pl.col("power_kw").rolling_mean(36)
    last = farm.select(load, extra=pl.col("gearbox_oil_temp_c") - twin["gearbox_oil_temp_c"])[
        -2000:
    ]
    assert last.filter(pl.col("power_kw") > 1800)["extra"].median() > 9
    assert last.filter(pl.col("power_kw") < 600)["extra"].median() < 0.3
