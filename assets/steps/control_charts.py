"""Daily control charts, and what they offer to the watchlist."""

from turbine_dag.control_charts import charts
from turbine_dag.control_charts.findings import out_of_control
from turbine_dag.control_charts.settings import ControlChartSettings
from turbine_dag.control_charts.tables import CONTROL_CHART_FINDINGS, CONTROL_CHARTS
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.tables import DAILY_AGGREGATES, FAILURES

from ..given import Given
from ..step import Output, step


@step(
    group="control_charts",
    writes=[CONTROL_CHARTS, CONTROL_CHART_FINDINGS],
    reads=[DAILY_AGGREGATES, FAILURES],
    settings=[ControlChartSettings, FarmSettings],
    analysis="control_charts",
)
def control_charts(given: Given) -> Output:
    """Chart every signal's daily mean against its baseline."""
    settings, site = given.settings(ControlChartSettings), given.settings(FarmSettings)
    charted = charts.control_charts(given.read(DAILY_AGGREGATES), settings, site.train_until)
    findings = out_of_control(charted, settings, given.read(FAILURES))
    return Output({CONTROL_CHARTS: charted, CONTROL_CHART_FINDINGS: findings})
