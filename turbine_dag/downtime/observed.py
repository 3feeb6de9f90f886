"""What SCADA shows of stops and of running, as spans to hold against the log."""

from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from turbine_dag.events.spans import END, SPAN, START, merge_spans, number_bursts, without
from turbine_dag.operation.running import is_running
from turbine_dag.tables import NO_DATA, STOPPED_BY_STORM, STOPPED_IN_WIND, WAITING_FOR_WIND

ROW = pl.duration(minutes="row_minutes")

_STOPPED_THROUGH_CALM = timedelta(hours=1)


@dataclass(frozen=True)
class Observed:
    stops: pl.DataFrame
    """With `is_storm`, `is_open` and `row_minutes`."""
    running: pl.DataFrame
    """With `row_minutes`."""
    calms: pl.DataFrame
    watched: pl.DataFrame
    """Where a stop in wind would have been seen."""


def observe(state_spans: pl.DataFrame) -> Observed:
    spans = _with_sharp_edges(state_spans.sort("turbine", "start_time"))
    state = pl.col("state")
    storms = _merged(spans.filter(state == STOPPED_BY_STORM))
    in_wind = without(_merged(_through_calms(spans)), storms)
    stops = pl.concat([in_wind.with_columns(is_storm=False), storms.with_columns(is_storm=True)])
    last = spans.group_by("turbine").agg(record_end=END.max())
    return Observed(
        stops.join(last, on="turbine")
        .with_columns(is_open=pl.col("record_end") <= END)
        .drop("record_end"),
        _merged(spans.filter(is_running())),
        merge_spans(spans.filter(state == WAITING_FOR_WIND).select(SPAN)),
        merge_spans(spans.filter("is_watched").select(SPAN)),
    )


def _with_sharp_edges(spans: pl.DataFrame) -> pl.DataFrame:
    """A turbine stops and starts within a row, and that row's shortfall says when."""
    is_stopped = pl.col("state").is_in([STOPPED_IN_WIND, STOPPED_BY_STORM])
    touches = (END.shift() == START) & (pl.col("turbine") == pl.col("turbine").shift())

    def lost(name: str) -> pl.Expr:
        # A lone running row between two stops gives half of its shortfall to each.
        minutes = pl.min_horizontal(name, (END - START).dt.total_minutes() / 2 * halves)
        return pl.duration(seconds=(minutes * 60).round())

    halves = pl.when(is_stopped.shift() & is_stopped.shift(-1)).then(1).otherwise(2)
    moved = (
        pl.when(touches & is_stopped & is_running().shift())
        .then(-lost("minutes_lost_last").shift())
        .when(touches & is_running() & is_stopped.shift())
        .then(lost("minutes_lost_first"))
        .otherwise(timedelta(0))
    )
    return spans.with_columns(START + moved, END + moved.shift(-1, fill_value=timedelta(0)))


def _through_calms(spans: pl.DataFrame) -> pl.DataFrame:
    """Stops in wind. One that a calm interrupts goes on, if the turbine never ran in between."""
    in_wind = pl.col("state") == STOPPED_IN_WIND
    idle = number_bursts(spans.filter(~is_running(), pl.col("state") != NO_DATA), timedelta(0))
    is_between = in_wind.cum_max() & in_wind.cum_max(reverse=True)
    is_clear = (END - START).filter(in_wind).sum() >= _STOPPED_THROUGH_CALM
    return idle.filter(in_wind | (is_between & is_clear).over("burst"))


def _merged(spans: pl.DataFrame) -> pl.DataFrame:
    return (
        number_bursts(spans, timedelta(0))
        .group_by("turbine", "burst", maintain_order=True)
        .agg(START.min(), END.max(), pl.col("row_minutes").max())
        .drop("burst")
    )
