"""Signals guessed from headers of the kinds that public data sets and loggers have."""

import pytest

from turbine_dag.errors import InputError
from turbine_dag.reading.meaning.name_parts import families
from turbine_dag.reading.proposals.survey import survey_columns
from turbine_dag.reading.settings import Source
from turbine_dag.signals import registry


@pytest.fixture
def guess(write):
    """The guess for each header, which has values near 12 unless it ends in `=value`."""

    def guess(headers, kind="scada"):
        names, values = zip(*[(*h.split("="), "12")[:2] for h in headers], strict=True)
        rows = [
            f"2024-03-01 00:{n}0;" + ";".join(str(float(v) * (1 + n / 100)) for v in values)
            for n in range(3)
        ]
        path = write("\n".join([";".join(["time", *names]), *rows]))
        guesses = survey_columns([path], Source(kind=kind, path=""), None).guesses
        return [guesses[name].name if name in guesses else None for name in names]

    return guess


@pytest.mark.parametrize(
    "expected",
    [
        {
            "Grid - Active Power [kW]": "power_kw",
            "Nacelle - Wind Speed [m/s]": "wind_speed_ms",
            "Nacelle - Outdoor Temp [℃]": "ambient_temp_c",
            "Gen_brg_tmp_NDE": "generator_bearing2_temp_c",
            "Rotor_bearing_temperature": "main_bearing_temp_c",
            "wtc_GeOilTmp_mean": "gearbox_oil_temp_c",
        },
        {
            "Gearbox_bearing_temp_C": "gearbox_bearing3_temp_c",
            "Gearbox_bearing_temp_B": "gearbox_bearing2_temp_c",
            "Gearbox_bearing_temp_A": "gearbox_bearing_temp_c",
            "Stator temp W": "generator_stator3_temp_c",
            "Trafo L2 Temp": "transformer_phase2_temp_c",
            "Gen NDE temp": "generator_bearing2_temp_c",
            "Front bearing temp": None,
        },
        {
            "WEC: max. windspeed": None,
            "WEC: ava. windspeed": "wind_speed_ms",
            "WEC: ava. Rotation": "rotor_speed_rpm",
            "CS101 : Rear bearing temp.": "main_bearing2_temp_c",
            "CS101 : Yaw inverter cabinet temp.": None,
        },
        {
            "WGEN_GnTmpXyz": None,
            "WGEN_GnTmpNonDrv": "generator_bearing2_temp_c",
            "wtrm_sdv_TrmTmp_GbxOil": None,
            "wtrm_avg_TrmTmp_GbxBrg151": "gearbox_bearing_temp_c",
            "wtrm_avg_TrmTmp_GbxBrg450": "gearbox_bearing2_temp_c",
            "wgen_avg_GnTmp_phsB": "generator_stator2_temp_c",
            "wgdc_avg_TriGri_PwrAt": "power_kw",
        },
        {
            "AmbientTemperatue": "ambient_temp_c",
            "Gearbx oil temprature": "gearbox_oil_temp_c",
            "generatorwinding2temperature": "generator_stator2_temp_c",
            "发电机非驱动端轴承温度": "generator_bearing2_temp_c",
            "Velocidad del viento": "wind_speed_ms",
        },
        dict.fromkeys(
            ["Cooling fan power", "Tower humidity", "RotorSpd=1400", "power_29_avg", "power_30_avg"]
        ),
    ],
)
def test_scada_names(guess, expected):
    assert guess(list(expected)) == list(expected.values())


@pytest.mark.parametrize(
    "expected",
    [
        {
            "Spd60mN": None,
            "Spd90mNMax": None,
            "Spd90mN": "wind_speed_ms",
            "Dir88m_S=210": "wind_direction_deg",
            "T3m": "ambient_temp_c",
            "RH3m=88": "relative_humidity_pct",
            "P3m=972": "air_pressure_hpa",
            "Pwr": None,
        },
        {"wind_u": None, "v (m/s)": None, "Tpot (K)=265": None},
        {
            "Ch1_Anem_100.00m_SSW_SD_m/s": "wind_speed_std_ms",
            "Ch1_Anem_100.00m_SSW_Avg_m/s": "wind_speed_ms",
            "Ch16_Analog_2.00m_N_Avg_%RH": "relative_humidity_pct",
            "Ch17_Analog_8.00m_N_Avg_kPa=97": "air_pressure_hpa",
        },
        dict.fromkeys(["Specific humidity", "Abs humidity", "Humidity (g/kg)", "Hum=0.004", "P=5"]),
    ],
)
def test_met_mast_names(guess, expected):
    assert guess(list(expected), "weather") == list(expected.values())


def test_every_signal_can_be_guessed():
    assert {name for family in families(False) for name in family.names} == set(registry())


def test_a_met_mast_has_no_power_and_grams_are_no_relative_humidity(read):
    content = "time,Wind speed,Power,Humidity\n,m/s,W,g/kg\n2024-03-01 00:00,7,12,4\n"
    assert read(content, "weather").frame.columns == ["time", "wind_speed_ms", "power", "humidity"]


def test_a_humidity_of_thousandths_is_not_relative(read):
    content = "time,Wind speed,Humidity\n2024-03-01 00:00,7,0.004\n"
    assert read(content, "weather")["humidity"] == [0.004]


def test_the_iec_shaft_bearing_is_the_main_bearing(read):
    assert read("time,WTRM_TrmTmpShfBrg\n2024-03-01 00:00,30\n")["main_bearing_temp_c"] == [30]


def test_a_temperature_that_is_given_a_component(read):
    content = "time,Yaw cabinet (°F)\n2024-03-01 00:00,212\n"
    assert read(content, components={"Yaw cabinet (°F)": "yaw"})["yaw__yaw_cabinet_c"] == [100]
    with pytest.raises(InputError, match="one of gearbox"):
        read(content, components={"Yaw cabinet (°F)": "jaw"})


def test_turbines_that_are_only_numbers_in_headers(read):
    header = "time,active_power_1_avg,wind_speed_1_avg,active_power_2_avg,wind_speed_2_avg"
    content = f"{header}\n2024-03-01 00:00,500,6,700,7\n"
    result = read(content, name="farm.csv", map={"active_power_avg": "power_kw"})
    assert (result["turbine"], result["power_kw"]) == (["1", "2"], [500, 700])
