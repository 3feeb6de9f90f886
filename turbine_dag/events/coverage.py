"""When each turbine's alarms were being logged. Outside those spans its state is unknown."""

from datetime import timedelta

import polars as pl

from turbine_dag.events.settings import EventSettings
from turbine_dag.events.spans import merge_spans
from turbine_dag.schema import UTC_TIME
from turbine_dag.tables import LOG_COVERAGE

_TRUSTED_END = timedelta(days=1)


def find_log_coverage(lines: pl.DataFrame, settings: EventSettings | None = None) -> pl.DataFrame:
    """`log_coverage`, from lines with turbine, start_time, end_time and, if several, their file.

    A file covers every turbine that it names from its first line to its last, except where the
    whole farm is silent for too long. Exports are cut by start time, so an end long after the
    last line does not show that logging went on. A stop still covers its own turbine to its end.
    """
    settings = settings or EventSettings()
    start, end = pl.col("start_time"), pl.col("end_time")
    lines = lines.select(
        "turbine",
        start,
        end.cast(UTC_TIME).fill_null(start),
        file=pl.col("file") if "file" in lines.columns else pl.lit(0),
        status=pl.col("status") if "status" in lines.columns else pl.lit(None, pl.String),
    )
    logged = lines.with_columns(end.clip(upper_bound=start + _TRUSTED_END))
    files = logged.group_by("file").agg(pl.col("turbine").unique(), start.min(), end.max())
    exported = merge_spans(files.explode("turbine"), timedelta(days=settings.days_between_files))
    heard = merge_spans(
        logged.with_columns(turbine=pl.lit("")), timedelta(days=settings.max_silence_days)
    )
    both = (
        exported.join(heard, how="cross")
        .select(
            "turbine",
            start_time=pl.max_horizontal(start, "start_time_right"),
            end_time=pl.min_horizontal(end, "end_time_right"),
        )
        .filter(start <= end)
    )
    may_be_stop = pl.col("status").str.contains("(?i)stop").fill_null(True)
    long_stops = lines.filter(may_be_stop, end > start + _TRUSTED_END).select(both.columns)
    return LOG_COVERAGE.conform(merge_spans(pl.concat([both, long_stops])))
