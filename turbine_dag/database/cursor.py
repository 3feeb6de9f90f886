"""How to ask a query for a span of time, whichever way its rows write the time."""

from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import Literal

import polars as pl
from pydantic import BaseModel

_WIDEST_ZONE = timedelta(hours=15)
_ISO_DAY = r"^\d{4}-\d\d-\d\d"
_PER_SECOND = (1, 10**3, 10**6, 10**9)


class Cursor(BaseModel):
    column: str
    form: Literal["timestamp", "date", "text", "epoch"]
    per_second: int = 1

    def bounds(self, start: datetime, end: datetime | None) -> tuple[object, object | None]:
        """Whole days in the column's own terms, which hold a span of UTC in any zone."""
        # The extra day is for times that mark the end of an interval.
        after = end and self._midnight(end + _WIDEST_ZONE + timedelta(days=2))
        return self._midnight(start - _WIDEST_ZONE), after

    def _midnight(self, instant: datetime) -> object:
        day = instant.date()
        return {
            "timestamp": datetime.combine(day, time()),
            "date": day,
            "text": day.isoformat(),
            "epoch": int(datetime.combine(day, time(), UTC).timestamp()) * self.per_second,
        }[self.form]


def cursor_on(rows: Path, place: int, last: datetime, is_month_second: bool) -> Cursor | None:
    """A cursor on a column of the fetched `rows`, if the database can put its values in order.

    `last` is the newest time that was read from it.
    """
    column = pl.scan_parquet(rows, glob=False, hive_partitioning=False).select(pl.nth(place))
    ((name, dtype),) = column.collect_schema().items()
    cells = pl.first()
    if dtype in (pl.Datetime, pl.Date):
        return Cursor(column=name, form="date" if dtype == pl.Date else "timestamp")
    if dtype == pl.String and is_month_second:
        is_iso = (cells.str.contains(_ISO_DAY) | ~cells.str.contains("[0-9]")).all()
        return Cursor(column=name, form="text") if column.select(is_iso).collect().item() else None
    for per_second in _PER_SECOND if dtype.is_numeric() else ():
        is_last = (cells / per_second - last.timestamp()).abs() < 2 * 86_400
        if column.select(is_last.any()).collect().item():
            return Cursor(column=name, form="epoch", per_second=per_second)
    return None
