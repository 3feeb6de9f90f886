"""Daily means of the valid values."""

from turbine_dag.quality.daily import daily_means
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.tables import (
    DAILY_AGGREGATES,
    VALID_SCADA,
)

from ..given import Given
from ..step import Output, step


@step(
    group="scada",
    writes=[DAILY_AGGREGATES],
    reads=[VALID_SCADA],
    settings=[QualitySettings],
    grain="month",
    inputs=lambda state: state.versions(VALID_SCADA),
)
def daily_aggregates(given: Given) -> Output:
    """Average each day's valid values."""
    scada = given.read(VALID_SCADA, given.turbine, given.months)
    return Output({DAILY_AGGREGATES: daily_means(scada, given.settings(QualitySettings))})
