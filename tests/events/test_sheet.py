import csv
import io
import zipfile
from datetime import UTC, datetime

import polars as pl
import pytest
import typer
from typer.testing import CliRunner

from turbine_dag.cli.taxonomy import taxonomy
from turbine_dag.errors import InputError
from turbine_dag.events.classify import classify_events
from turbine_dag.events.taxonomy import load_taxonomy
from turbine_dag.spreadsheet import read_tabs, workbook

LOG = [
    ("007", "Zorp", None),
    ("7", "Blip", None),
    ("7", "Lüfter", "Warning"),
    ("3-1", "Pitch fault", None),
    ("变桨", "=HYPERLINK(1)", None),
]


def verdicts(folder):
    lines = pl.DataFrame(LOG, ["code", "message", "status"], orient="row")
    lines = lines.with_columns(turbine=pl.lit("T1"), start_time=datetime(2024, 1, 1, tzinfo=UTC))
    events = classify_events(lines, load_taxonomy(folder))
    return {row[0]: row[1:] for row in events["message", "category", "component", "is_stop"].rows()}


def write_sheet(farm, *flags):
    app = typer.Typer()
    app.command()(taxonomy)
    CliRunner().invoke(app, [str(farm), *flags], catch_exceptions=False)
    return farm / "taxonomy" / f"alarm_codes.{'csv' if flags else 'xlsx'}"


def rows_of(path):
    header, *rows = read_tabs(path)[0]
    return {row[1]: dict(zip(header, row, strict=True)) for row in rows}


def save(rows, path, delimiter=",", encoding="utf-8"):
    if path.suffix == ".xlsx":
        path.write_bytes(workbook(pl.DataFrame(list(rows.values())), {}))
        return
    text = io.StringIO()
    header = next(iter(rows.values()))
    csv.writer(text, delimiter=delimiter).writerows([header, *(r.values() for r in rows.values())])
    path.write_bytes(text.getvalue().encode(encoding, "replace"))


def new_farm(folder, make_farm, build_farm):
    farm = make_farm(folder)
    lines = "".join(f"T1,2024-01-01 00:00,2024-01-01 02:00,{c},{m},{s or ''}\n" for c, m, s in LOG)
    header = "turbine,start_time,end_time,code,message,status\n"
    (farm / "events" / "log.csv").write_text(header + lines, "utf-8")
    build_farm(farm, "events")
    return farm


@pytest.fixture(scope="module")
def sheet(tmp_path_factory, make_farm, build_farm):
    return write_sheet(new_farm(tmp_path_factory.mktemp("farm"), make_farm, build_farm))


def test_an_unedited_sheet_overrules_nothing_and_holds_no_formula(sheet):
    assert load_taxonomy(sheet.parent) == load_taxonomy()
    assert [row["code"] for row in rows_of(sheet).values()] == ["007", "7", "变桨", "3-1", "7"]
    assert b"<f>" not in zipfile.ZipFile(sheet).read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize(
    ("name", "delimiter", "encoding"),
    [
        ("alarm_codes.xlsx", "", ""),
        ("alarm_codes.csv", ";", "cp1252"),
        ("alarm_codes.csv", ",", "gbk"),
        ("alarm_codes.csv", ";", "cp1251"),
        ("Copy.CSV", ",", "utf-8-sig"),
        ("alarm_codes.txt", "\t", "utf-16"),
    ],
)
def test_edits_count_however_excel_saves_them(sheet, tmp_path, name, delimiter, encoding):
    rows = rows_of(sheet)
    rows["Zorp"] |= {"code": "7", "category": "Fault ", "component": "Main bearing"}
    rows["Pitch fault"] |= {"code": "03. Jan", "category": "information"}
    rows["Blip"] |= {"effect": "stop", "note": "проверено; 好, geprüft"}
    rows["=HYPERLINK(1)"] |= {"category": "grid"}
    save(rows, tmp_path / name, delimiter, encoding)
    (tmp_path / "~$alarm_codes.xlsx").write_bytes(b"Excel's lock")
    assert verdicts(tmp_path) == {
        "Zorp": ("fault", "main_bearing", True),
        "Blip": ("unclassified", "other", True),
        "Lüfter": ("information", "other", False),
        "Pitch fault": ("information", "pitch", False),
        "=HYPERLINK(1)": ("grid", "other", True),
    }


def test_rows_written_by_hand_match_without_leading_zeros_and_beside_toml(tmp_path):
    (tmp_path / "mine.csv").write_text("Code;Category\n7,0;grid\n")
    (tmp_path / "mine.toml").write_text('[[rule]]\ncodes = ["007"]\ncomponent = "yaw"')
    assert verdicts(tmp_path)["Zorp"] == ("grid", "yaw", True)


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (
            "code,category\n\n1,grid\n2,falt\n",
            r"row 4: `falt` is no category. Did you mean `fault`",
        ),
        ("code,category\n1,grid\n1,fault\n", "row 3: .* but `grid` in .*row 2"),
        ("code,category\n,grid\n", "row 2 does not say which alarm"),
        ("1,grid\n", "no row that names the columns"),
        ("PK\x03\x04 cut short", "cannot be read .* Save it again"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_remedy(tmp_path, content, error):
    (tmp_path / "alarm_codes.csv").write_text(content)
    with pytest.raises(InputError, match=f"alarm_codes.csv.*{error}"):
        load_taxonomy(tmp_path)


@pytest.mark.slow
def test_the_next_run_uses_an_edit_and_writing_again_keeps_it(tmp_path, make_farm, build_farm):
    farm = new_farm(tmp_path, make_farm, build_farm)
    path = write_sheet(farm, "--csv")
    assert "'=HYPERLINK" in path.read_text("utf-8")
    rows = rows_of(path)
    rows["Zorp"] |= {"category": "fault", "note": "From the manual"}
    rows["Gone"] = dict.fromkeys(rows["Zorp"], "") | {"code": "9", "category": "grid"}
    save(rows, path)
    build_farm(farm, "events")
    events = pl.read_parquet(farm / "lake" / "events.parquet")
    assert events.filter("is_stop")["message"].to_list() == ["Zorp", "Pitch fault"]

    again = rows_of(write_sheet(farm))
    assert not path.exists()
    assert (again["Zorp"]["note"], again["Zorp"]["category_from"]) == ("From the manual", "sheet")
    assert again[""]["category"] == "grid"
    assert verdicts(path.parent)["Zorp"] == ("fault", "other", True)
