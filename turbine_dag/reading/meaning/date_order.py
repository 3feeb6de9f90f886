"""Decides whether 01/02/2024 is in January or February, for a whole file at once."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading import limits
from turbine_dag.reading.meaning.times import ORDERS, read_times
from turbine_dag.reading.notes import Notes, quoted
from turbine_dag.reading.settings import DateOrder, Source

_OPEN_DATE = r"^\W*(?:[^\W\d]+[.,]* )?((?:[0-9]{1,2}[-/. ] ?){2}(?:[0-9]{4}|[0-9]{2}))(?:\D|$)"
_DAY_BEFORE_MONTH = r"^(\W*\d{4}[-/.]?)(1[3-9]|2\d|3[01])([-/.]?)(0[1-9]|1[0-2]|[1-9]\b)"


def open_dates(cells: pl.Series) -> set[str]:
    """The dates among `cells` whose order cannot be told from their form."""
    if cells.dtype != pl.String:
        return set()
    if cells.str.contains(r"^[0-9]{4}").all():  # The usual case, and much the quicker test.
        return set()
    return set(cells.str.extract(_OPEN_DATE).drop_nulls().unique())


def proven_order(dates: Iterable[str]) -> DateOrder | None:
    """The only order in which all `dates` exist, if there is just one."""
    readings = _readings(dates)
    return next(iter(readings)) if len(readings) == 1 else None


def decide_order(
    dates: set[str],
    source: Source,
    orders_of_siblings: Callable[[], set[DateOrder]],
    notes: Notes,
) -> tuple[DateOrder, bool]:
    """The order of a file's `dates`, and whether they show it themselves, as other files may."""
    readings = _readings(dates)
    if not readings:
        raise InputError(
            "some of its dates can only be day-first and others only month-first "
            f"({quoted(_proof(dates, 'day_first'))}, {quoted(_proof(dates, 'month_first'))}). "
            "Export it again with its dates in one order, such as 2024-01-31."
        )
    if len({tuple(days) for days in readings.values()}) == 1:
        return next(iter(readings)), len(readings) == 1
    is_series = source.kind in ("scada", "weather")
    flowing = [order for order, days in readings.items() if is_series and _are_consecutive(days)]
    if len(flowing) == 1:
        notes.assume(f"dates are taken as {flowing[0]}, which makes the days consecutive")
        return flowing[0], True
    is_dotted = all("." in text for text in dates) and "year_first" not in readings
    clues: dict[str, list[DateOrder]] = {
        "as in the source's other files": list(orders_of_siblings()),
        "as is usual with dots": ["day_first"] if is_dotted else [],
    }
    for reason, orders in clues.items():
        if len(orders) == 1 and orders[0] in readings:
            notes.assume(f"dates are taken as {orders[0]}, {reason}")
            return orders[0], False
    raise InputError(
        f"a date such as {quoted(max(dates))} can be read in more than one way. "
        f"Set `date_order` to {' or '.join(readings)}."
    )


def read_day_before_month(cells: pl.Series, order: DateOrder | None, notes: Notes) -> pl.DataFrame:
    """Times as `year_day_month` has them. `order` is for dates that do not lead with their year.

    A spreadsheet swaps only the dates that it can, so one that exists only as written is kept.
    """
    times = read_times(cells, order)
    text = cells.cast(pl.String)
    clock = pl.col("clock")
    is_swappable = pl.lit(text.str.extract(_OPEN_DATE).is_null()) & clock.is_not_null()
    day = pl.when(clock.dt.day() <= 12).then(clock.dt.day())
    swapped = pl.date(clock.dt.year(), day, clock.dt.month()).dt.combine(clock.dt.time(), "us")
    kept = times.filter(is_swappable, day.is_null()).height
    notes.count("dates that exist only with the month before the day, read so", kept)
    times = times.with_columns(clock=pl.coalesce(pl.when(is_swappable).then(swapped), clock))
    if not times["clock"].has_nulls():
        return times
    late = read_times(text.str.replace(_DAY_BEFORE_MONTH, "${1}${4}${3}${2}"), order)
    return times.select(pl.col(name).fill_null(late[name]) for name in times.columns)


def check_year_leads_month(unreadable: Sequence[str]) -> None:
    """Refuses dates such as 2024-13-01, unless there are so few that they are slips."""
    days = [text for text in unreadable[:1000] if re.match(_DAY_BEFORE_MONTH, text)]
    if len(set(days)) > 2:
        raise InputError(
            f"a date such as {quoted(days[0])} has its day before its month. "
            "Set `date_order` to year_day_month."
        )


def _day(text: str, order: DateOrder) -> date | None:
    numbers = [int(number) for number in re.findall("[0-9]+", text)]
    year, month, day = (numbers[place] for place in ORDERS[order])
    with suppress(ValueError):
        return date(year + (0 if year > 99 else 2000 if year < 70 else 1900), month, day)
    return None


def _proof(dates: Iterable[str], order: DateOrder) -> str:
    other: DateOrder = "month_first" if order == "day_first" else "day_first"
    return min((text for text in dates if _day(text, order) and not _day(text, other)), default="")


def _readings(dates: Iterable[str]) -> dict[DateOrder, list[date]]:
    """The days under each possible order. A date that exists in no order says nothing."""
    real = [text for text in sorted(dates) if _day(text, "day_first") or _day(text, "month_first")]
    readings = {}
    for order in ORDERS:
        days = [day for text in real if (day := _day(text, order))]
        if len(days) == len(real):
            readings[order] = days
    # 24/01/15 may start with its year, but not if that scatters the days or puts them ahead.
    rare = readings.pop("year_first", None)
    if rare and max(rare).year <= limits.year_span("scada")[1]:
        spans = [max(days) - min(days) for days in readings.values()]
        if all(max(rare) - min(rare) <= span for span in spans):
            readings["year_first"] = rare
    return readings


def _are_consecutive(days: list[date]) -> bool:
    return 0 < (max(days) - min(days)).days == len(set(days)) - 1
