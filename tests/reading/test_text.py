"""Encodings, delimiters, numbers, and the rows around the data."""

import gzip
import zipfile
from datetime import datetime, time

import polars as pl
import pytest

from turbine_dag.errors import InputError
from turbine_dag.reading.cells import delimited
from turbine_dag.reading.export import read_export
from turbine_dag.reading.settings import Source

HEADER = "time,wind_speed_ms,power_kw\n"
ROWS = "2024-03-01 00:00,7.5,1200.5\n2024-03-01 00:10,8.25,1350\n"
CLEAN = HEADER + ROWS


def assert_clean(result):
    assert result.frame.columns == ["turbine", "time", "wind_speed_ms", "power_kw"]
    assert result["time"] == ["2024-03-01 00:00", "2024-03-01 00:10"]
    assert result["wind_speed_ms"] == [7.5, 8.25]
    assert result["power_kw"] == [1200.5, 1350]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", "|", ", ", " ; ")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.rstrip(),
        CLEAN + "\0" * 50,
        gzip.compress(CLEAN.encode(), mtime=0),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Monthly report, all signals\nExported,2024-04-01 08:00\n\n" + CLEAN,
        "From,2024-03-01,To,2024-03-02\n" + CLEAN,
        " TIME ,Wind  Speed [m/s],ＰＯＷＥＲ（kW）\n" + ROWS,  # noqa: RUF001
        HEADER + ",m/s,kW\n" + ROWS,
        HEADER + ",Avg,Avg\n,km/h,MW\n2024-03-01 00:00,27,1.2005\n2024-03-01 00:10,29.7,1.35\n",
        "Year,Month,Day,Hour,Minute"
        + HEADER[4:]
        + "2024,3,1,0,0,7.5,1200.5\n2024,3,1,0,10,8.25,1350\n",
        HEADER + '2024-03-01 00:00,"7,5","1.200,5"\n2024-03-01 00:10,"8,25","1.350"\n',
        HEADER + '2024-03-01 00:00,7.5,"1,200.5"\n2024-03-01 00:10,8.25,"1,350"\n',
        HEADER + "2024-03-01 00:00,7.5,1 200.5\n2024-03-01 00:10,8.25,1'350\n",
        HEADER + "2024-03-01 00:00,7.5 m/s,1.2005 MW\n2024-03-01 00:10,8.25 m/s,1.35 MW\n",
        "," + HEADER + "0," + ROWS.replace("\n2", "\n1,2"),
    ],
)
def test_dialects_read_like_the_clean_file(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Temp. 65°C", "cp1252"),
        ("Störung Größe Überhitzung", "cp1252"),
        ("Arrêt été – dépassé", "cp1252"),
        ("齿轮箱油温过高", "gbk"),
        ("故障", "gbk"),
        ("齒輪箱油溫過高", "big5"),
        ("發電機 65°C", "big5"),
    ],
)
def test_legacy_encodings(read, text, encoding):
    content = f"time,message\n2024-03-01 00:00,{text}\n".encode(encoding)
    assert read(content, "events")["message"] == [text]


def test_another_encoding_asks_for_the_setting(read):
    content = "time,message\n2024-03-01 00:00,Перегрев редуктора\n".encode("cp1251")
    with pytest.raises(InputError, match="`encoding`"):
        read(content, "events")
    assert read(content, "events", encoding="cp1251")["message"] == ["Перегрев редуктора"]


def test_a_file_written_in_two_encodings(read):
    line = "2024-03-01 00:00,Öl 65°C\n"
    content = b"time,message\n" + line.encode() + line.encode("cp1252")
    assert read(content, "events")["message"] == ["Öl 65°C"] * 2


def test_rows_that_are_not_data_are_counted(read):
    first, second = ROWS.splitlines(keepends=True)
    result = read(HEADER + first + ",,\n" + HEADER + second + "Total,15.75,2550.5\n2024-03-01 00:2")
    assert_clean(result)
    for words in ("empty rows", "repeated header", "no readable time", "cut short"):
        assert result.counted(words) == 1


def test_a_last_line_cut_inside_a_number_is_dropped(read):
    assert_clean(read(CLEAN + "2024-03-01 00:20,1"))


def test_status_text_in_a_numeric_cell(read):
    result = read(CLEAN + "2024-03-01 00:20,Comm. error,N/A\n2024-03-01 00:30,NaN,inf\n")
    assert result["wind_speed_ms"] == [7.5, 8.25, None, None]
    assert result["power_kw"] == [1200.5, 1350, None, None]
    assert result.counted("'Comm. error'") == result.counted("'inf'") == 1


def test_a_number_that_reads_two_ways_asks_for_the_setting(read):
    content = "time;power_kw\n2024-03-01 00:00;1.350\n2024-03-01 00:10;980\n"
    with pytest.raises(InputError, match=r"'1\.350'.*`decimal`"):
        read(content)
    assert read(content, decimal=",")["power_kw"] == [1350, 980]
    assert read(content, decimal=".")["power_kw"] == [1.35, 980]


