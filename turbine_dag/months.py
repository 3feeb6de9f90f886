"""Calendar months in UTC, which the large tables are stored by."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cache

import polars as pl

Span = tuple[datetime, datetime]


@cache
def month_span(month: str) -> Span:
    """From the start of a month, given as YYYY-MM, to the start of the next."""
    start = datetime(int(month[:-3]), int(month[-2:]), 1, tzinfo=UTC)
    return start, (start + timedelta(days=31)).replace(day=1)


def month_of(time: datetime) -> str:
    return f"{time.year:04}-{time.month:02}"


def rows_within(times: pl.Series, spans: Sequence[Span]) -> list[slice]:
    """Where sorted times, dates or months fall within each span, its end excluded."""
    bounds = [bound for span in spans for bound in span]
    if times.dtype == pl.String:
        rows = times.search_sorted(pl.Series([month_of(bound) for bound in bounds])).to_list()
    else:
        rows = times.search_sorted(pl.Series(bounds).cast(times.dtype)).to_list()
    return [slice(first, last) for first, last in zip(rows[::2], rows[1::2], strict=True)]
