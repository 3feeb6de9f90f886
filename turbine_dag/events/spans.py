"""Spans of time: how long a stopping alarm lasted, and which spans run together."""

from datetime import timedelta

import polars as pl


def stop_spans(events: pl.DataFrame, coverage: pl.DataFrame) -> pl.DataFrame:
    """The stopping alarms, each with an `end_time` and `is_open`.

    One that the log never ends is still open, up to the end of the log, if the log usually gives
    ends and shows no later restart or finished stop. Otherwise it counts as an instant.
    """
    is_over = pl.col("is_restart") | (pl.col("is_stop") & pl.col("end_time").is_not_null())
    log_ends = coverage.group_by("turbine").agg(log_end=pl.col("end_time").max())
    return (
        events.with_columns(last_over=pl.col("start_time").filter(is_over).max().over("turbine"))
        .filter("is_stop")
        .join(log_ends, on="turbine", how="left", maintain_order="left")
        .with_columns(
            is_open=pl.col("end_time").is_null()
            & (pl.col("end_time").is_not_null().mean() >= 0.5)
            & (pl.col("start_time") > pl.col("last_over")).fill_null(True)
        )
        .with_columns(
            end_time=pl.max_horizontal("start_time", "end_time", pl.when("is_open").then("log_end"))
        )
        .drop("last_over", "log_end")
    )


def number_bursts(spans: pl.DataFrame, within: timedelta) -> pl.DataFrame:
    """Adds `burst`, shared by a turbine's spans that overlap or follow `within` each other."""
    reach = pl.col("end_time").cum_max().shift().over("turbine")
    starts_burst = (pl.col("start_time") > reach + within).fill_null(True)
    return spans.sort("turbine", "start_time", maintain_order=True).with_columns(
        burst=starts_burst.cum_sum()
    )


def merge_spans(spans: pl.DataFrame, within: timedelta = timedelta(0)) -> pl.DataFrame:
    return (
        number_bursts(spans, within)
        .group_by("turbine", "burst", maintain_order=True)
        .agg(pl.col("start_time").min(), pl.col("end_time").max())
        .drop("burst")
    )


def is_within(times: pl.DataFrame, spans: pl.DataFrame) -> pl.Series:
    """For each turbine and time, sorted so, whether one of `spans` holds it, ends included."""
    return (
        times.join_asof(
            merge_spans(spans),
            left_on="time",
            right_on="start_time",
            by="turbine",
            check_sortedness=False,
        )
        .select((pl.col("time") <= pl.col("end_time")).fill_null(False))
        .to_series()
    )