def test_unquoted_decimal_commas_are_refused(read):
    with pytest.raises(InputError, match="more cells than the header"):
        read(CLEAN.replace(".", ",") + "2024-03-01 00:20,1,5,2,5\n")


def test_a_second_table_with_other_columns_is_refused(read):
    with pytest.raises(InputError, match="columns change"):
        read(CLEAN + "time,power_kw,wind_speed_ms\n2024-03-01 00:20,900,6.5\n")


def test_a_second_export_of_another_turbine_is_refused(read):
    with pytest.raises(InputError, match="another turbine"):
        read(f"# Turbine: North 1\n{CLEAN}# Turbine: North 2\n{CLEAN}")


@pytest.mark.parametrize("block_bytes", [40, 2**20])
def test_quotes_and_line_breaks_in_text(read, monkeypatch, block_bytes):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", block_bytes)
    cells = ['"two\nlines, ""quoted"""', '3" hose', "plain", "a, b and c"]
    content = "time,message\n" + "".join(f"2024-03-01 00:0{n},{c}\n" for n, c in enumerate(cells))
    expected = ['two\nlines, "quoted"', '3" hose', "plain", "a, b and c"]
    assert read(content, "events")["message"] == expected


def test_a_stray_quote_swallows_no_rows(read):
    content = 'time,message,code\n2024-03-01 00:00,"open,1\n2024-03-01 00:01,next,2\n'
    assert read(content, "events")["code"] == ["1", "2"]


def test_workbook_with_a_sheet_for_each_turbine(read):
    def rows(power):
        return [["Report"], [], ["Time", "Power"], ["", "MW"], [datetime(2024, 3, 1), power]]

    book = {"About": [["Made by", "Someone"]], "T01": rows(1.234), "T02": rows(0.5)}
    result = read(book, name="farm.xlsx")
    assert result["turbine"] == ["T01", "T02"]
    assert result["power_kw"] == [1234, 500]
    assert result.counted("'About' is passed over") == 0
    assert read(book, name="farm.xlsx", sheet="T02")["power_kw"] == [500]


def test_workbook_with_date_and_time_cells(read):
    rows = [[datetime(2024, 3, 1), time(0, minute), 1.5] for minute in (0, 10)]
    result = read({"Data": [["Date", "Time", "Power"], *rows]}, name="T01.xlsx")
    assert result["time"] == ["2024-03-01 00:00", "2024-03-01 00:10"]


def test_archive_gives_each_kind_its_own_members(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "year.zip", "w") as archive:
        archive.writestr("../T01/data.csv", CLEAN)
        archive.writestr("status_T01.csv", "time,code,message\n2024-03-01 00:00,7,Stop\n")
        archive.writestr("readme.txt", "Exported for the owner.")
    assert_clean(read(tmp_path / "year.zip"))
    assert read(tmp_path / "year.zip", "events")["code"] == ["7"]


def test_parquet_types(read, tmp_path):
    times = pl.Series([datetime(2024, 3, 1, 1)]).dt.replace_time_zone("Europe/Paris")
    columns = {"time": times, "turbine": [7.0], "power_kw": [5], "ok": [True], "list": [[1]]}
    pl.DataFrame(columns).write_parquet(tmp_path / "a[1].parquet")
    result = read(tmp_path / "a[1].parquet")
    assert result.frame.drop("time").to_dicts() == [{"turbine": "7", "power_kw": 5.0, "ok": 1.0}]
    assert result["time"] == ["2024-03-01 00:00"]


def test_a_header_alone_is_an_empty_table(read):
    assert read(HEADER).frame.is_empty()
    assert read("turbine,start_time,end_time,code\n", "events").frame.is_empty()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (ROWS, "no row of column names"),
        (bytes(range(1, 256)) * 9, "not CSV"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged"),
        (b"PAR1 and no more", "damaged"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
)
def test_unreadable_files_are_named(read, content, message):
    with pytest.raises(InputError, match=f"T01.csv: .*{message}"):
        read(content)


def test_one_stray_byte_does_not_spoil_utf8(read):
    content = "time,message\n2024-03-01 00:00,Größe über 5".encode() + b"\xb0\n"
    assert read(content, "events")["message"] == ["Größe über 5°"]


def test_full_width_digits(read):
    assert_clean(read(CLEAN.replace("8.25", "８．２５").replace("00:10", "００：１０")))  # noqa: RUF001


def test_a_lone_quote_in_a_numeric_cell(read, capfd):
    assert read(CLEAN + '2024-03-01 00:20,9,"\n')["power_kw"] == [1200.5, 1350, None]
    assert "panicked" not in capfd.readouterr().err


def test_a_line_that_is_still_being_written_can_be_left(write):
    path = write("time,power_kw\n2024-03-01 00:00,500\n2024-03-01 00:10,5")
    export = read_export(path, Source(kind="scada", path=""), whole_lines_only=True)
    assert next(export.batches)["power_kw"].to_list() == [500]
    assert [note.rows for note in export.notes if "no line break" in note.what] == [1]
