"""Builds the dbt project once, over a lake whose turbines each pose one problem."""

import json
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import duckdb
import polars as pl
import pytest
import yaml

from turbine_dag import tables
from turbine_dag.assets.lineage.marts import marts as marts_step
from turbine_dag.downtime.account import account_for_time
from turbine_dag.events.classify import classify_events
from turbine_dag.events.coverage import find_log_coverage
from turbine_dag.marts.settings import MartSettings
from turbine_dag.marts.tables import MARTS
from turbine_dag.operation.spans import state_spans
from turbine_dag.operation.states import operating_states
from turbine_dag.quality.daily import daily_means
from turbine_dag.simulator.farm import simulate_farm

PROJECT = Path(__file__).parents[2] / "dbt_project"
SOURCES = {table.name: table for table in marts_step.reads}
AWKWARD_PHRASE = "l'arrêt (50%) {{ 1 }}"


def at(month, day, hour=0, minute=0):
    return datetime(2021, month, day, hour, minute, tzinfo=UTC)


def dbt(folder, *arguments, warehouse=None):
    environment = {k: v for k, v in os.environ.items() if k != "TURBINE_DAG_WAREHOUSE"}
    environment["TZ"] = "Pacific/Auckland"
    if warehouse:
        environment["TURBINE_DAG_WAREHOUSE"] = str(warehouse)
    command = [Path(sys.executable).with_name("dbt"), *arguments]
    command += ["--project-dir", PROJECT, "--profiles-dir", PROJECT]
    command += ["--target-path", folder / "target", "--log-path", folder / "logs"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "WARNING" not in done.stdout


def build(folder, lake, *arguments):
    """Every mart, after a `dbt build` over these frames. The other sources are empty."""
    warehouse = folder / "warehouse.duckdb"
    with duckdb.connect(warehouse) as connection:
        connection.execute("create schema lake; create table lake.kept_months (month_start date)")
        for name, table in SOURCES.items():
            path = folder / f"{name}.parquet"
            table.conform(lake.get(name, table.empty())).write_parquet(path)
            connection.execute(f"create view lake.{name} as from '{path}'")
    dbt(folder, "build", *arguments, warehouse=warehouse)
    with duckdb.connect(warehouse, read_only=True) as connection:
        connection.execute("set TimeZone = 'UTC'")
        return {mart.name: connection.table(mart.name).pl() for mart in MARTS}


def accounted(scada, events, coverage):
    """The sources that follow from these."""
    states = operating_states(scada)
    account = account_for_time(events, coverage, state_spans(states))
    return {
        "operating_states": states,
        "daily_aggregates": daily_means(scada),
        "events": events,
        "log_coverage": coverage,
        "stoppages": account.stoppages,
        "downtime": account.downtime,
        "accounted_spans": account.accounted,
    }


def steady_scada(turbine, changes):
    """Two days of 600 kW at 8 m/s, but for each (start, end, wind, power) given."""
    rows = []
    for time in pl.datetime_range(at(1, 31), at(2, 2), "10m", closed="left", eager=True):
        changed = [values for start, end, *values in changes if start <= time < end]
        rows.append((turbine, time, *(changed[0] if changed else (8.0, 600.0))))
    return pl.DataFrame(rows, ["turbine", "time", "wind_speed_ms", "power_kw"], orient="row")


def alarm(turbine, start, end, code, category, component="other", is_stop=True, message=None):
    return {
        "turbine": turbine,
        "start_time": start,
        "end_time": end,
        "code": code,
        "message": message,
        "category": category,
        "component": component,
        "is_stop": is_stop,
        "is_warning": False,
        "is_restart": False,
    }


@pytest.fixture(scope="module")
def marts(tmp_path_factory):
    over_midnight = at(1, 31, 22), at(2, 1, 4)
    blind = at(2, 1, 10), at(2, 1, 12)
    curtailed = at(1, 31, 6), at(1, 31, 9)
    scada = pl.concat(
        [
            steady_scada(
                "both", [(*over_midnight, 8.0, -3.0), (*blind, None, 0.0), (*curtailed, 8.0, 200.0)]
            ),
            steady_scada("scada only", [(at(1, 31, 12), at(2, 1, 12), 8.0, 0.0)]),
            steady_scada("hourly", []).filter(pl.col("time").dt.minute() == 0),
            steady_scada("no wind", [(at(2, 1), at(2, 1, 12), 8.0, 0.0)]).with_columns(
                pl.col("time") + timedelta(days=60), wind_speed_ms=pl.lit(None, pl.Float64)
            ),
        ]
    )
    # In the blind hours no neighbour has a wind to lend.
    scada = scada.with_columns(
        pl.when(~pl.col("time").is_between(*blind, "left")).then("wind_speed_ms")
    )
    spans = [
        ("both", at(1, 31), at(2, 2)),
        ("unplaced", at(1, 1), at(1, 11)),
        ("log only", at(1, 1), at(1, 11)),
        ("log only", at(3, 1), at(3, 2)),
    ]
    findings = [("both", "2021-02", "wind_speed_ms", "frozen", 12)]
    findings += [("both", "2021-02", "*", "gaps", 99)]
    alarms = [
        alarm("both", *over_midnight, "G", "fault", "gearbox"),
        alarm("both", *blind, "S", "maintenance"),
        alarm("both", *curtailed, "C", "information", "other", False, AWKWARD_PHRASE.upper()),
        alarm("log only", at(1, 2, 0, 3), at(1, 2, 1, 3), "T", "standby"),
        alarm("log only", at(1, 2, 1, 3), at(1, 2, 12, 3), "G", "fault", "gearbox"),
        alarm("log only", at(1, 2, 12, 3), at(1, 2, 13, 3), "S", "suspended"),
        alarm("log only", at(1, 5), at(1, 7), "N", "grid"),
        alarm("log only", at(1, 8), at(1, 8), "Y", "fault", "yaw"),
        alarm("log only", at(3, 1), None, "G", "fault", "gearbox"),
        alarm("unplaced", at(1, 2), at(1, 3), "?", "unclassified", is_stop=False),
    ]
    coverage = pl.DataFrame(spans, tables.LOG_COVERAGE.dtypes, orient="row")
    lake = accounted(scada, tables.EVENTS.conform(pl.DataFrame(alarms)), coverage) | {
        "data_quality": pl.DataFrame(findings, tables.DATA_QUALITY.dtypes, orient="row"),
        "failures": pl.DataFrame({"turbine": "both", "time": at(2, 1), "component": "blades"}),
    }
    phrases = [*MartSettings().reduced_output_phrases, AWKWARD_PHRASE]
    variables = json.dumps({"reduced_output_phrases": phrases})
    return build(tmp_path_factory.mktemp("marts"), lake, "--vars", variables)


def row(frame, **where):
    return frame.filter(**where).row(0, named=True)


def test_dbt_defaults_are_the_settings_defaults():
    project = yaml.safe_load((PROJECT / "dbt_project.yml").read_text())
    assert project["vars"] == MartSettings().model_dump(mode="json")


def test_every_mart_model_has_a_table():
    models = {path.stem for path in (PROJECT / "models" / "marts").glob("*.sql")}
    assert models == {mart.name for mart in MARTS}


@pytest.mark.slow
class TestBuiltMarts:
    @pytest.mark.parametrize("mart", MARTS, ids=lambda mart: mart.name)
    def test_match_their_declarations(self, marts, mart):
        assert marts[mart.name].schema == mart.dtypes
        assert marts[mart.name].height > 0
        assert mart.violations(marts[mart.name]) == []

    def test_curve_comes_from_normal_running_with_or_without_a_log(self, marts):
        curve = marts["power_curve"].sort("turbine").select("turbine", "power_p10_kw", "rows")
        assert curve.rows() == [("both", 600, 222), ("hourly", 600, 276), ("scada only", 600, 144)]

    def test_loss_is_split_by_month_and_cause_and_never_guessed(self, marts):
        lost = marts["lost_energy"].filter(turbine="both").drop("turbine").sort("month", "category")
        assert lost.rows() == [
            ("2021-01", "fault", "gearbox", 2, 0, 0, 1200),
            ("2021-01", "requested", "other", 0, 3, 0, 1200),
            ("2021-02", "fault", "gearbox", 4, 0, 0, 2400),
            ("2021-02", "maintenance", "other", 2, 0, 2, None),
        ]

    def test_availability_rests_on_covered_time(self, marts):
        january = row(marts["availability"], turbine="both", month="2021-01")
        assert (january["covered_hours"], january["unknown_hours"]) == (24, 720)
        assert january["time_availability"] == pytest.approx(22 / 24)
        assert january["energy_availability"] == pytest.approx(12_000 / 14_400)

    def test_hourly_rows_give_a_whole_hours_energy(self, marts):
        january = row(marts["availability"], turbine="hourly", month="2021-01")
        assert (january["produced_kwh"], january["covered_produced_kwh"]) == (14_400, 14_400)
        assert (january["lost_kwh"], january["energy_availability"]) == (0, 1)

    def test_energy_availability_is_withheld_when_losses_are_unmeasured(self, marts):
        february = row(marts["availability"], turbine="both", month="2021-02")
        assert (february["time_availability"], february["energy_availability"]) == (0.75, None)

    def test_a_log_alone_gives_time_availability(self, marts):
        january = row(marts["availability"], turbine="log only", month="2021-01")
        assert january["time_availability"] == pytest.approx(179 / 240, abs=1e-6)
        assert january["technical_availability"] == pytest.approx(179 / 191, abs=1e-6)
        assert (january["standby_hours"], january["maintenance_hours"]) == (1, 1)
        assert (january["lost_kwh"], january["energy_availability"]) == (None, None)
        assert row(marts["availability"], turbine="log only", month="2021-03")["fault_hours"] == 24

    def test_scada_alone_gives_availability_and_losses(self, marts):
        january = row(marts["availability"], turbine="scada only", month="2021-01")
        assert (january["unexplained_hours"], january["lost_kwh"]) == (12, 7200)
        assert (january["technical_availability"], january["energy_availability"]) == (0.5, 0.5)

    @pytest.mark.parametrize("turbine", ["unplaced", "no wind"])
    def test_what_no_source_could_see_has_no_availability(self, marts, turbine):
        months = marts["availability"].filter(turbine=turbine)
        unknown = months.select("^.*_availability$", "lost_kwh")
        assert set(unknown.rows()) == {(None,) * 4}

    def test_causes_are_ranked_by_downtime(self, marts):
        causes = marts["stop_causes"].sort("rank")
        assert causes.select("root_code", "stops", "turbines", "hours", "lost_kwh").rows() == [
            ("N", 1, 1, 48, None),
            ("G", 3, 2, 41, 3600),
            ("(unexplained)", 1, 1, 22, 13_200),
            ("S", 1, 1, 2, None),
            ("S", 1, 1, 1, None),
            ("T", 1, 1, 1, None),
            ("Y", 1, 1, 0, None),
        ]
        assert causes["cumulative_share"][1] == pytest.approx(89 / 115)
        assert causes["last_time"][1] == at(3, 1)

    def test_reliability_counts_an_open_stop_but_does_not_time_its_repair(self, marts):
        gearbox = row(marts["component_reliability"], component="gearbox")
        assert gearbox["operating_hours"] == 48 + 264 - 93
        assert (gearbox["mtbf_hours"], gearbox["mttr_hours"]) == (73, 9)
        blades = row(marts["component_reliability"], component="blades")
        assert (blades["logged_failures"], blades["mtbf_hours"]) == (1, None)

    def test_coverage_shows_empty_months_and_flagged_values(self, marts):
        assert row(marts["data_coverage"], turbine="log only", month="2021-02")["log_share"] == 0
        february = row(marts["data_coverage"], turbine="both", month="2021-02")
        assert (february["expected_rows"], february["rows"]) == (28 * 144, 144)
        assert (february["complete_days"], february["flagged_values"]) == (1, 12)


@pytest.mark.slow
def test_planted_hours_and_energy_come_back_within_two_percent(tmp_path):
    farm = simulate_farm(3, 365, dirty=False)
    lake = accounted(farm.scada, classify_events(farm.events), find_log_coverage(farm.events))
    lost = build(tmp_path, lake, "--exclude-resource-type", "unit_test")["lost_energy"]

    def totals(rows, column):
        return dict(rows.group_by("category").agg(pl.sum(column)).filter(pl.col(column) > 0).rows())

    stops = farm.losses.filter(state="stopped")
    assert {"fault", "grid", "maintenance", "unexplained"} <= set(stops["category"])
    assert totals(lost, "stopped_hours") == pytest.approx(totals(stops, "hours"), rel=0.02)
    # A derating's alarm is a warning, and where a curtailment overlaps it, it takes both losses.
    held = {"information": "requested"}
    is_derated = pl.col("state") == "derated"
    truth = farm.losses.with_columns(
        category=pl.when(is_derated).then(pl.lit("requested")).otherwise("category")
    )
    found = totals(lost.with_columns(pl.col("category").replace(held)), "lost_kwh")
    assert found == pytest.approx(totals(truth, "lost_kwh"), rel=0.02)


@pytest.mark.slow
def test_an_empty_lake_gives_empty_marts(tmp_path):
    marts = build(tmp_path, {}, "--exclude-resource-type", "unit_test")
    for mart in MARTS:
        assert marts[mart.name].is_empty()
        assert marts[mart.name].schema == mart.dtypes


@pytest.mark.slow
def test_project_parses_without_a_warehouse_and_names_its_sources_assets(tmp_path):
    dbt(tmp_path, "parse")
    sources = json.loads((tmp_path / "target" / "manifest.json").read_text())["sources"].values()
    keys = {source["name"]: source["meta"]["dagster"]["asset_key"] for source in sources}
    assert keys == {name: [name] for name in SOURCES}
