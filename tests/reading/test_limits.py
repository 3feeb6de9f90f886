import gzip
import zipfile

import pytest
import xlsxwriter

from turbine_dag.errors import InputError
from turbine_dag.reading import limits

HEAD = "time,power_kw\n2024-03-01 00:00,5\n"


def test_a_line_too_long(read):
    with pytest.raises(InputError, match="line of over 2 MB"):
        read(HEAD + "9" * (limits.LINE_BYTES + 1) + "\n")


def test_too_many_columns_or_signals(read, monkeypatch):
    content = "time,a,b,c\n2024-03-01 00:00,1,2,3\n"
    monkeypatch.setattr(limits, "SIGNALS", 2)
    with pytest.raises(InputError, match="over 2 signals"):
        read(content)
    monkeypatch.setattr(limits, "COLUMNS", 3)
    with pytest.raises(InputError, match="4 columns; the limit is 3"):
        read(content)


def test_a_turbine_name_too_long(read):
    with pytest.raises(InputError, match="over 80 characters"):
        read(f"turbine,time,power_kw\n{'x' * 81},2024-03-01 00:00,5\n")


@pytest.mark.slow
def test_archives_that_unpack_too_far(read, tmp_path):
    content = HEAD.encode() + b"2024-03-01 00:00,5\n" * 4_000_000
    with zipfile.ZipFile(tmp_path / "T01.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", content)
    for file in (tmp_path / "T01.zip", gzip.compress(content)):
        with pytest.raises(InputError, match="250 times its size"):
            read(file)


def test_a_workbook_with_one_far_cell(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "T01.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write("A1", "time")
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match="cells in one sheet"):
        read(tmp_path / "T01.xlsx")


def test_short_lines_under_a_wide_header(read):
    header = "time,power_kw," + ",".join(f"c{n}" for n in range(500))
    start = f"{header}\n2024-03-01 00:00{',5' * 501}\n"
    assert read(start + "\n" * 100_000).counted("empty rows") == 100_000
    with pytest.raises(InputError, match="far fewer cells"):
        read(start + "1\n" * 100_000)


def test_a_line_of_unmatched_quotes(read):
    with pytest.raises(InputError, match="more cells than the header"):
        read(HEAD + (',"a' * 100_000 + "\n") * 3)
