"""The built-in layouts, and the real files that they are for."""

from typing import get_args

import polars as pl
import pytest

from turbine_dag.reading.lexicon.vendor_layouts import layouts_for
from turbine_dag.reading.lexicon.vocabulary import ROLES
from turbine_dag.reading.settings import Kind, Source
from turbine_dag.signals import registry


@pytest.mark.parametrize("kind", get_args(Kind))
def test_layouts_use_only_our_names(kind):
    layouts = layouts_for(Source(kind=kind, path=""), None)
    names = {name for layout in layouts for name in layout.columns.values()}
    assert names
    assert names <= {*ROLES[kind], *registry()}


def test_every_signal_reads_under_its_own_name(read):
    result = read(f"time,{','.join(registry())}\n2024-03-01 00:00{',1.5' * len(registry())}\n")
    assert result.frame.drop("turbine", "time").to_dicts() == [dict.fromkeys(registry(), 1.5)]


def test_edp_with_a_turbine_column_and_extremes(read):
    result = read(
        "Turbine_ID;Timestamp;Gen_RPM_Max;Gen_RPM_Avg;Grd_Prod_Pwr_Min;Grd_Prod_Pwr_Avg\n"
        "T06;2017-01-01T00:00:00+00:00;1300.5;1250;100;150\n"
    )
    assert result.layout == "edp_scada"
    assert result.frame.drop("time").to_dicts() == [
        {
            "turbine": "T06",
            "gen_rpm_max": 1300.5,
            "generator_speed_rpm": 1250,
            "grd_prod_pwr_min": 100,
            "power_kw": 150,
        }
    ]


@pytest.mark.slow
def test_real_edp_files(read, real_data):
    edp = real_data / "edp"
    scada = pl.concat(read(path).frame for path in (edp / "scada").iterdir())
    assert scada.height == 289_343 + 570
    assert scada.select("turbine", "time").n_unique() == 289_343
    assert scada["gearbox_bearing_temp_c"].max() < 100 < scada["power_kw"].max() < 2100
    log = read(edp / "wind-farm-1-logs-testing.csv", "events").frame
    assert (log.height, log["message"].null_count()) == (62_604, 5_245)
    workbook = read(edp / "Historical-Failure-Logbook-2016.xlsx", "failures").frame
    assert workbook.equals(read(edp / "htw-failures-2016.csv", "failures").frame)
    assert read(edp / "wind-farm-1-metmast-testing.csv", "weather")["wind_speed_ms"][0] == 6.6


@pytest.mark.slow
def test_real_kelmarsh_files(read, real_data):
    site = real_data / "kelmarsh"
    log = read(site / "status_2016_2021.csv.gz", "events").frame
    assert log.height == 282_235
    assert log.filter(status="Stop", vendor_category="Forced outage").height == 641
    weather = read(site / "era5_2017_2021.parquet", "weather")
    assert (weather["wind_speed_ms"][0], weather["air_pressure_hpa"][0]) == (6.05, 998.082)
    scada = read(site / "greenbyte/Turbine_Data_Kelmarsh_1_test.csv")
    assert (scada["turbine"][0], scada["power_kw"][0]) == ("Kelmarsh 1", 2057.748046875)


@pytest.mark.parametrize(
    ("layout", "header"),
    [
        ("vestas_scada", "Turbine,PCTimeStamp,Grid Production Power Avg.,Ambient WindSpeed Avg."),
        ("engie", "Wind_turbine_name,Date_time,P_avg,Ws_avg"),
    ],
)
def test_layouts_written_from_column_lists(read, layout, header):
    result = read(f"{header}\nR1,2024-03-01 00:00,500,7\n")
    assert result.layout == layout
    assert result.frame.select("turbine", "power_kw", "wind_speed_ms").row(0) == ("R1", 500, 7)


@pytest.mark.parametrize(
    ("header", "settings", "time"),
    [
        ("Timestamp,Grd_Prod_Pwr_Avg", {}, "00:00"),
        ("Timestamp,T01 Grd_Prod_Pwr_Avg", {}, "00:00"),
        ("Timestamp,Grd_Prod_Pwr_Avg", {"stamps": "start"}, "00:10"),
        ("Period start,Grd_Prod_Pwr_Avg", {}, "00:10"),
        ("Period end,Power", {}, "00:00"),
        ("INTERVAL_END,Power", {}, "00:00"),
        ("Intervallende,Power", {}, "00:00"),
        ("Period end,Power", {"stamps": "start"}, "00:10"),
        ("Time stamps indicate the end of the time step.\nTime,Power", {}, "00:00"),
        ("Calendar,Power", {}, "00:10"),
    ],
)
def test_stamps_follow_the_setting_then_the_header_then_the_layout(read, header, settings, time):
    assert read(f"{header}\n2024-03-01 00:10,500\n", **settings)["time"] == [f"2024-03-01 {time}"]
