import polars as pl
import pytest

from turbine_dag.simulator.alarms import Alarm

pytestmark = pytest.mark.slow

STATES = """turbine,Time,Main Status,Sub Status,Status Text
T1,2024-01-01 00:00,0,0,Turbine in operation
T1,2024-01-02 00:00,2,1,Lack of wind : Wind speed to low
T1,2024-01-03 08:00,8,0,Maintenance
T1,2024-01-03 09:00,240,1,Remote control PC : switched off
T1,2024-01-03 14:00,0,0,Turbine in operation
"""
WARNINGS = """turbine,Time,Warning number,Warning text
T1,2024-01-01 12:00,49,Fault blade load control
T1,2024-01-03 10:00,0,No errors
"""


def test_a_state_log_with_its_warnings_file(tmp_path, make_farm, build_farm):
    farm = make_farm(tmp_path)
    (farm / "events" / "status.csv").write_text(STATES)
    (farm / "events" / "warnings.csv").write_text(WARNINGS)
    build_farm(farm, "events")
    stops = pl.read_parquet(farm / "lake" / "events.parquet").filter("is_stop")
    hours = (pl.col("end_time") - pl.col("start_time")).dt.total_hours()
    assert stops.select("category", hours).rows() == [("maintenance", 6)]


def test_stops_are_learnt_from_bare_codes_but_not_from_the_future(tmp_path, make_farm, build_farm):
    farm = make_farm(tmp_path, turbines=1, days=120, plant=["sudden_fault"])
    log = farm / "events" / "T01.csv"
    lines = pl.read_csv(log, infer_schema=False)
    lines.drop("message", "status").write_csv(log)

    def learnt():
        build_farm(farm, "events")
        return set(pl.read_parquet(farm / "lake" / "events.parquet").filter("is_stop")["code"])

    assert {Alarm.BREAKER_TRIP.code} <= learnt() <= set(lines.filter(status="Stop")["code"])
    settings = farm / "farm.toml"
    settings.write_text("[farm]\ntrain_until = 2021-01-01\n" + settings.read_text())
    assert learnt() == set()
