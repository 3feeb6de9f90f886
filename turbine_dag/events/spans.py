"""Spans of time: how long a stopping alarm lasted, and how spans join, meet and cut each other."""

from datetime import UTC, datetime, timedelta
from typing import Literal

import polars as pl
import polars.selectors as cs

from turbine_dag.lake.names import Partition
from turbine_dag.tables import MONTH_FORMAT

START, END = pl.col("start_time"), pl.col("end_time")
HOURS = (END - START).dt.total_hours(fractional=True)
SPAN = ("turbine", "start_time", "end_time")

_EVER = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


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


def overlaps(spans: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """The parts of `spans` that lie in `others`, which do not overlap each other.

    A part has the further columns of both. An instant lies in a span that starts with it.
    """
    others = others.filter(START < END).sort("turbine", "start_time").with_row_index("_other")

    def nearest(own: str, theirs: str, strategy: Literal["forward", "backward"]) -> pl.Series:
        found = numbered.sort("turbine", own).join_asof(
            others.select("turbine", "_other", _time=theirs),
            left_on=own,
            right_on="_time",
            by="turbine",
            strategy=strategy,
            allow_exact_matches=strategy == "backward",
            check_sortedness=False,
        )
        return found.sort("index")["_other"]

    numbered = spans.select(SPAN).with_row_index()
    first = nearest("start_time", "end_time", "forward")
    last = nearest("end_time", "start_time", "backward")
    their_start, their_end = pl.col("start_time_right"), pl.col("end_time_right")
    return (
        spans.with_columns(_other=pl.int_ranges(first, last + 1, dtype=pl.UInt32))
        .explode("_other")
        .join(others.drop("turbine"), on="_other", maintain_order="left")
        .filter((their_start < END) | (START == END))
        .with_columns(pl.max_horizontal(START, their_start), pl.min_horizontal(END, their_end))
        .drop("_other", "start_time_right", "end_time_right")
    )


def without(spans: pl.DataFrame, holes: pl.DataFrame) -> pl.DataFrame:
    """The parts of `spans` that lie in none of `holes`."""
    never = spans.select(pl.col("turbine").unique(), start_time=_EVER[0], end_time=_EVER[0])
    holes = merge_spans(pl.concat([never, holes.select(SPAN).filter(START < END)]))
    next_start = START.shift(-1, fill_value=_EVER[1]).over("turbine")
    return overlaps(spans, holes.select("turbine", start_time=END, end_time=next_start))


def before(spans: pl.DataFrame, end: datetime) -> pl.DataFrame:
    """The spans that begin before `end`, cut off there."""
    return spans.filter(START.lt(end)).with_columns(END.clip(upper_bound=end))


def spliced(earlier: pl.DataFrame, later: pl.DataFrame, at: datetime) -> pl.DataFrame:
    """The time that `earlier` holds up to `at`, and that `later` holds from then on."""
    rest = later.filter(END.ge(at)).with_columns(START.clip(lower_bound=at))
    return merge_spans(pl.concat([before(earlier, at).select(SPAN), rest.select(SPAN)]))


def by_month(spans: pl.DataFrame) -> pl.DataFrame:
    """Each span once for every `month` that it touches, cut to that month."""
    start = pl.col("month")
    return (
        spans.with_columns(month=pl.datetime_ranges(START.dt.truncate("1mo"), END, "1mo"))
        .explode("month")
        .drop_nulls("month")
        .with_columns(
            start.dt.strftime(MONTH_FORMAT),
            start_time=pl.max_horizontal(START, start),
            end_time=pl.min_horizontal(END, start.dt.offset_by("1mo")),
        )
    )


def times_by_month(spans: pl.DataFrame) -> dict[Partition, object]:
    """The starts and ends that fall in each turbine's month, as plain data to fingerprint."""
    months = by_month(spans.select(SPAN)).group_by("turbine", "month")
    rows = months.agg(cs.datetime().dt.epoch()).iter_rows()
    return {Partition(turbine, month): times for turbine, month, *times in rows}
