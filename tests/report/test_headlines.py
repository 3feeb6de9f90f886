import pytest

from turbine_dag.farm.folder import Farm
from turbine_dag.report.data import ReportData
from turbine_dag.report.headlines import empty_watchlist, silence


@pytest.fixture
def report_data(tmp_path, make_farm, build_farm):
    def of(scada):
        (make_farm(tmp_path) / "scada" / "a.csv").write_text(f"turbine,time,power_kw\n{scada}")
        build_farm(tmp_path, "residuals")
        farm = Farm.open(tmp_path)
        return ReportData(farm.lake.scan, farm.sections)

    return of


def test_an_empty_watchlist_does_not_reassure_when_nothing_could_be_judged(report_data):
    data = report_data("T1,2020-01-01T00:00:00Z,500\n")
    assert empty_watchlist(data).startswith("Empty: no component has enough readings")


def test_a_silent_turbine_is_named(report_data):
    data = report_data("T1,2020-01-01T00:00:00Z,500\nT2,2020-01-09T00:00:00Z,500\n")
    assert "T1 since 1 January 2020." in silence(data)
