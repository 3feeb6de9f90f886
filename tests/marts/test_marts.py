"""Builds the dbt project once, over a lake whose turbines each pose one problem."""

import json
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from operator import attrgetter
from pathlib import Path

import duckdb
import polars as pl
import pytest
import yaml

from turbine_dag import tables
from turbine_dag.marts.settings import MartSettings
from turbine_dag.marts.tables import MARTS
from turbine_dag.simulator.alarms import Alarm
from turbine_dag.simulator.farm import simulate_farm

PROJECT = Path(__file__).parents[2] / "dbt_project"
SOURCES = {
    "valid_scada": tables.VALID_SCADA,
    "daily_aggregates": tables.DAILY_AGGREGATES,
    "data_quality": tables.DATA_QUALITY,
    "events": tables.EVENTS,
    "stoppages": tables.STOPPAGES,
    "log_coverage": tables.LOG_COVERAGE,
    "failures": tables.FAILURES,
}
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
    no_scada = tables.VALID_SCADA.empty().with_columns(wind_speed_ms=0.0, power_kw=0.0)
    lake = {"valid_scada": no_scada} | lake
    with duckdb.connect(warehouse) as connection:
        connection.execute("create schema lake")
        for name, table in SOURCES.items():
            path = folder / f"{name}.parquet"
            table.conform(lake.get(name, table.empty())).write_parquet(path)
            connection.execute(f"create view lake.{name} as from '{path}'")
    dbt(folder, "build", *arguments, warehouse=warehouse)
    with duckdb.connect(warehouse, read_only=True) as connection:
        connection.execute("set TimeZone = 'UTC'")
        return {mart.name: connection.table(mart.name).pl() for mart in MARTS}


def steady_scada(turbine, changes):
    """Two days of 600 kW at 8 m/s, but for each (start, end, wind, power) given."""
    rows = []
    for time in pl.datetime_range(at(1, 31), at(2, 2), "10m", closed="left", eager=True):
        changed = [values for start, end, *values in changes if start <= time < end]
        rows.append((turbine, time, *(changed[0] if changed else (8.0, 600.0))))
    return pl.DataFrame(rows, ["turbine", "time", "wind_speed_ms", "power_kw"], orient="row")


