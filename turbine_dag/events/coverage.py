"""When each turbine's alarms were being logged. Outside those spans its state is unknown."""

from datetime import timedelta

import polars as pl

from turbine_dag.events.settings import EventSettings
from turbine_dag.events.spans import merge_spans
from turbine_dag.tables import LOG_COVERAGE


def find_log_coverage(lines: pl.DataFrame, settings: EventSettings | None = None) -> pl.DataFrame:
    """`log_coverage`, from lines with turbine, start_time, end_time and, if several, their file.

    A file covers every turbine that it names from its first line to its last, except where the
    whole farm is silent for too long.
    """
    settings = settings or EventSettings()
    lines = lines.select(
        "turbine",
        "start_time",
        end_time=pl.coalesce("end_time", "start_time"),
        file=pl.col("file") if "file" in lines.columns else pl.lit(0),
    )
    files = lines.with_columns(
        pl.col("start_time").min().over("file"), pl.col("end_time").max().over("file")
    ).unique(["turbine", "file"])
    exported = merge_spans(files, timedelta(days=settings.days_between_files))
    heard = merge_spans(
        lines.with_columns(turbine=pl.lit("")), timedelta(days=settings.max_silence_days)
    )
    both = (
        exported.join(heard, how="cross")
        .with_columns(
            start_time=pl.max_horizontal("start_time", "start_time_right"),
            end_time=pl.min_horizontal("end_time", "end_time_right"),
        )
        .filter(pl.col("start_time") <= pl.col("end_time"))
    )
    return LOG_COVERAGE.conform(both)
