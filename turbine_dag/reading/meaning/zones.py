"""Turns clock readings into UTC, through the hours that summer time doubles and skips."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from zoneinfo import ZoneInfo

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading.notes import Notes, quoted
from turbine_dag.reading.settings import Source
from turbine_dag.schema import UTC_TIME

Zone = str | int
"""A zone's name, or a fixed number of minutes east of UTC."""

_HOUR = 3600 * 10**6
_FIXED = r"(?:UTC|GMT)(?: ?([-+]) ?([0-9]{1,2})(?::?([0-9]{2}))?)?"
_ZONE_LINE = re.compile(r"\W*(?:time ?zone|zeitzone|tz|时区)\s*[:=\t]\s*(.+)", re.IGNORECASE)


def stated_zone(preamble: Sequence[str], time_header: str) -> str | None:
    """The zone as the file writes it, in its header or above."""
    stated = next((m[1].strip() for line in preamble if (m := _ZONE_LINE.match(line))), None)
    in_header = re.search(rf"(?<![A-Z]){_FIXED}(?![A-Z])", time_header.upper())
    return in_header[0] if in_header else stated


def zone_of(text: str | None, source: Source, notes: Notes) -> Zone | None:
    """The zone that the file states in `text`, or else the source's."""
    zone = parse_zone(text) if text else None
    if zone is not None:
        if source.timezone not in (None, text):
            notes.assume(f"times are in {text}, as the file says, not in {source.timezone}")
        return zone
    if text and source.timezone is None:
        raise InputError(
            f"its time zone, {quoted(text)}, is not a known one. "
            "Set `timezone` to a name such as Europe/Lisbon."
        )
    return source.timezone


def parse_zone(text: str) -> Zone | None:
    if fixed := re.fullmatch(_FIXED, text.upper()):
        minutes = int(fixed[2] or 0) * 60 + int(fixed[3] or 0)
        return -minutes if fixed[1] == "-" else minutes
    try:
        return ZoneInfo(text).key
    except (KeyError, ValueError, OSError):
        return None


def instant(clock: pl.Expr, offset: pl.Expr, zone: Zone | None, is_late: bool = False) -> pl.Expr:
    """UTC. A doubled reading is its first or its `is_late` second; a skipped one is null."""
    if not isinstance(zone, str) or zone == "UTC":
        minutes = offset.fill_null(zone if isinstance(zone, int) else 0)
        return (clock.to_physical() - minutes * 60_000_000).cast(UTC_TIME)
    local = clock.dt.replace_time_zone(
        zone, ambiguous="latest" if is_late else "earliest", non_existent="null"
    )
    return (
        pl.when(offset.is_null())
        .then(local.dt.convert_time_zone("UTC"))
        .otherwise(instant(clock, offset, None))
    )


def instant_past_gap(clock: pl.Expr, offset: pl.Expr, zone: Zone | None) -> pl.Expr:
    """UTC, taking a skipped reading to come from a clock that had not been put forward yet."""
    hour = timedelta(hours=1)
    return instant(clock, offset, zone).fill_null(instant(clock - hour, offset, zone) + hour)


def in_utc(
    batches: Iterable[pl.DataFrame], zone: Zone | None, is_series: bool, notes: Notes
) -> Iterator[pl.DataFrame]:
    """Adds `_time` in UTC to batches with `_clock` and `_offset`.

    Rows of a doubled hour come last, once the order of the whole file has told the two apart.
    """
    clock, offset = pl.col("_clock"), pl.col("_offset")
    doubled = []
    direction = 0
    for batch in batches:
        if zone is None and batch["_offset"].has_nulls():
            _check_undeclared(batch, is_series, notes)
        batch = batch.with_columns(_time=instant(clock, offset, zone))
        if isinstance(zone, str) and zone != "UTC":
            direction += int(batch["_clock"].to_physical().diff().sign().sum())
            batch = _settle_skipped(batch, zone, is_series, notes)
            is_doubled = (pl.col("_time") != instant(clock, offset, zone, True)).fill_null(False)
            doubled.append(batch.filter(is_doubled))
            batch = batch.filter(~is_doubled)
        yield batch
    if any(rows.height for rows in doubled):
        rows = pl.concat(doubled, how="diagonal")
        yield _settle_doubled(rows if direction >= 0 else rows.reverse(), zone, is_series, notes)


