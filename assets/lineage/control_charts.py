"""Daily control charts."""

from turbine_dag.control_charts import charts
from turbine_dag.control_charts.settings import ControlChartSettings
from turbine_dag.control_charts.tables import CHARTED_YEARS, CONTROL_CHARTS
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.normal_behaviour.tables import RESIDUALS
from turbine_dag.tables import DAILY_AGGREGATES

from ..given import Given
from ..step import Output, step


@step(
    group="control_charts",
    writes=[CONTROL_CHARTS, CHARTED_YEARS],
    reads=[DAILY_AGGREGATES, RESIDUALS],
    settings=[ControlChartSettings, FarmSettings],
    analysis="control_charts",
)
def control_charts(given: Given) -> Output:
    """Chart every signal's daily mean against what is expected of it, keeping closed years."""
    charted = charts.chart_years(
        given.read(DAILY_AGGREGATES),
        given.settings(ControlChartSettings),
        given.settings(FarmSettings).train_until,
        given.read(RESIDUALS),
        given.previous,
    )
    return Output(dict(charted.items()))
