"""Judges a file's dates as a whole: each may exist, and the record still be misdated."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading.notes import Notes
from turbine_dag.reading.settings import DateOrder, Source

_DAY = 86_400 * 10**6
_MONTH = timedelta(days=27)
_DAYS_THAT_ARE_NO_CHANCE = 15
_DAYS_OF_A_SAMPLE = 5
_OTHER: dict[DateOrder | None, DateOrder] = {
    None: "year_day_month",
    "year_first": "year_day_month",
    "year_day_month": "year_first",
    "day_first": "month_first",
    "month_first": "day_first",
}


class Calendar:
    """The days of a table, in the order in which they first come."""

    def __init__(self) -> None:
        self._days: dict[int, None] = {}
        self.has_leading_years = False
        self._has_times = self._has_whole_days = False

    def add(self, clock: pl.Series) -> None:
        days = clock.to_physical() // _DAY
        self._days |= dict.fromkeys(days.rle().struct["value"].unique(maintain_order=True))
        times = clock.to_physical() % _DAY
        span = pl.select(pl.lit(times).max() - pl.lit(times).min()).item()
        self._has_times |= span > 0
        self._has_whole_days |= span >= _DAY / 2

    def check(self, order: DateOrder | None, source: Source, notes: Notes) -> None:
        """`order` is the one that was used, and None if every date leads with its year."""
        days = [date(1970, 1, 1) + timedelta(days=day) for day in self._days]
        swapped = [
            day.replace(month=day.day, day=day.month) if day.day <= 12 else day for day in days
        ]
        is_dense = source.kind in ("scada", "weather") and self._has_times
        is_swapped = is_dense and 2 * _gaps(swapped) < _gaps(days)
        other = _OTHER[None if self.has_leading_years and order != "year_day_month" else order]
        is_given = source.date_order == (order or "year_first")
        # A few whole days, each in another month, may be a sample.
        is_beyond_doubt = len(days) > _DAYS_OF_A_SAMPLE or _turns(days) > _turns(swapped)
        if is_swapped and self._has_whole_days and is_beyond_doubt and not is_given:
            raise InputError(
                f"its days are scattered ({_shown(days)}), but follow each other with day and "
                f"month swapped ({_shown(swapped)}). Set `date_order` to {other}, or to "
                f"{order or 'year_first'} if the dates are right as they are. Files whose dates "
                "differ from these need a source of their own."
            )
        if is_given and (order is None or _gaps(days) < _gaps(swapped) / 2):
            return
        if is_swapped or _turns(days) > 2 + 3 * _turns(swapped) or (is_dense and _jumps(days)):
            if order in ("day_first", "month_first") and _gaps(swapped) >= _gaps(days):
                other = "year_first"
            doubt = f"its dates jump about ({_shown(days)})"
        elif len(days) >= _DAYS_THAT_ARE_NO_CHANCE and _are_early(days):
            doubt = "its dates fill only the first twelve days of each month"
        else:
            return
        notes.assume(f"{doubt}; if they are misread, set `date_order` to {other}")


def _gaps(days: Sequence[date]) -> int:
    """How often the next day is not the neighbour, in the file's order and in the calendar's."""
    pairs = (*pairwise(days), *pairwise(sorted(days)))
    return sum(abs(after - before).days != 1 for before, after in pairs)


def _turns(days: Sequence[date]) -> int:
    """How often time runs against its main direction."""
    back = sum(after < before for before, after in pairwise(days))
    return min(back, len(days) - 1 - back) if days else 0


def _jumps(days: Sequence[date]) -> bool:
    far = sum(abs(after - before) > _MONTH for before, after in pairwise(days))
    return far > max(2, len(days) / 2)


def _are_early(days: Sequence[date]) -> bool:
    """Monthly rows all fall on the first, and rightly."""
    return 1 < max(day.day for day in days) <= 12


def _shown(days: Sequence[date]) -> str:
    return ", ".join(map(str, days[:3])) + (f" … {days[-1]}" if len(days) > 3 else "")
