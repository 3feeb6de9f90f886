"""Whether a fault was active, for every ten minutes."""

from collections import defaultdict

import polars as pl

from turbine_dag.downtime import tables
from turbine_dag.events.labels import label_faults
from turbine_dag.events.spans import times_by_month
from turbine_dag.events.tables import FAULT_SPANS
from turbine_dag.lake.names import Partition
from turbine_dag.months import month_span
from turbine_dag.tables import (
    FAULT_LABELS,
    LOG_COVERAGE,
    RAW_SCADA,
    STEP,
)

from ..given import Given
from ..staleness.state import FarmState
from ..step import Output, step


def _logged_months(state: FarmState) -> dict[Partition, object]:
    """Months with SCADA data or a log, each with the faults and coverage that fall in it."""
    spans: dict[Partition, list[object]] = defaultdict(list)
    spans |= {month: [] for month in state.receipts_of(RAW_SCADA)}
    for table in LOG_COVERAGE, tables.LABELLED_SPANS, FAULT_SPANS:
        for month, times in times_by_month(state.farm.lake.read(table)).items():
            spans[month].append((table.name, times))
    return dict(spans)


@step(
    group="events",
    writes=[FAULT_LABELS],
    reads=[FAULT_SPANS, tables.LABELLED_SPANS, LOG_COVERAGE, RAW_SCADA],
    grain="month",
    inputs=_logged_months,
)
def fault_labels(given: Given) -> Output:
    """Label every 10-minute interval as fault, no fault, or unknown."""
    times = pl.concat(
        pl.datetime_range(*month_span(month), STEP, closed="left", eager=True)
        for month in given.months
    )
    labels = label_faults(
        pl.select(turbine=pl.lit(given.turbine), time=times),
        given.read(FAULT_SPANS, given.turbine),
        given.read(tables.LABELLED_SPANS, given.turbine),
    )
    return Output({FAULT_LABELS: labels})
