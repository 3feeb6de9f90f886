"""Alarm logs in each style, and failure logbooks."""

from datetime import datetime, timedelta

import polars as pl
import pytest

from turbine_dag.errors import InputError
from turbine_dag.reading.export import read_export
from turbine_dag.reading.rows.event_ends import close_events
from turbine_dag.reading.settings import Source
from turbine_dag.signals import COMPONENTS

START, END = "2024-01-31 23:00", "2024-02-01 00:30"


def spans(result):
    return list(zip(result["start_time"], result["end_time"], strict=True))


@pytest.mark.parametrize(
    "content",
    [
        f"start_time,end_time,code\n{START},{END},7\n",
        "Start date,Start time,End date,End time,Code\n31/01/2024,23:00,01/02/2024,00:30,7\n",
        "Date,From,To,Code\n31/01/2024,23:00,00:30,7\n",
        *(
            f"Start,{header},Alarm\n{START},{cell},7\n"
            for header, cell in [
                ("Duration", "01:30:00"),
                ("Duration", "1:30"),
                ("Duration", "0 days 01:30:00"),
                ("Duration", "1h 30min"),
                ("Duration", "PT1H30M"),
                ("Duration (s)", "5400"),
                ("duration_min", "90"),
                ("Duration [ms]", "5400000"),
                ("Duration (mm:ss)", "90:00"),
                ("Duration [h]", '"1,5"'),
            ]
        ),
        f"Time,Code,State\n{START},7,Raised\n{END},7,Cleared\n",
        f"Time,Code,Text\n{START},7,Pitch fault raised\n{END},7,Pitch fault (cleared)\n",
        f"Time,Code,Active\n{END},7,0\n{START},7,1\n",
        f"Time,Code,K/G\n{START},7,kommt\n{START},7,ACK\n{END},7,geht\n",
    ],
)
def test_ways_to_write_one_event(read, content):
    result = read(content, "events")
    assert spans(result) == [(START, END)]
    assert result["code"] == ["7"]


@pytest.mark.parametrize("duration", ["26:10:00", "1.02:10:00", "1 day, 2:10:00", "1d 2h 10m"])
def test_durations_over_a_day(read, duration):
    result = read(f"Start;Duration;Code\n{START};{duration};7\n", "events")
    assert result["end_time"] == ["2024-02-02 01:10"]


@pytest.mark.parametrize("hours", [1.5, 26, 2000])
def test_durations_in_a_workbook(read, hours):
    start = datetime(2024, 1, 31)
    book = {"Log": [["Start", "Duration", "Code"], [start, timedelta(hours=hours), 7]]}
    result = read(book, "events", name="T01.xlsx")
    assert result["end_time"] == [f"{start + timedelta(hours=hours):%F %R}"]


def test_a_bare_duration_asks_for_its_unit(read):
    content = f"Start,Duration,Code\n{START},90,7\n"
    with pytest.raises(InputError, match="`units`"):
        read(content, "events")
    assert read(content, "events", units={"Duration": "min"})["end_time"] == [END]


def test_open_and_impossible_ends_are_null(read):
    ends = ["-", "", "active", "1900-01-01 00:00", "9999-12-31 00:00", "2024-01-01 00:00"]
    result = read("start,end,code\n" + "".join(f"{START},{end},7\n" for end in ends), "events")
    assert result["end_time"] == [None] * 6
    assert [result.counted(w) for w in ("no time", "impossible year", "before their")] == [1, 2, 1]


def test_an_end_takes_the_offset_of_its_start(read):
    content = "start,end,code\n2024-07-01T10:00+02:00,2024-07-01 11:00,7\n"
    assert read(content, "events", timezone="Asia/Taipei")["end_time"] == ["2024-07-01 09:00"]


def test_an_event_across_the_doubled_hour(read):
    content = "start,end,code\n2023-10-29 02:50,2023-10-29 02:10,7\n"
    result = read(content, "events", timezone="Europe/Berlin")
    assert spans(result) == [("2023-10-29 00:50", "2023-10-29 01:10")]


def test_state_changes_end_with_the_turbines_next_line(read):
    content = f"time,turbine,state\n{START},T01,Fault\n{START},T02,Running\n{END},T01,Running\n"
    result = read(content, "events")
    assert spans(result) == [(START, END), (END, None), (START, None)]
    assert result["message"] == ["Fault", "Running", "Running"]


def test_alarms_without_ends_stay_open_unless_declared_states(read):
    content = f"time,message\n{START},Pitch fault\n{END},Yaw fault\n"
    assert read(content, "events")["end_time"] == [None, None]
    assert read(content, "events", log_style="state_changes")["end_time"] == [END, None]


