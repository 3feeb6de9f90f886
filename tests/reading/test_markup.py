"""Tables that a report server saves as .xls, though they are XML or HTML."""

import pytest

from turbine_dag.errors import InputError

PAGE = """<html><head><style>td {}</style></head><body><table><tr><td>Report</td></tr></table>
<table><tr><th>Turbine<th>Date<th>Remark
<tr><td rowspan=2>W1</td><td>2022-06-13</td><td>Yaw <b>motor</b><br>&amp; gear</td></tr>
<tr><td>2022-07-15</td><td>Getriebeöl</td></tr></table></body></html>"""


def test_spreadsheet_ml(read):
    content = """<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?><Workbook>
    <Worksheet ss:Name="Log"><Table>
    <Row><Cell><Data>Date</Data></Cell><Cell><Data>Cost</Data></Cell>
    <Cell><Data>Remark</Data></Cell></Row><Row><Cell><Data>2022-06-13T08:00:00.000</Data></Cell>
    <Cell ss:Index="3"><Data>Yaw motor</Data><Comment><Data>Mine</Data></Comment></Cell></Row>
    </Table></Worksheet></Workbook>"""
    result = read(content, "failures", "T01.xls", sheet="Log")
    assert (result["time"], result["remark"]) == (["2022-06-13 08:00"], ["Yaw motor"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_html_table(read, encoding):
    result = read(PAGE.encode(encoding), "failures", "log.xls")
    assert result["turbine"] == ["W1", "W1"]
    assert result["remark"] == ["Yaw motor & gear", "Getriebeöl"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<html><frameset></frameset></html>", "save it as .xlsx"),
        ("MIME-Version: 1.0\n", "save it as .xlsx"),
        (PAGE[:-30], "cut short"),
    ],
)
def test_markup_with_no_whole_table(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "failures", "log.xls")
