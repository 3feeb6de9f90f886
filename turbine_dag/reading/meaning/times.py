"""Reads timestamps in any spelling as a clock reading and, where one is written, its offset."""

import re

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading.notes import quoted
from turbine_dag.reading.settings import DateOrder

ORDERS: dict[DateOrder, tuple[int, int, int]] = {
    "day_first": (2, 1, 0),
    "month_first": (2, 0, 1),
    "year_first": (0, 1, 2),
}
"""Where the year, month and day stand among a date's three numbers."""

_ISO = re.compile(r"(\d{4}-\d\d-\d\d)([T ])\d\d:\d\d(:\d\d)?(\.\d+)?(Z|\+00:?00)?", re.ASCII)
_MONTHS = (
    "jan|ene", "feb|fev|fév", "mar|mär|mrz", "apr|abr|avr", "may|mai", "jun|juin", "jul|juil",
    "aug|ago|aoû", "sep|set", "oct|okt|out", "nov", "dec|dez|dic|déc",
)  # fmt: skip
_ZONE_NAMES = {
    "z": "+00", "utc": "+00", "gmt": "+00", "wet": "+00", "west": "+01", "cet": "+01",
    "mez": "+01", "cest": "+02", "mesz": "+02", "eet": "+02", "eest": "+03",
}  # fmt: skip
_REWRITES = (
    (r"""^(?:'|=")|"$|\[[a-z_/]+\]$""", ""),
    (r"\s+", " "),
    (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ", ""),
    (r"^(\d{4}) ?年 ?(\d+) ?月 ?(\d+) ?日 ?", "$1-$2-$3 "),
    (r"^(\d+) (\d\d?) (\d+) (\d\d?:)", "$1/$2/$3 $4"),
    (r"上午 ?(\S+)", "$1 am"),
    (r"下午 ?(\S+)", "$1 pm"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?($|[t _]|\d\d$|\d{4}$|\d{6}$)", "$1-$2-$3 $4"),
    (r"^([\d-]{10}) [t _]?(\d\d)$", "$1 $2:00"),
    (r"^([\d-]{10})[t _]+(\d\d)(\d\d)(\d\d)", "$1 $2:$3:$4"),
    (r"^([\d-]{10})[t _]+(\d\d)(\d\d)", "$1 $2:$3"),
    (r"^([^\W\d]{3,9})\.? (\d{1,2})(?:st|nd|rd|th)?,? (\d{4})", "$2 $1 $3"),
    (r"^(\d{1,2})(?:st|nd|rd|th|\.)?[- /]?([^\W\d]{3,9})\.?[- /,]*(\d{4})", "$3-$2-$1"),
    (r"^(\d{1,2})[- /]?([^\W\d]{3,9})[- /]?(\d\d)\b", "20$3-$2-$1"),
)
_STAMP = (
    r"^(?<a>\d{1,4})[-/.] ?(?<b>\d{1,2}|[^\W\d]{3,9})[-/.] ?(?<c>\d{4}|\d{1,2})\.?"
    r"(?:(?:[t _,:-]+|,? at )(?<hour>\d{1,2})(?:[:.h](?<minute>\d{1,2})"
    r"(?:[:.](?<second>\d{1,2})(?:[.,:](?<fraction>\d+))?)?)?"
    r" ?(?:(?<half>[ap])\.? ?m\.?)?"
    r" ?(?<zone>[a-z]{1,4})? ?(?<offset>[-+]\d{1,2}(?::?\d\d)?)?)? ?$"
)
_CLOCK = pl.Datetime("us")


def read_times(cells: pl.Series, order: DateOrder | None) -> pl.DataFrame:
    """`clock` (null where unreadable) and `offset` (minutes east of UTC, null where not given)."""
    if isinstance(cells.dtype, pl.Datetime):
        if cells.dtype.time_zone is None:
            return _with_offset(cells.cast(_CLOCK), None)
        return _with_offset(cells.dt.convert_time_zone("UTC").dt.replace_time_zone(None), 0)
    cells = cells.cast(pl.String).rename("text")
    if (quick := _read_uniform_iso(cells)) is not None:
        return quick
    spellings = _read_any(cells.unique(), order)
    joined = cells.to_frame().join(spellings, on="text", how="left", maintain_order="left")
    return joined.drop("text")


def _with_offset(clock: pl.Series, offset: int | None) -> pl.DataFrame:
    offsets = pl.Series([offset], dtype=pl.Int64).new_from_index(0, len(clock))
    return pl.DataFrame({"clock": clock.cast(_CLOCK), "offset": offsets})


def _read_uniform_iso(cells: pl.Series) -> pl.DataFrame | None:
    """The usual case, at a fraction of the cost: every cell is spelled like the first."""
    filled = cells.drop_nulls()
    if filled.is_empty():
        return _with_offset(cells.cast(_CLOCK), None)
    first = _ISO.fullmatch(filled[0])
    if not first or (filled.str.len_bytes() != len(first[0])).any():
        return None
    form = (
        f"%Y-%m-%d{first[2]}%H:%M{':%S' * bool(first[3])}{'%.f' * bool(first[4])}{first[5] or ''}"
    )
    clock = cells.str.to_datetime(form, time_unit="us", strict=False, cache=False)
    if clock.null_count() > cells.null_count():
        return None
    return _with_offset(clock, 0 if first[5] else None)


def _read_any(texts: pl.Series, order: DateOrder | None) -> pl.DataFrame:
    tidy = pl.col("text").str.normalize("NFKC").str.strip_chars().str.to_lowercase()
    for pattern, replacement in _REWRITES:
        tidy = tidy.str.replace_all(pattern, re.sub(r"\$(\d)", r"${\1}", replacement))
    fields = (
        texts.to_frame()
        .with_columns(tidy=tidy)
        .with_columns(pl.col("tidy").str.extract_groups(_STAMP).struct.unnest())
        .with_columns(
            number=pl.col("tidy").str.replace(",", ".").cast(pl.Float64, strict=False),
            b=pl.coalesce(_whole("b"), *_month_numbers()),
        )
    )
    _check_order(fields, order)
    number = pl.col("number")
    # Seconds, milliseconds, microseconds and nanoseconds since 1970 differ a thousandfold in size.
    epoch = pl.coalesce(
        pl.when(number.is_between(3e8 * scale, 5e9 * scale)).then(number * (1e6 / scale))
        for scale in (1.0, 1e3, 1e6, 1e9)
    )
    serial = pl.when(number.is_between(15_000, 80_000)).then(
        ((number - 25_569) * 86_400).round() * 1e6
    )
    counted = pl.coalesce(epoch, serial).round().cast(pl.Int64).cast(_CLOCK)
    is_zone_known = pl.col("zone").is_null() | pl.col("zone").is_in(list(_ZONE_NAMES))
    spelled = pl.when(is_zone_known).then(_day(order).cast(_CLOCK) + _time_of_day())
    return fields.select(
        "text",
        clock=pl.coalesce(spelled, counted),
        offset=pl.when(epoch.is_not_null()).then(0).otherwise(_offset_minutes()),
    )


def _whole(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Int64, strict=False)


def _month_numbers() -> list[pl.Expr]:
    return [
        pl.when(pl.col("b").str.contains(f"^(?:{names})")).then(number)
        for number, names in enumerate(_MONTHS, start=1)
    ]


def _day(order: DateOrder | None) -> pl.Expr:
    def in_order(order: DateOrder) -> pl.Expr:
        year, month, day = ("abc"[place] for place in ORDERS[order])
        digits = pl.col(year).str.len_chars()
        century = (
            pl.when(digits == 4)
            .then(0)
            .when(digits == 2)
            .then(pl.when(_whole(year) < 70).then(2000).otherwise(1900))
        )
        text = pl.format("{}-{}-{}", _whole(year) + century, _whole(month), _whole(day))
        return text.str.to_date("%Y-%m-%d", strict=False)

    leads_with_year = pl.col("a").str.len_chars() == 4
    return (
        pl.when(leads_with_year).then(in_order("year_first")).otherwise(order and in_order(order))
    )


def _check_order(fields: pl.DataFrame, order: DateOrder | None) -> None:
    """Refuses a date that exists only in another order: then the doubtful ones are wrong too."""
    if order is None:
        return
    is_in_other_order = _day("day_first").is_not_null() | _day("month_first").is_not_null()
    against = fields.filter(_day(order).is_null() & is_in_other_order)
    if against.height:
        raise InputError(
            f"the date {quoted(against['text'].min())} cannot be {order}, as the source's other "
            "dates or its `date_order` are. Correct the date or `date_order`; files in two orders "
            "need a source each."
        )


def _time_of_day() -> pl.Expr:
    hour, minute, second = (_whole(name).fill_null(0) for name in ("hour", "minute", "second"))
    is_twelve_hour = pl.col("half").is_not_null() & (hour <= 12)
    hour = pl.when(is_twelve_hour).then(hour % 12 + 12 * (pl.col("half") == "p")).otherwise(hour)
    seconds = hour * 3600 + minute * 60 + second
    fraction = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64, strict=False)
    is_real = (minute < 60) & (second <= 60) & (seconds <= 86_400)  # 24:00 ends the day.
    return pl.when(is_real).then(pl.duration(microseconds=seconds * 10**6 + fraction.fill_null(0)))


def _offset_minutes() -> pl.Expr:
    text = pl.coalesce("offset", pl.col("zone").replace_strict(_ZONE_NAMES, default=None))
    hours, minutes = (
        text.str.extract(r"^.(\d{1,2}?):?(\d\d)?$", group).cast(pl.Int64, strict=False)
        for group in (1, 2)
    )
    sign = pl.when(text.str.starts_with("-")).then(-1).otherwise(1)
    return sign * (hours * 60 + minutes.fill_null(0))
