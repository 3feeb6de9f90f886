"""What a step that trains may know of the record's extent: nothing from `train_until` on."""

import polars as pl

from turbine_dag.events.coverage import last_line_before
from turbine_dag.events.spans import before
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.ratings import rating_before
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.months import month_of
from turbine_dag.schema import Table
from turbine_dag.tables import EVENTS, RAW_SCADA

from ...given import Given


def past_rating(given: Given) -> float | None:
    return rating_before(given.state.catalogue, given.settings(FarmSettings).training_end)


def past_spans(given: Given, table: Table) -> pl.DataFrame:
    """A table of the log's spans, up to its last line before the cut. Reads `events`."""
    if (end := given.settings(FarmSettings).training_end) is None:
        return given.read(table)
    return before(given.read(table), last_line_before(given.read(EVENTS), end))


def past_turbines(given: Given) -> pl.DataFrame:
    """`turbines`, with the `last_time` before the cut. Reads `raw_scada`."""
    turbines, end = given.read(TURBINES), given.settings(FarmSettings).training_end
    if end is None:
        return turbines
    stored, lasts = given.partitions(RAW_SCADA), []
    for turbine in turbines["turbine"]:
        months = [p.month for p in stored if p.turbine == turbine and p.month <= month_of(end)]
        times = given.scan(RAW_SCADA, turbine, months[-2:]).select("time")
        lasts.append(times.filter(pl.col("time") < end).max().collect().item())
    return turbines.with_columns(last_time=pl.Series(lasts, dtype=turbines["last_time"].dtype))