def test_raised_and_cleared_lines_pair_across_files(write):
    files = [
        write(f"time,code,state\n{START},1,raised\n{START},2,raised\n", "T01_january.csv"),
        write(f"time,code,state\n{END},1,cleared\n{END},3,cleared\n", "T01_february.csv"),
    ]
    source = Source(kind="events", path="")
    lines = pl.concat(batch for file in files for batch in read_export(file, source).batches)
    events, notes = close_events(lines.with_columns(layout=pl.lit("mine")))
    assert events.select("code", pl.col("end_time").dt.day(), "layout").rows() == [
        ("1", 1, "mine"),
        ("2", None, "mine"),
    ]
    assert [note.rows for note in notes if "no raised line" in note.what] == [1]


@pytest.mark.parametrize("tied", [("on", "off"), ("off", "on")])
def test_raised_and_cleared_in_one_second(read, tied):
    lines = "".join(f"{END},{code},{edge}\n" for code in (1, 2) for edge in tied)
    events = read(f"time,code,state\n{START},2,on\n{lines}", "events")
    found = set(zip(events["code"], events["start_time"], events["end_time"], strict=True))
    assert found == {("1", END, END), ("2", START, END), ("2", END, None)}


def test_states_of_one_second_in_a_log_that_is_newest_first(read):
    result = read(f"time,state\n{END},Running\n{START},Fault\n{START},Braking\n", "events")
    assert result["message"] == ["Braking", "Fault", "Running"]
    assert result["end_time"] == [START, END, None]


def test_a_stop_report_whose_start_is_the_restart_is_refused(read):
    with pytest.raises(InputError, match="end before they start"):
        read("Stop time,Start time,Code\n" + f"{START},{END},7\n" * 3, "events")


def test_the_vestas_alarm_report(read):
    content = (
        "Category,Comment,Duration,Event,Event text,Lost kWh,Parameter1,Parameter2,"
        "ResponsibleSourceTitle,Time from,Time to,Total,Total kWh,Turbine\n"
        f"Manufacturer,,1.5,188,Yaw error,900,0,0,,{START},{END},1,0,4\n"
    )
    row = read(content, "events").frame.drop("start_time", "end_time").row(0)
    assert row == ("4", "188", "Yaw error", None, "Manufacturer")


def test_the_greenbyte_status_export(read):
    content = (
        "# Exported at 2022-01-27 14:14:52.\n#\n# Turbine: Hill 1\n# Time zone: UTC\n#\n"
        "Timestamp start,Timestamp end,Duration,Status,Code,Message,Comment,"
        "Service contract category,IEC category\n"
        f"{START}:00,{END}:00,01:30:00,Stop,111,Emergency stop,,Switch (11),Forced outage\n"
        f"{END}:00,-,-,Informational,0,System OK,,,\n"
    )
    result = read(content, "events")
    assert result.layout == "greenbyte_status"
    assert spans(result) == [(START, END), (END, None)]
    assert result.frame.row(0)[3:] == ("111", "Emergency stop", "Stop", "Forced outage")
    assert result["turbine"] == ["Hill 1"] * 2


def test_hostile_text_stays_as_it_is(read):
    content = f'turbine,time,message\n"../a|b\'<script>",{START},"=cmd(""x"")"\n'
    result = read(content, "events")
    assert (result["turbine"], result["message"]) == (["../a|b'<script>"], ['=cmd("x")'])


def test_failure_components(read):
    logged = ["HYDRAULIC_GROUP", "Generator bearing", "main_bearing", "Getriebe", "other", "Lift"]
    rows = "".join(f"2024-01-1{n},{text},2\n" for n, text in enumerate(logged))
    result = read("Date,Component,Downtime (days)\n" + rows, "failures")
    expected = ["hydraulic", "generator_bearing", "main_bearing", "gearbox", "other", "other"]
    assert (result["component"], result["logged_component"]) == (expected, logged)
    assert result["downtime_hours"] == [48] * 6
    assert result.counted("'Lift'") == 1


def test_each_of_our_components_reads_as_itself(read):
    rows = "".join(f"{START},{name}\n" for name in COMPONENTS)
    assert read("time,component\n" + rows, "failures")["component"] == list(COMPONENTS)


@pytest.mark.parametrize(
    "header",
    [
        "Turbine,Stop start,Stop end",
        "Turbine,From,To",
        "Turbine,Stop time,Restart time",
        "Anlage,Stillstandsbeginn,Stillstandsende",
        "Éolienne,Début de l'arrêt,Fin de l'arrêt",
        "Aerogenerador,Fecha inicio parada,Fecha fin parada",
        "Aerogerador,Início da paragem,Fim da paragem",
        "风机,停机开始时间,停机结束时间",
        "风机,停机时间,恢复时间",
    ],
)
def test_a_bare_list_of_outages(read, header):
    result = read(f"{header}\nW1,{START},{END}\n", "events")
    assert (spans(result), result["status"], result["code"]) == ([(START, END)], ["Stop"], [None])


