"""The SQL marts, which dbt builds in DuckDB. Only Dagster runs them, so only it loads dbt."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    import dagster as dg


def _as_dbt_assets(marts: Step) -> "Sequence[dg.AssetsDefinition]":
    from ..dbt import define_marts

    return define_marts(marts)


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
    """Copy the marts that dbt has just built into the lake."""
    from ..dbt import warehouse

    with warehouse(given.state.farm).get_connection() as connection:
        connection.execute("set TimeZone = 'UTC'")
        built = {name for (name,) in connection.sql("show tables").fetchall()}
        return Output({t: connection.table(t.name).pl() for t in MARTS if t.name in built})
