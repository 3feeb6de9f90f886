"""From events to stoppages and fault labels."""

import polars as pl
import polars.selectors as cs

from turbine_dag.events.labels import fault_spans, label_faults, spans_by_month
from turbine_dag.events.settings import EventSettings
from turbine_dag.events.stoppages import find_stoppages
from turbine_dag.events.tables import FAULT_SPANS
from turbine_dag.lake.names import Partition
from turbine_dag.months import month_span
from turbine_dag.tables import EVENTS, FAULT_LABELS, LOG_COVERAGE, RAW_SCADA, STEP, STOPPAGES

from ..given import Given
from ..state import FarmState
from ..step import Output, step


@step(
    group="events",
    writes=[STOPPAGES, FAULT_SPANS],
    reads=[EVENTS, LOG_COVERAGE],
    settings=[EventSettings],
    analysis="alarm_log",
)
def stoppages(given: Given) -> Output:
    """Merge bursts of stopping alarms."""
    alarms, coverage = given.require(EVENTS), given.read(LOG_COVERAGE)
    return Output(
        {
            STOPPAGES: find_stoppages(alarms, coverage, given.settings(EventSettings)),
            FAULT_SPANS: fault_spans(alarms, coverage),
        }
    )


def _logged_months(state: FarmState) -> dict[Partition, object]:
    """Months with SCADA data or a log, each with the faults and coverage that fall in it."""
    spans: dict[Partition, list[object]] = {month: [] for month in state.receipts_of(RAW_SCADA)}
    for table in LOG_COVERAGE, FAULT_SPANS:
        months = spans_by_month(state.farm.lake.read(table)).group_by("turbine", "month")
        for turbine, month, *times in months.agg(cs.datetime().dt.epoch()).iter_rows():
            spans.setdefault(Partition(turbine, month), []).append((table.name, times))
    return dict(spans)


@step(
    group="events",
    writes=[FAULT_LABELS],
    reads=[FAULT_SPANS, LOG_COVERAGE, RAW_SCADA],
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
        given.read(LOG_COVERAGE, given.turbine),
    )
    return Output({FAULT_LABELS: labels})
