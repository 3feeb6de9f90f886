"""The SQL marts, which dbt builds in DuckDB. Only Dagster runs them, so only it loads dbt."""

from typing import Any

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

from ..given import Given
from ..step import Output, Step, step


def _as_dbt_assets(scope: Any, marts: Step) -> Any:
    from ..dbt.marts import define_marts

    return define_marts(scope, marts)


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
    define=_as_dbt_assets,
)
def marts(given: Given) -> Output:
    """Build the marts with dbt, and copy them into the lake."""
    from ..dbt.marts import build_marts

    return build_marts(given)
