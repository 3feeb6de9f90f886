"""The SQL marts, which dbt builds in DuckDB."""

from turbine_dag.downtime.tables import ACCOUNTED_SPANS
from turbine_dag.marts.settings import MartSettings
from turbine_dag.marts.tables import MARTS
from turbine_dag.tables import (
    DAILY_AGGREGATES,
    DATA_QUALITY,
    DOWNTIME,
    EVENTS,
    FAILURES,
    LOG_COVERAGE,
    OPERATING_STATES,
    STOPPAGES,
)

from ..dbt.marts import build_marts, mart_nodes
from ..given import Given
from ..step import Output, step


@step(
    group="marts",
    writes=MARTS,
    reads=[
        OPERATING_STATES,
        DAILY_AGGREGATES,
        DATA_QUALITY,
        EVENTS,
        STOPPAGES,
        DOWNTIME,
        LOG_COVERAGE,
        ACCOUNTED_SPANS,
        FAILURES,
    ],
    settings=[MartSettings],
    analysis="marts",
    dbt_nodes=mart_nodes,
)
def marts(given: Given) -> Output:
    """Build the marts with dbt, and copy them into the lake."""
    return build_marts(given)
