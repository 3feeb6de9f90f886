"""Screens one turbine's months: which values are valid, and what each check found."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from turbine_dag.quality.flags import FLAG_NAMES, flag_values, without_flagged
from turbine_dag.quality.settings import CONTEXT_HOURS, QualitySettings
from turbine_dag.tables import DATA_QUALITY, MONTH_FORMAT, STEP

WHOLE_ROW = "*"
CONTEXT = timedelta(hours=CONTEXT_HOURS)

Span = tuple[datetime, datetime]


@dataclass(frozen=True)
class ScreenedMonth:
    raw: pl.DataFrame
    valid: pl.DataFrame
    findings: list[tuple[str, str, int]]
    """Signal, check and number of rows."""

    def quality(self, turbine: str, month: str) -> pl.DataFrame:
        rows = sorted((turbine, month, *finding) for finding in self.findings if finding[2])
        return pl.DataFrame(rows, schema=DATA_QUALITY.dtypes, orient="row")


def month_span(month: str) -> Span:
    start = datetime.strptime(month, MONTH_FORMAT).replace(tzinfo=UTC)
    return start, (start + timedelta(days=31)).replace(day=1)


def rows_between(frame: pl.DataFrame, start: datetime, end: datetime) -> slice:
    """Where a frame that is sorted by time holds the times from `start` up to `end`."""
    first, last = frame["time"].search_sorted(pl.Series([start, end]))
    return slice(first, last)


def screen_months(
    scada: pl.DataFrame,
    months: Sequence[str],
    recorded: Span,
    settings: QualitySettings,
    rated_power_kw: float | None = None,
) -> dict[str, ScreenedMonth]:
    """Screen `months` of one turbine's rows, which are sorted by time and reach into neighbours.

    `recorded` runs from the turbine's first row to the end of its last; nothing outside it is
    missing. Each month sees exactly its own context, so it comes out the same in any batch.
    """
    spans = [month_span(month) for month in months]
    contexts = [scada[rows_between(scada, a - CONTEXT, b + CONTEXT)] for a, b in spans]
    flags = flag_values(pl.concat(contexts), settings, rated_power_kw)
    screened, offset = {}, 0
    for month, (start, end), context in zip(months, spans, contexts, strict=True):
        rows = rows_between(context, start, end)
        raw, month_flags = context[rows], flags.slice(offset, context.height)[rows]
        offset += context.height
        expected = max(start, recorded[0]), min(end, recorded[1])
        findings = _missing_rows(raw["time"], expected, settings) + _bad_values(raw, month_flags)
        flagged = month_flags.select(flag.name for flag in month_flags if flag.max())
        screened[month] = ScreenedMonth(raw, without_flagged(raw, flagged), findings)
    return screened


def _missing_rows(
    times: pl.Series, expected: Span, settings: QualitySettings
) -> list[tuple[str, str, int]]:
    start, end = expected
    steps = (times.dt.epoch("s").to_numpy() - start.timestamp()) / STEP.total_seconds()
    holes = np.diff(steps, prepend=-1, append=(end - start) / STEP) - 1
    gaps = holes[holes >= timedelta(minutes=settings.gap_minutes) / STEP]
    return [(WHOLE_ROW, "coverage", int(holes.sum())), (WHOLE_ROW, "gaps", int(gaps.sum()))]


def _bad_values(raw: pl.DataFrame, flags: pl.DataFrame) -> list[tuple[str, str, int]]:
    empty = [(name, "coverage", raw[name].null_count()) for name in flags.columns]
    return empty + [
        (flag.name, check, int((flag == code).sum()))
        for flag in flags
        if flag.max()
        for code, check in FLAG_NAMES.items()
    ]
