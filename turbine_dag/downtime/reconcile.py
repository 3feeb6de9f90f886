"""Holds the log's stopping alarms against what SCADA shows, both ways."""

from datetime import timedelta

import polars as pl

from turbine_dag.downtime.observed import ROW, Observed
from turbine_dag.events.spans import END, HOURS, SPAN, START, merge_spans, overlaps, without
from turbine_dag.tables import UNEXPLAINED

_UNCERTAIN = 2 * ROW
"""A shorter stop need leave no row without power, and a restart may take this long."""


def with_observed_ends(alarms: pl.DataFrame, seen: Observed) -> pl.DataFrame:
    """An alarm that the log gives no length lasts as long as the stop that begins with it."""
    stops = seen.stops.select("turbine", "row_minutes", stopped=START, restarted=END)
    begins_stop = (START == END) & ((START - pl.col("stopped")).abs() <= ROW)
    return (
        alarms.sort("turbine", "start_time", maintain_order=True)
        .join_asof(
            stops.sort("turbine", "stopped"),
            left_on="start_time",
            right_on="stopped",
            by="turbine",
            strategy="nearest",
            check_sortedness=False,
        )
        .with_columns(pl.max_horizontal(END, pl.when(begins_stop).then("restarted")))
        .select(alarms.columns)
    )


def check_alarms(alarms: pl.DataFrame, seen: Observed) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The parts of the alarms that are downtime, and those through which the turbine ran.

    Once the turbine has run under an alarm, the alarm is `is_doubted`: from then on it accounts
    only for stops that SCADA shows, and for no calm.
    """
    alarms = alarms.with_row_index("alarm").with_columns(is_doubted=False)
    ran = overlaps(alarms, seen.running).filter(END - START >= _UNCERTAIN)
    refuted = alarms.join(ran.group_by("alarm").agg(first_run=START.min()), on="alarm")
    stops = seen.stops.select(SPAN)
    before = refuted.with_columns(end_time="first_run").filter(START < END)
    stopped = overlaps(before, stops)
    after = refuted.with_columns(start_time="first_run", is_doubted=True)
    kept = [
        alarms.join(refuted, on="alarm", how="anti"),
        before.join(stopped, on="alarm", how="semi"),
        without(before.join(stopped, on="alarm", how="anti"), seen.calms),
        overlaps(after, stops),
    ]
    is_open = pl.col("is_open") & (pl.col("logged_end") == END)
    return (
        pl.concat(part.select(alarms.columns) for part in kept)
        .join(alarms.select("alarm", logged_end=END), on="alarm", maintain_order="left")
        .with_columns(is_open)
        .drop("alarm", "logged_end"),
        ran,
    )


def unlogged_stops(seen: Observed, logged: pl.DataFrame) -> pl.DataFrame:
    """Stoppages for what SCADA shows outside the `logged` ones, less their run-ups."""
    storm = pl.col("is_storm")
    parts = without(seen.stops.with_columns(whole=END - START, stop_end=END), logged)
    explained = pl.concat([logged.select(SPAN), seen.stops.filter(storm).select(SPAN)])
    edges = (
        merge_spans(explained).select("turbine", edge=pl.concat_list(START, END)).explode("edge")
    )
    beside = pl.concat(
        parts.with_row_index().join(
            edges, left_on=["turbine", side], right_on=["turbine", "edge"], how="semi"
        )
        for side in SPAN[1:]
    )
    is_cut = pl.when(storm).then(pl.col("whole") > END - START).otherwise(True)
    slivers = beside.filter(is_cut, END - START < _UNCERTAIN)
    parts = parts.with_row_index().join(slivers, on="index", how="anti")
    # What is left of a stop may be only the calm that it was carried through.
    in_wind = without(parts, seen.calms).filter(timedelta(0) < END - START)
    return parts.join(in_wind, on="index", how="semi").select(
        *SPAN,
        hours=HOURS,
        root_code=pl.when(storm).then(pl.lit("(storm)")).otherwise(pl.lit("(unexplained)")),
        root_message=pl.when(storm)
        .then(pl.lit("Stopped in a storm, with no alarm"))
        .otherwise(pl.lit("Stopped in wind, with no alarm")),
        category=pl.when(storm).then(pl.lit("environment")).otherwise(pl.lit(UNEXPLAINED)),
        component=pl.lit("other"),
        alarms=0,
        is_open=pl.col("is_open") & (pl.col("stop_end") == END),
    )