def _settle_skipped(batch: pl.DataFrame, zone: str, is_series: bool, notes: Notes) -> pl.DataFrame:
    skipped = batch["_clock"].filter(batch["_time"].is_null())
    if skipped.is_empty():
        return batch
    fate = "dropped" if is_series else "taken as winter time"
    what = f"rows at a time that {zone} skips in spring, {fate}; is `timezone` right?"
    notes.count(what, len(skipped), skipped[0])
    if not is_series:
        batch = batch.with_columns(
            _time=instant_past_gap(pl.col("_clock"), pl.col("_offset"), zone)
        )
    return batch.drop_nulls("_time")


def _settle_doubled(
    rows: pl.DataFrame, zone: Zone | None, is_series: bool, notes: Notes
) -> pl.DataFrame:
    """The second pass starts where the clock steps back or, in a sorted file, at each repeat."""
    clock = pl.col("_clock")
    night = [
        clock.dt.date(),
        *(pl.col(name) for name in ("turbine", "_tag") if name in rows.columns),
    ]
    steps_back = (clock < clock.shift()).fill_null(False).cum_sum().over(night)
    repeats = pl.int_range(pl.len()).over(*night, clock.to_physical().alias("reading")) * is_series
    rows = rows.with_columns(_back=steps_back, _repeat=repeats).with_columns(
        _pass=pl.when(pl.col("_back").max().over(night) > 0).then("_back").otherwise("_repeat")
    )
    placed = rows.filter(pl.col("_pass").max().over(night) > 0).height
    what = "rows in the hour that autumn doubles"
    notes.count(f"{what}, told apart by their order", placed)
    notes.count(f"{what}, taken as its first pass", rows.height - placed)
    late = instant(clock, pl.col("_offset"), zone, is_late=True)
    return rows.with_columns(
        _time=pl.when(pl.col("_pass") % 2 == 1).then(late).otherwise("_time")
    ).drop("_back", "_repeat", "_pass")


def _check_undeclared(batch: pl.DataFrame, is_series: bool, notes: Notes) -> None:
    """Takes times with no zone as UTC, unless the file itself speaks against that."""
    remedy = "Set `timezone` to the site's zone, or to UTC if that is right."
    if (batch["_offset"] != 0).any():
        raise InputError(f"some of its times have an offset from UTC and some have none. {remedy}")
    notes.assume("times with no offset are taken as UTC; `timezone` overrules that")
    if not is_series:
        return
    # Clocks go back early on a Sunday, and 1970 began on a Thursday.
    hour_of_week = batch["_clock"].to_physical() // _HOUR % 168
    early = batch.filter(hour_of_week.is_between(72, 76))
    keys = [name for name in ("turbine", "_tag", "_clock") if name in batch.columns]
    if early.is_empty() or not early.select(keys).is_duplicated().any():
        return
    clock = pl.col("_clock")
    repeated = early.unique().filter(
        pl.struct(keys).is_duplicated(), clock.dt.month().is_in([4, 10, 11])
    )
    gaps = batch["_clock"].head(20_000).to_physical().unique().sort().diff().drop_nulls()
    step = gaps.quantile(0.5, "lower") or 0
    # One hour's readings, no more and no fewer, whatever the step and wherever the hour starts.
    nights = repeated.group_by(clock.dt.date()).agg(
        span=clock.to_physical().max() - clock.to_physical().min(),
        length=clock.n_unique().cast(pl.Int64) * int(step),
        start=clock.min(),
    )
    is_one_hour = (pl.col("span") < _HOUR) & pl.col("length").is_between(0.9 * _HOUR, _HOUR)
    if start := nights.filter(is_one_hour)["start"].min():
        raise InputError(f"the hour from {start!s} comes twice, as it does in local time. {remedy}")
