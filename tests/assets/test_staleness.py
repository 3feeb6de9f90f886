"""What gets built again, and that every road leads to the same tables."""

import random
import shutil
from dataclasses import replace

import polars as pl
import pytest

from turbine_dag.assets.building.build import SchemaError, build
from turbine_dag.assets.building.farm_graph import built_in_graph, state_of
from turbine_dag.assets.step import Output
from turbine_dag.farm.folder import Farm
from turbine_dag.lake.names import Partition
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.tables import DAILY_AGGREGATES, FAILURES, RAW_SCADA, STOPPAGES, VALID_SCADA

pytestmark = pytest.mark.slow

SPINE = "daily_aggregates", "fault_labels", "control_charts", "weather"


@pytest.fixture(scope="module")
def built(tmp_path_factory, make_farm, build_farm):
    folder = make_farm(tmp_path_factory.mktemp("built"), turbines=2, days=70, seed=1)
    build_farm(folder, *SPINE)
    return folder


@pytest.fixture
def farm(built, tmp_path):
    """A copy, with new times on every file: a farm must survive being moved that way."""
    return shutil.copytree(built, tmp_path / "moved", copy_function=shutil.copy)


def add_setting(farm, text):
    (farm / "farm.toml").write_text(f"{text}\n{(farm / 'farm.toml').read_text()}")


def test_a_moved_farm_has_nothing_to_rebuild(farm, build_farm):
    assert build_farm(farm, *SPINE).keys() <= {"source_files"}
    assert build_farm(farm, *SPINE) == {}


def test_a_new_file_rebuilds_only_the_partition_that_it_touches(farm, build_farm):
    (farm / "scada" / "z.csv").write_text("turbine,time,power_kw\nT02,2021-02-15T00:00:00Z,123\n")
    done = build_farm(farm, *SPINE)
    assert "fault_labels" not in done
    assert done["raw_scada"] == done["daily_aggregates"] == [Partition("T02", "2021-02")]
    # Later months are judged by this one, and earlier ones never.
    assert min(partition.month for partition in done["operating_states"]) == "2021-02"


def test_a_higher_rating_rebuilds_only_the_months_whose_spikes_it_admits(
    tmp_path, make_farm, build_farm
):
    def export(month, *powers):
        lines = (f"T1,2021-{month}-15T0{n // 6}:{n % 6}0Z,{p},14.{n}" for n, p in enumerate(powers))
        text = "\n".join(["turbine,time,power_kw,wind_speed_ms", *lines])
        (farm / "scada" / f"{month}.csv").write_text(text + "\n")

    farm = make_farm(tmp_path)
    export("01", *[2000] * 12, 3200)
    export("03", *[2000] * 12, 9000)
    export("05", 2000, 2000)
    build_farm(farm, "raw_scada")
    assert Farm.open(farm).lake.read(VALID_SCADA)["power_kw"].max() == 2000
    export("05", *[2020] * 12)
    rebuilt = build_farm(farm, "raw_scada")["raw_scada"]
    assert [partition.month for partition in rebuilt] == ["2021-01", "2021-05"]
    assert Farm.open(farm).lake.read(VALID_SCADA)["power_kw"].max() == 3200


@pytest.mark.parametrize(
    ("setting", "rebuilt"),
    [
        ("[control_charts]\nrecent_days = 5", {"control_charts"}),
        ("[events]\nburst_minutes = 600", {"events", "stoppages"}),
        ('[farm]\nname = "Renamed"', set()),
    ],
)
def test_a_setting_outdates_only_what_depends_on_it(farm, build_farm, setting, rebuilt):
    build_farm(farm, *SPINE)
    add_setting(farm, setting)
    assert build_farm(farm, *SPINE).keys() - {"fault_labels"} == rebuilt


