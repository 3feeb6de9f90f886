"""Shapes, names and units of SCADA and weather files."""

import pytest

from turbine_dag.errors import InputError

T0, T1 = "2024-03-01 00:00", "2024-03-01 00:10"
ONE_ROW = f"time,power_kw\n{T0},5\n"


@pytest.mark.parametrize(
    ("name", "above", "turbine"),
    [
        ("scada_T07_2024-03.csv", "", "T07"),
        ("WTG 12/2024/03.csv", "", "WTG 12"),
        ("turbine=North/part-0.csv", "", "North"),
        ("A07/export_2024-03-01T00.csv", "", "A07"),
        ("R80711.csv", "", "R80711"),
        ("3号风机.csv", "", "3号风机"),
        ("T01.csv", "# Turbine type: MM92\n# Turbine: Kelmarsh 1\n", "Kelmarsh 1"),
        ("export.csv", "Turbine,North 2\n", "North 2"),
    ],
)
def test_turbine_outside_the_columns(read, name, above, turbine):
    assert read(above + ONE_ROW, name=name)["turbine"] == [turbine]


@pytest.mark.parametrize("name", ["a/b/c/export_Q1_2024.csv", "T01-T05.csv"])
def test_an_unclear_turbine_asks_for_the_setting(read, name):
    with pytest.raises(InputError, match="`turbine`"):
        read(ONE_ROW, name=name)
    assert read(ONE_ROW, name=name, turbine="X")["turbine"] == ["X"]


def test_turbine_pattern(read):
    assert read(ONE_ROW, name="m_ada.csv", turbine_pattern=r"/m_(\w+)")["turbine"] == ["ada"]


@pytest.mark.parametrize(
    "content",
    [
        f"Which,time,power_kw,wind_speed_ms\nT01,{T0},500,7\nT02,{T0},600,8\n",
        f"time,T01 Power (MW),T01 Wind speed,T02 Power (kW),T02 Wind speed\n{T0},0.5,7,600,8\n",
        f"time,power_kw_T01,power_kw_T02,Wind speed (T01),Wind speed (T02)\n{T0},500,600,7,8\n",
        f",T01,,T02,\ntime,Power,Wind speed,Power,Wind speed\n{T0},500,7,600,8\n",
        f"time,Power,Wind speed,Power,Wind speed\n,T01,T01,T02,T02\n{T0},500,7,600,8\n",
        "PCTimeStamp,"
        + ",".join(
            f"{t}_Grid Production Power Avg. (1),{t}_Ambient WindSpeed Avg. (2)"
            for t in ("T01", "T02")
        )
        + f"\n{T0},500,7,600,8\n",
        f"time,turbine,tag,value,unit\n{T0},T01,Power,0.5,MW\n{T0},T02,Power,600,kW\n"
        f"{T0},T01,Wind speed,7,m/s\n{T0},T02,Wind speed,8,m/s\n",
        f"time,tag,value\n{T0},Hill.T01.WTUR_W,500\n{T0},Hill.T02.WTUR_W,600\n"
        f"{T0},Hill.T01.WMET.HorWdSpd,7\n{T0},Hill.T02.WMET.HorWdSpd,8\n",
    ],
)
def test_shapes_of_a_farm_file(read, content):
    frame = read(content, name="farm.csv").frame.drop("time")
    assert frame.to_dicts() == [
        {"turbine": "T01", "power_kw": 500, "wind_speed_ms": 7},
        {"turbine": "T02", "power_kw": 600, "wind_speed_ms": 8},
    ]


def test_wide_file_with_other_turbine_names(read):
    result = read(f"time,Hill 1 Power,Hill 11 Power,Hill 1 Spare\n{T0},1,2,3\n", name="farm.csv")
    assert result["turbine"] == ["Hill 1", "Hill 11"]
    assert result["power_kw"] == [1, 2]
    assert result["spare"] == [3, None]


def test_wide_file_of_one_signal(read):
    content = f"time,T01,T02\n{T0},1,2\n"
    assert read(content, name="power_2024.csv")["power_kw"] == [1, 2]
    assert read(content, name="a.csv", map={"value": "power_kw"})["power_kw"] == [1, 2]
    with pytest.raises(InputError, match="which signal"):
        read(content, name="a.csv")


