"""The one rule for files that overlap: where they disagree, the later row wins.

Rows arrive in order of precedence: by [[source]] in farm.toml, then by path, then by line. An
empty cell never replaces a value.
"""

from dataclasses import dataclass

import polars as pl
import polars.selectors as cs


@dataclass(frozen=True)
class MergedReadings:
    rows: pl.DataFrame
    """One for each time, in order."""
    overlaps: pl.DataFrame
    """For each time given more than once: the `rows` merged away, and for each signal whether
    its values disagreed."""


def merge_readings(readings: pl.DataFrame) -> MergedReadings:
    """Merge one turbine's SCADA rows, or the weather record, by `time`."""
    time = pl.col("time")
    if not readings["time"].is_sorted():
        readings = readings.sort("time", maintain_order=True)
    is_repeated = ((time == time.shift()) | (time == time.shift(-1))).fill_null(False)
    repeated = readings.filter(is_repeated).group_by("time", maintain_order=True)
    overlaps = repeated.agg(cs.float().min() != cs.float().max(), rows=pl.len() - 1)
    if overlaps.height:
        merged = repeated.agg(pl.all().drop_nulls().last()).select(readings.columns)
        readings = readings.filter(~is_repeated).merge_sorted(merged, "time")
    return MergedReadings(readings, overlaps)


def count_overlaps(overlaps: pl.DataFrame) -> tuple[int, dict[str, int]]:
    """How many rows were repeats, and for each signal how many times its values disagreed."""
    if overlaps.is_empty():
        return 0, {}
    conflicts = {column.name: int(column.sum()) for column in overlaps.select(cs.boolean())}
    return int(overlaps["rows"].sum()), {name: n for name, n in conflicts.items() if n}


def merge_log_lines(lines: pl.DataFrame) -> tuple[pl.DataFrame, list[tuple[str, int]]]:
    """Merge alarm lines, whose `file` column gives their precedence.

    Of one alarm in several files, the lines of the last file that gives it an end are kept.
    """
    details = ("file", "layout", "end_time", "status", "vendor_category")
    identity = [name for name in lines.columns if name not in details]
    file = pl.col("file")
    ended_in = pl.when(pl.col("end_time").is_not_null()).then(file)
    distinct = lines.unique([*identity, "end_time"], keep="last", maintain_order=True)
    merged = distinct.filter(
        file == pl.coalesce(ended_in.max().over(identity), file.max().over(identity))
    ).drop("file")
    return merged, [
        ("repeated lines merged", lines.height - distinct.height),
        (
            "lines replaced by another file's, which gives another end time",
            distinct.height - merged.height,
        ),
    ]


def merge_failures(entries: pl.DataFrame) -> tuple[pl.DataFrame, list[tuple[str, int]]]:
    """Merge logbook entries, whose `file` column gives their precedence."""
    distinct = entries.unique(pl.exclude("file", "layout"), keep="last", maintain_order=True)
    merged = distinct.filter(
        pl.col("file") == pl.col("file").max().over("turbine", "time", "component")
    )
    return merged.sort("turbine", "time", "component", "remark"), [
        ("repeated entries merged", entries.height - distinct.height),
        ("entries replaced by a later file's", distinct.height - merged.height),
    ]