def test_a_model_is_retrained_for_settings_upstream_but_not_for_data(farm, build_farm):
    def recipe():
        state = state_of(Farm.open(farm))
        (fingerprint,) = state.fingerprints(built_in_graph().producer("event_rules")).values()
        return fingerprint.partition(":")[0]

    before = recipe()
    (farm / "events" / "z.csv").write_text(
        "turbine,start_time,message\nT02,2021-02-15T00:00:00Z,Trip\n"
    )
    assert "events" in build_farm(farm, "stoppages")
    assert recipe() == before
    add_setting(farm, "[events]\nburst_minutes = 1")
    assert recipe() != before


def test_any_damaged_or_missing_file_is_rebuilt(farm, built, build_farm, assert_same_tables):
    files = sorted(path for path in (farm / "lake").rglob("*.*") if path.name != "format.json")
    for number, path in enumerate(random.Random(0).sample(files, 12)):
        path.write_bytes(path.read_bytes()[:-9]) if number % 3 else path.unlink()
    build_farm(farm, *SPINE)
    assert_same_tables(farm, built)


def test_a_renamed_turbine_leaves_no_partitions_behind(farm, build_farm):
    add_setting(farm, '[farm]\nturbine_names = { T02 = "North" }')
    build_farm(farm, *SPINE)
    for table in RAW_SCADA, DAILY_AGGREGATES:
        assert set(Farm.open(farm).lake.read(table)["turbine"]) == {"T01", "North"}


def run_instead(farm, table, compute):
    step = built_in_graph().producer(table)
    compute.__name__ = step.name
    state = state_of(Farm.open(farm))
    build(state, replace(step, compute=compute), state.fingerprints(step))


def test_a_table_that_breaks_its_schema_is_not_written(farm):
    before = Farm.open(farm).lake.read(STOPPAGES)
    with pytest.raises(SchemaError, match="hours"):
        run_instead(farm, STOPPAGES, lambda _: Output({STOPPAGES: before.with_columns(hours=-1.0)}))
    assert Farm.open(farm).lake.read(STOPPAGES).equals(before)


def test_a_step_cannot_read_what_it_did_not_declare(farm):
    with pytest.raises(AssertionError, match="does not declare failures"):
        run_instead(farm, STOPPAGES, lambda given: given.read(FAILURES))


@pytest.mark.soak
def test_day_by_day_out_of_order_and_corrected_equals_one_build(
    tmp_path, make_farm, build_farm, assert_same_tables
):
    simulated = simulate_farm(turbines=3, days=250, seed=5)
    day = pl.col("time").dt.date()
    last_days = simulated.scada.select(day.unique().sort()).to_series()[-9:].to_list()
    files = {}
    for kind in "scada", "events", "failures", "weather":
        frame = getattr(simulated, kind)
        day = pl.col("start_time" if kind == "events" else "time").dt.date()
        files[f"{kind}/history.csv"] = frame.filter(day < last_days[0])
        if kind in ("scada", "events"):
            files |= {f"{kind}/{date}.csv": frame.filter(day == date) for date in last_days}

    def drop(farm, names):
        for name in names:
            files[name].write_csv(farm / name)

    stepwise = make_farm(tmp_path / "stepwise")
    drop(stepwise, [name for name in files if "history" in name])
    build_farm(stepwise)
    at_once = shutil.copytree(stepwise, tmp_path / "at_once")
    drop(at_once, files)
    # Only the stored models carry over; every table that follows from data is made afresh.
    for step in built_in_graph().steps:
        if not step.trains:
            Farm.open(at_once).lake.receipts.expire(step.name)
    build_farm(at_once)

    wrong = f"scada/{last_days[2]}.csv"
    files[wrong].with_columns(pl.col("gearbox_bearing_temp_c") + 30).write_csv(stepwise / wrong)
    build_farm(stepwise)
    for date in random.Random(1).sample(last_days, len(last_days)):
        drop(stepwise, [f"scada/{date}.csv", f"events/{date}.csv"])
        build_farm(stepwise)
    assert_same_tables(stepwise, at_once)
