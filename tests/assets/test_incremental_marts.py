"""dbt builds only the months that changed, and gives what it gives when it builds them all."""

import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.farm.folder import Farm
from turbine_dag.marts.tables import MARTS
from turbine_dag.simulator.farm import simulate_farm

pytestmark = pytest.mark.soak

ALARM = "turbine,start_time,end_time,code,message,status\nT01,{},{},77,{},{}\n"


def test_each_change_reaches_the_marts_and_no_other_month_is_built(
    tmp_path, make_farm, open_ui, monkeypatch
):
    simulated = simulate_farm(turbines=2, days=125, seed=3, dirty=False)
    folder = make_farm(tmp_path / "farm", "[automation]\nsettle_seconds = 0\n")
    is_last_day = pl.col("time").dt.date() == pl.max("time").dt.date()
    simulated.scada.filter(~is_last_day).write_csv(folder / "scada" / "history.csv")
    simulated.events.write_csv(folder / "events" / "log.csv")
    ui, lake = open_ui(folder), Farm.open(folder).lake
    warehouse = folder / "cache" / "warehouse.duckdb"

    def update():
        assert ui.update("availability") == {}
        return {mart: lake.read(mart) for mart in MARTS}

    def months_built_for(change):
        before = update()
        change()
        kept, months = update(), ui.metadata("power_curve")["months built"]
        assert any(not kept[mart].equals(before[mart]) for mart in MARTS)
        shutil.copy(warehouse, tmp_path / "kept")
        warehouse.write_bytes(b"damaged")
        lake.receipts.expire("marts")
        for mart, whole in update().items():
            assert_frame_equal(kept[mart], whole)
        assert ui.metadata("power_curve")["months built"] == 5
        shutil.copy(tmp_path / "kept", warehouse)  # So that one change is laid on another.
        return months

    def new_day():
        simulated.scada.filter(is_last_day).write_csv(folder / "scada" / "new.csv")

    def corrected_april():
        april = simulated.scada.filter(pl.col("time").dt.month() == 4)
        april.with_columns(pl.col("power_kw") * 0.9).write_csv(folder / "scada" / "z.csv")

    def late_alarm(name, *fields):
        return lambda: (folder / "events" / name).write_text(ALARM.format(*fields))

    span = "2021-01-31T12:00:00Z", "2021-02-01T12:00:00Z"
    assert months_built_for(new_day) == 1
    assert months_built_for(corrected_april) == 2
    assert months_built_for(late_alarm("a.csv", *span, "Power reduced", "Warning")) == 2
    monkeypatch.setattr("turbine_dag.assets.dbt.marts._TURBINE_MONTHS_AT_ONCE", 6)  # Two batches.
    stops = simulated.losses.filter(pl.col("category") != "fault", turbine="T01", state="stopped")
    span = stops.sort("hours").select(pl.col("start_time", "end_time").dt.round("1s")).row(-1)
    assert months_built_for(late_alarm("b.csv", *span, "Gearbox oil pump fault", "Stop")) == 1
