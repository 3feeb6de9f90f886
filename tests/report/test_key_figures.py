import polars as pl
import pytest

from turbine_dag.marts.tables import AVAILABILITY
from turbine_dag.report.blocks import Facts
from turbine_dag.report.data import ReportData
from turbine_dag.report.sections.fleet import KEY_FIGURES


@pytest.mark.parametrize(
    ("fault", "unexplained", "shown"), [(0, 0, "0"), (12, 30, "12"), (0, 30, None)]
)
def test_stops_of_unknown_cause_are_not_shown_as_no_faults(fault, unexplained, shown):
    month = {
        "turbine": "T1",
        "month": "2020-04",
        "covered_hours": 720,
        "unknown_hours": 0,
        "stopped_hours": fault + unexplained,
        "fault_hours": fault,
        "unexplained_hours": unexplained,
        "time_availability": 1 - (fault + unexplained) / 720,
    }
    months = pl.LazyFrame([month], schema=AVAILABILITY.dtypes)
    facts, _ = KEY_FIGURES.turbine(ReportData(lambda _: months, {}), "T1")
    assert isinstance(facts, Facts)
    assert facts.figures.get("Stopped by faults (h)") == shown
    assert facts.figures["Unexplained stops (h)"] == str(unexplained)
