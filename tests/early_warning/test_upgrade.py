"""Alerts that format 1's release stored keep their ids and notes."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.early_warning.acknowledgements import FILE_NAME, write_note
from turbine_dag.early_warning.inheritance import inherit, with_inherited
from turbine_dag.early_warning.tables import ALERTS
from turbine_dag.farm.folder import Farm

ADDED = ("view", "load", "is_growing", "headroom_c")


@pytest.fixture
def alerts(moment):
    """Each is a turbine, the day it was raised, and the day it was cleared."""

    def make(*spans, view=None):
        rows = [
            {
                "alert_id": f"{turbine}-gearbox-{moment(raised):%Y%m%d}",
                "turbine": turbine,
                "raised_at": moment(raised),
                "cleared_at": cleared and moment(cleared),
                "state": "recovered" if cleared else "open",
                "since": date(2021, 1, 1),
                "component": "gearbox",
                "view": view,
                "reason": "Warm.",
                **dict.fromkeys(("signal", "worst_signal"), "gearbox_oil_temp_c"),
                **dict.fromkeys(("excess", "change_per_week", "severity", "money_at_stake"), 1),
            }
            for turbine, raised, cleared in spans
        ]
        return ALERTS.conform(pl.DataFrame(rows, schema=ALERTS.dtypes))

    return make


@pytest.mark.parametrize(
    ("stored", "replayed", "merged"),
    [
        ((50, None), [(40, None)], [(50, "open")]),
        ((50, None), [(60, 120), (150, None)], [(50, "recovered"), (150, "open")]),
        ((50, None), [], [(50, "superseded")]),
        ((50, 70), [(10, 20), (45, 80)], [(10, "recovered"), (50, "recovered")]),
        ((50, 70), [(45, None)], [(45, "open"), (50, "recovered")]),
        ((50, 70), [(50, None)], [(50, "open")]),
    ],
)
def test_stored_alerts_meet_replayed_ones(alerts, moment, stored, replayed, merged):
    old = alerts(("A", *stored))
    new = alerts(*(("A", *span) for span in replayed), view="own_past")
    both = with_inherited(new, inherit(old, moment(100).date()))
    assert both["raised_at", "state"].rows() == [(moment(day), state) for day, state in merged]
    assert old["alert_id"].item() in both["alert_id"]
    assert ALERTS.violations(both) == []


@pytest.mark.slow
def test_a_farm_keeps_its_old_ids_and_notes_through_later_runs(
    tmp_path, make_farm, build_farm, simulated, alerts, moment
):
    scada = simulated(1, 100, 2, [])[0].select(
        "turbine", "time", "power_kw", "ambient_temp_c", "gearbox_oil_temp_c"
    )
    scada = scada.with_columns(pl.col("gearbox_oil_temp_c") + 15 * (pl.col("time") > moment(60)))
    farm = make_farm(tmp_path)
    scada.filter(pl.col("time") < moment(90)).write_parquet(farm / "scada" / "a.parquet")
    lake, old = Farm.open(farm).lake, alerts(("T01", 20, 30), ("T01", 75, None))
    lake.write(ALERTS, old.drop(ADDED))
    write_note(farm / FILE_NAME, old["alert_id"][1], "Cooler ordered")
    build_farm(farm, "alerts")
    scada.write_parquet(farm / "scada" / "b.parquet")
    lake.path(ALERTS).unlink()
    build_farm(farm, "alerts")

    kept = "alert_id", "raised_at", "cleared_at", "state"
    assert_frame_equal(lake.read(ALERTS)[kept], old[kept])
    assert lake.read(ALERTS)["view", "acknowledgement"].row(1) == ("own_past", "Cooler ordered")