def test_only_headers_about_stops_make_worded_lines_stops(read):
    line = f"\n{START},{END},Crane\n"
    assert read("Outage start,Outage end,Reason" + line, "events")["status"] == ["Stop"]
    assert read("Start time,Stop time,Message" + line, "events")["status"] == [None]


def test_an_unknown_column_may_be_the_code_of_what_looks_like_an_outage(read):
    content = f"Start,End,Zz\n{START},{END},512\n"
    with pytest.raises(InputError, match=r"'Zz=code'.*`log_style` to stops"):
        read(content, "events")
    assert read(content, "events", map={"Zz": "code"})["status"] == [None]
    assert read(content, "events", log_style="stops")["status"] == ["Stop"]
    assert read(content.replace("Zz", "Lost kWh"), "events")["status"] == ["Stop"]


def test_a_flag_called_warning_makes_no_log_of_warnings(read):
    result = read(f"Time,Code,Message,Warning\n{START},5,Pitch fault,no\n", "events")
    assert result["status"] == [None]


def test_intervals_of_scada_are_no_outages(read):
    with pytest.raises(InputError, match="Check its kind"):
        read(f"Start,End,Power (kW)\n{START},{END},5\n", "events")


@pytest.mark.parametrize("style", [None, "state_changes"])
@pytest.mark.parametrize(
    "header",
    [
        "Time,Warning number,Warning text",
        "Zeit,Warnungsnummer,Warnmeldung",
        "Horodatage,Code d'avertissement,Libellé",
        "Fecha,Nº de aviso,Texto del aviso",
        "Data,Código de advertência,Descrição",
        "时间,警告代码,警告描述",
    ],
)
def test_a_log_of_warnings_is_never_one_of_states(read, header, style):
    result = read(f"{header}\n{START},5,Fan fault\n{END},0,OK\n", "events", log_style=style)
    assert spans(result) == [(START, None), (END, None)]
    assert result.frame.row(0)[3:6] == ("5", "Fan fault", "Warning")


def test_a_warning_column_beside_an_error_column_decides_nothing(read):
    result = read(f"Time,Error code,Warning code\n{START},5,0\n", "events")
    assert (result["code"], result["status"]) == (["5"], [None])


@pytest.mark.parametrize(
    ("header", "cells", "code"),
    [
        ("Main Status,Sub Status,Full Status,Status Text,FaultMsg", "2,1,2 : 1,Calm,FALSE", "2:1"),
        ("Hauptstatus,Nebenstatus,Statustext", "2,1,Calm", "2:1"),
        ("Zustandsnummer,Betriebszustand", "2,Calm", "2"),
        ("Code d'état,Libellé de l'état", "2,Calm", "2"),
        ("Código de estado,Descripción del estado", "2,Calm", "2"),
        ("状态码,状态描述", "2,Calm", "2"),
    ],
)
def test_headers_of_states(read, header, cells, code):
    result = read(f"Time,{header}\n{START},{cells}\n{END},{cells}\n", "events")
    assert spans(result) == [(START, END), (END, None)]
    assert result.frame.row(0)[3:5] == (code, "Calm")


def test_a_running_number_is_no_code(read):
    result = read(f"Event ID,Time,Text\n71,{START},Pitch fault\n72,{END},Pitch fault\n", "events")
    assert result["code"] == [None, None]


def test_a_row_with_neither_component_nor_remark_is_no_failure(read):
    rows = ["anomaly;;Main bearing damage", "normal;;", ";-;n/a", "normal;;Checked", ";Yaw;"]
    content = "from;to;label;component;description\n" + "".join(
        f"{START};{END};{r}\n" for r in rows
    )
    result = read(content, "failures")
    assert result["component"] == ["main_bearing", "yaw"]
    assert (result.counted("neither"), result.counted("labelled as normal")) == (2, 1)
    assert result.counted("'from' is taken as the time of a failure") == 0
    assert read(content, "failures", map={"to": "time"})["time"] == [END] * 2


def test_every_column_of_remarks_counts(read):
    content = f"Date,Description,Remarks\n{START},Gearbox swap,checked\n{END},Yaw motor,\n"
    result = read(content, "failures")
    assert (result["component"], result["remark"]) == (["gearbox", "yaw"], ["checked", "Yaw motor"])