def test_numbered_sensors_are_not_turbines(read):
    result = read(f"time,Power,Temp T1,Temp T2\n{T0},1,2,3\n", name="T07.csv")
    assert result.frame.drop("time").to_dicts() == [
        {"turbine": "T07", "power_kw": 1, "temp_t1": 2, "temp_t2": 3}
    ]


@pytest.mark.parametrize(
    "content", [ONE_ROW + f"{T0},5\n", "time,tag,value\n" + f"{T0},Power,5\n" * 2]
)
def test_repeated_rows_are_kept(read, content):
    assert read(content)["power_kw"] == [5, 5]


def test_a_renamed_column_is_joined_by_the_map(read):
    mapping = {"Old": "power_kw", "New": "power_kw", "Gone": "power_kw", "Spare": "ignore"}
    result = read(f"time,Old,New,Spare\n{T0},1,,0\n{T1},,2,0\n", map=mapping)
    assert result.frame.columns[2:] == ["power_kw"]
    assert result["power_kw"] == [1, 2]


def test_unknown_columns_get_safe_names(read):
    result = read(
        f"time,power_kw,Rows,Öl/../x,振动,a b,A_B,^.*$,Mode,MONTH\n{T0},1,2,3,4,5,6,7,on,8\n"
    )
    assert result.frame.columns[3:] == [
        "rows_2",
        "öl_x",
        "振动",
        "a_b",
        "a_b_2",
        "column",
        "month_2",
    ]
    assert result.counted("'Mode' holds text") == 0


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("Power (W)", 1_500_000, "power_kw", 1500),
        ("power_mw", 1.5, "power_kw", 1500),
        ("Power (W)", -9999, "power_kw", -9999),
        ("Ambient temperature [K]", 283.15, "ambient_temp_c", 10),
        ("ambient_temp_f", 50, "ambient_temp_c", 10),
        ("Ambient temperature (°F)", -273.2, "ambient_temp_c", -273.2),
        ("Wind speed (km/h)", 999, "wind_speed_ms", 999),
        ("Wind speed km/h", 36, "wind_speed_ms", 10),
        ("Air pressure (Pa)", 99_999, "air_pressure_hpa", 999.99),
        ("Power (%)", 50, "power_pct", 50),
        ("Power min", 50, "power_min", 50),
    ],
)
def test_units_in_headers(read, header, cell, name, value):
    assert read(f"time,{header}\n{T0},{cell}\n")[name] == [value]


def test_declared_units(read):
    content = f"time,P,Nacelle temperature\n{T0},2,50\n"
    result = read(content, map={"P": "power_kw"}, units={"P": "MW", "temperatures": "F"})
    assert result.frame.row(0)[2:] == (2000, 10)
    with pytest.raises(InputError, match="`units`"):
        read(content, map={"P": "power_kw"}, units={"P": "km/h"})


@pytest.mark.parametrize(
    ("power", "ambient"),
    [((8e5, 1.2e6), (293.15, 298.15)), ((0.8, 1.2), (68, 77)), ((800, 1200), (20, 25))],
)
def test_units_shown_by_values(read, power, ambient):
    rows = f"{T0},8,{power[0]},{ambient[0]}\n{T1},9,{power[1]},{ambient[1]}\n"
    result = read("time,Wind speed,Power,Ambient temperature\n" + rows)
    assert result["power_kw"] == [800, 1200]
    assert result["ambient_temp_c"] == [20, 25]


@pytest.mark.parametrize("powers", [(900, 1100, 80_000, 1000), (-3, -2.5, 0, -4), (0, 1, 2, 1500)])
def test_spikes_and_stops_do_not_change_the_unit(read, powers):
    rows = "".join(f"2024-03-01 00:{n}0,9,{power}\n" for n, power in enumerate(powers))
    assert read("time,Wind speed,Power\n" + rows)["power_kw"] == list(powers)


def test_a_log_is_not_taken_for_scada(read):
    with pytest.raises(InputError, match="does not look like scada"):
        read(f"time,code,message\n{T0},7,Stop\n")


def test_the_farms_own_layout(read, write):
    layout = 'kinds = ["scada"]\n[columns]\nTid = "time"\nEff = "power_kw"\n[units]\nEff = "W"\n'
    write(layout, "layouts/mine.toml")
    result = read(f"Tid,Eff\n{T0},5000\n")
    assert (result.layout, result["power_kw"]) == ("mine", [5])
    write("kinds = 3", "layouts/mine.toml")
    with pytest.raises(InputError, match=r"mine\.toml cannot be used \(kinds"):
        read(ONE_ROW)
