"""Screens one turbine's months: which values are valid, and what each check found."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from turbine_dag.months import Span, month_span, rows_within
from turbine_dag.quality.flags import FLAG_NAMES, flag_values, without_flagged
from turbine_dag.quality.settings import CONTEXT_HOURS, QualitySettings
from turbine_dag.tables import DATA_QUALITY, STEP

WHOLE_ROW = "*"
CONTEXT = timedelta(hours=CONTEXT_HOURS)

FINDINGS = pl.Schema({name: t for name, t in DATA_QUALITY.dtypes.items() if name != "turbine"})


@dataclass(frozen=True)
class Screened:
    months: Sequence[str]
    raw: pl.DataFrame
    valid: pl.DataFrame
    findings: pl.DataFrame
    """`data_quality`, without the turbine."""


def screen_months(
    scada: pl.DataFrame,
    months: Sequence[str],
    recorded: Span,
    settings: QualitySettings,
    rated_power_kw: float | None = None,
) -> Screened:
    """Screen `months` of one turbine's rows, which are sorted by time and reach into neighbours.

    `recorded` runs from the turbine's first row to the end of its last; nothing outside it is
    missing. Each month sees exactly its own context, so it comes out the same in any batch.
    """
    spans = [month_span(month) for month in months]
    own = rows_within(scada["time"], spans)
    seen = rows_within(scada["time"], [(start - CONTEXT, end + CONTEXT) for start, end in spans])
    flags = flag_values(pl.concat((scada[s] for s in seen), rechunk=True), settings, rated_power_kw)
    is_own = np.concatenate(
        [
            np.repeat([False, True, False], np.diff([s.start, o.start, o.stop, s.stop]))
            for o, s in zip(own, seen, strict=True)
        ]
    )
    flags = flags.select(flag.name for flag in flags if flag.max())
    flags = flags.filter(is_own) if flags.width else flags
    raw = pl.concat((scada[rows] for rows in own), rechunk=True)
    month = pl.Series("month", months, pl.Enum(months)).gather(
        np.repeat(range(len(own)), [rows.stop - rows.start for rows in own])
    )
    findings = [
        _missing_rows(scada["time"], dict(zip(months, own, strict=True)), recorded, settings),
        *_bad_values(raw, flags, month),
    ]
    return Screened(months, raw, without_flagged(raw, flags), pl.concat(findings))


def count_by_month(found: pl.DataFrame, month: pl.Series, check: str) -> pl.DataFrame:
    """Findings of one check, from a column for each signal that marks or counts its rows."""
    if not found.width:
        return pl.DataFrame(schema=FINDINGS)
    counts = found.with_columns(month).group_by("month").sum()
    return (
        counts.unpivot(index="month", variable_name="signal", value_name="rows")
        .filter(pl.col("rows") > 0)
        .select("month", "signal", pl.lit(check).alias("check_name"), "rows")
        .cast(FINDINGS)
    )


def _missing_rows(
    times: pl.Series, own: dict[str, slice], recorded: Span, settings: QualitySettings
) -> pl.DataFrame:
    seconds, found = times.dt.epoch("s").to_numpy(), []
    for month, rows in own.items():
        start, end = month_span(month)
        start, end = max(start, recorded[0]), min(end, recorded[1])
        steps = (seconds[rows] - start.timestamp()) / STEP.total_seconds()
        holes = np.diff(steps, prepend=-1, append=(end - start) / STEP) - 1
        gaps = holes[holes >= timedelta(minutes=settings.gap_minutes) / STEP]
        found.append((month, WHOLE_ROW, "coverage", int(holes.sum())))
        found.append((month, WHOLE_ROW, "gaps", int(gaps.sum())))
    return pl.DataFrame(found, FINDINGS, orient="row").filter(pl.col("rows") > 0)


def _bad_values(raw: pl.DataFrame, flags: pl.DataFrame, month: pl.Series) -> list[pl.DataFrame]:
    empty = raw.select(pl.col(column.name).is_null() for column in raw if column.has_nulls())
    return [count_by_month(empty, month, "coverage")] + [
        count_by_month(flags.select(pl.all() == code), month, check)
        for code, check in FLAG_NAMES.items()
    ]