def stoppage(turbine, start, end, code, category, component, is_open=False):
    return {
        "turbine": turbine,
        "start_time": start,
        "end_time": end,
        "hours": (end - start) / timedelta(hours=1),
        "root_code": code,
        "root_message": f"Alarm {code}",
        "category": category,
        "component": component,
        "alarms": 1,
        "is_open": is_open,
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
            steady_scada("scada only", [(at(1, 31), at(2, 1, 12), 8.0, 0.0)]),
            steady_scada("late log", []),
        ]
    )
    daily = scada.group_by("turbine", date=pl.col("time").dt.date()).agg(
        rows=pl.len(), valid_rows=pl.len(), is_complete=True
    )
    spans = [
        ("both", at(1, 31), at(2, 2)),
        ("late log", at(2, 1, 12), at(2, 2)),
        ("log only", at(1, 1), at(1, 11)),
        ("log only", at(3, 1), at(3, 2)),
    ]
    findings = [("both", "2021-02", "wind_speed_ms", "frozen", 12)]
    findings += [("both", "2021-02", "*", "gaps", 99)]
    lake = {
        "valid_scada": scada,
        "daily_aggregates": daily.with_columns(incomplete_signals=pl.lit([], pl.List(pl.String))),
        "data_quality": pl.DataFrame(findings, tables.DATA_QUALITY.dtypes, orient="row"),
        "log_coverage": pl.DataFrame(spans, tables.LOG_COVERAGE.dtypes, orient="row"),
        "stoppages": pl.DataFrame(
            [
                stoppage("both", *over_midnight, "G", "fault", "gearbox"),
                stoppage("both", *blind, "S", "maintenance", "other"),
                stoppage("log only", at(1, 2, 0, 3), at(1, 2, 12, 3), "G", "fault", "gearbox"),
                stoppage("log only", at(1, 5), at(1, 7), "N", "grid", "other"),
                stoppage("log only", at(1, 8), at(1, 8), "Y", "fault", "yaw"),
                stoppage("log only", at(3, 1), at(3, 2), "G", "fault", "gearbox", is_open=True),
            ]
        ),
        "events": pl.DataFrame(
            {"turbine": "both", "start_time": curtailed[0], "end_time": curtailed[1], "code": "C"}
            | {"message": AWKWARD_PHRASE.upper(), "category": "requested", "component": "other"}
            | {"is_stop": False, "is_warning": False, "is_restart": False}
        ),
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
        assert curve.rows() == [("both", 600, 222), ("late log", 600, 288), ("scada only", 600, 72)]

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
        late = row(marts["availability"], turbine="late log", month="2021-02")
        assert (late["produced_kwh"], late["covered_produced_kwh"]) == (14_400, 7200)
        assert (late["lost_kwh"], late["energy_availability"]) == (0, 1)

    def test_energy_availability_is_withheld_when_losses_are_unmeasured(self, marts):
        february = row(marts["availability"], turbine="both", month="2021-02")
        assert (february["time_availability"], february["energy_availability"]) == (0.75, None)

    def test_a_log_alone_gives_time_availability(self, marts):
        january = row(marts["availability"], turbine="log only", month="2021-01")
        assert january["time_availability"] == 180 / 240
        assert january["technical_availability"] == 180 / 192
        assert (january["lost_kwh"], january["energy_availability"]) == (None, None)
        assert row(marts["availability"], turbine="log only", month="2021-03")["fault_hours"] == 24

    def test_scada_alone_gives_production_but_no_availability(self, marts):
        february = row(marts["availability"], turbine="scada only", month="2021-02")
        assert february["produced_kwh"] == 7200
        unknown = ("time_availability", "technical_availability", "energy_availability", "lost_kwh")
        assert [february[name] for name in unknown] == [None] * 4

    def test_causes_are_ranked_by_downtime(self, marts):
        causes = marts["stop_causes"].sort("rank")
        assert causes.select("root_code", "stops", "turbines", "hours", "lost_kwh").rows() == [
            ("N", 1, 1, 48, None),
            ("G", 3, 2, 42, 3600),
            ("S", 1, 1, 2, None),
            ("Y", 1, 1, 0, None),
        ]
        assert causes["cumulative_share"].to_list() == pytest.approx([48 / 92, 90 / 92, 1, 1])
        assert causes["last_time"][1] == at(3, 1)

    def test_reliability_counts_an_open_stop_but_does_not_time_its_repair(self, marts):
        gearbox = row(marts["component_reliability"], component="gearbox")
        assert gearbox["operating_hours"] == 48 + 12 + 264 - 92
        assert (gearbox["mtbf_hours"], gearbox["mttr_hours"]) == (77.33, 9)
        blades = row(marts["component_reliability"], component="blades")
        assert (blades["logged_failures"], blades["mtbf_hours"]) == (1, None)

    def test_coverage_shows_empty_months_and_flagged_values(self, marts):
        assert row(marts["data_coverage"], turbine="log only", month="2021-02")["log_share"] == 0
        february = row(marts["data_coverage"], turbine="both", month="2021-02")
        assert (february["expected_rows"], february["rows"]) == (28 * 144, 144)
        assert (february["complete_days"], february["flagged_values"]) == (1, 12)


@pytest.mark.slow
def test_lost_energy_is_what_a_healthy_twin_produced_in_addition(tmp_path):
    sick = simulate_farm(1, 365, plant=["derating", "long_stop"], dirty=False)
    healthy = simulate_farm(1, 365, plant=[], dirty=False)
    scada, events = (
        pl.concat([of(sick).with_columns(turbine=pl.lit("sick")), of(healthy)])
        for of in (attrgetter("scada"), attrgetter("events"))
    )
    labels = pl.DataFrame(
        [(alarm.code, alarm.category, alarm.component) for alarm in Alarm],
        ["code", "category", "component"],
        orient="row",
    )
    events = events.join(labels, on="code", maintain_order="left")
    earlier_end = pl.col("end_time").cum_max().shift().over("turbine")
    roots = events.filter(status="Stop").filter(
        (pl.col("start_time") > earlier_end).fill_null(True)
    )
    lake = {
        "valid_scada": scada,
        "events": events.with_columns(
            is_stop=pl.col("status") == "Stop", is_warning=False, is_restart=False
        ),
        "stoppages": roots.with_columns(root_code="code", hours=0, alarms=1, is_open=False),
        "log_coverage": events.group_by("turbine").agg(pl.min("start_time"), pl.max("end_time")),
    }
    marts = build(tmp_path, lake, "--exclude-resource-type", "unit_test")
    lost = dict(marts["lost_energy"].group_by("turbine").agg(pl.sum("lost_kwh")).rows())
    truly_lost = (healthy.scada["power_kw"].clip(0) - sick.scada["power_kw"].clip(0)).sum() / 6
    assert lost["sick"] - lost["T01"] == pytest.approx(truly_lost, rel=0.03)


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
