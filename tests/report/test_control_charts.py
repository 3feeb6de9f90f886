from datetime import UTC, date, datetime

import polars as pl

from turbine_dag.control_charts.settings import ControlChartSettings
from turbine_dag.control_charts.tables import CONTROL_CHARTS
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.report.data import CHARTED, ReportData
from turbine_dag.report.sections.control_charts import SECTION


def test_a_chart_carries_only_the_last_days_of_a_long_record():
    days = pl.date_range(date(2000, 1, 1), date(2009, 12, 31), eager=True)
    figures = {"value": 60.0, "expected": 58.0, "sigma": 1.0, "z": 2.0, "is_baseline": False}
    charted = pl.DataFrame(
        {"turbine": "T1", "signal": "gearbox_oil_temp_c", "date": days} | figures
    )
    stored = {
        CONTROL_CHARTS: CONTROL_CHARTS.conform(charted),
        TURBINES: pl.DataFrame({"turbine": "T1", "last_time": datetime(2009, 12, 31, tzinfo=UTC)}),
    }
    settings = {"control_charts": ControlChartSettings()}
    data = ReportData(lambda table, *_: stored.get(table, table.empty()).lazy(), settings)

    *_, folded = SECTION.turbine(data, "T1")

    line = folded.blocks[0].blocks[0].traces[0]
    assert line["x"].to_list() == days.tail(CHARTED.days).to_list()
    assert set(line["y"]) == {2.0}
