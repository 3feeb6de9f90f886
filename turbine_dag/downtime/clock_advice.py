"""Says which setting would bring the log's clock and SCADA's together."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from turbine_dag.tables import MONTH_FORMAT
from turbine_dag.wording import count

_OTHER_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "Australia/Sydney", "Australia/Adelaide"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("America/Halifax", "America/Santiago", "Pacific/Auckland", "Asia/Kolkata"),
)
"""One for each common pattern that no fixed number of hours has."""
_MOST = 0.75  # A month in which the clocks change may show either offset.
_ZONE_MINUTES = 30


def misaligned(alignment: pl.DataFrame) -> pl.DataFrame:
    """The rows of `log_alignment` with an offset, if so many have one that it is no accident."""
    told = alignment.drop_nulls("offset_minutes")
    offset = pl.col("offset_minutes")
    # One row's offset may be no more than a slow restart, so most months must show it.
    share = pl.len().over(offset) / pl.len()
    is_large = offset.abs() >= _ZONE_MINUTES
    return told.filter(offset != 0, is_large | (share > 0.5))


def clock_advice(alignment: pl.DataFrame, site_zone: str = "UTC") -> str | None:
    told, off = alignment.drop_nulls("offset_minutes"), misaligned(alignment)
    if off.is_empty():
        return None
    usual = off["offset_minutes"].mode().sort()[0]
    found = (
        f"The log's clock is {abs(usual)} minutes {'ahead of' if usual > 0 else 'behind'} SCADA's "
        f"in {off.filter(offset_minutes=usual).height:,} of the "
        f"{count(told.height, 'turbine-month')} with enough stops to tell. Nothing was shifted."
    )
    rest = usual - round(usual / _ZONE_MINUTES) * _ZONE_MINUTES
    sentences = [found]
    if usual != rest:
        sentences.append(_zone_remedy(told, usual - rest, rest, site_zone))
    if rest:
        mark = "end" if rest < 0 else "start"
        sentences.append(f"SCADA's stamps mark the {mark} of their interval: {_set_stamps(mark)}")
    elif usual in (-30, -60):
        sentences.append(f"If SCADA has rows of {-usual} minutes, {_set_stamps('end')}")
    return " ".join(sentences)


def _set_stamps(mark: str) -> str:
    return f'set `stamps = "{mark}"` on its [[source]] in farm.toml.'


def _zone_remedy(told: pl.DataFrame, usual: int, rest: int, site_zone: str) -> str:
    """The offset does not say which of the two is local time, so both readings are given."""
    months = [
        (datetime.strptime(month, MONTH_FORMAT).replace(day=15), timedelta(minutes=offset - rest))
        for month, offset in told.select("month", "offset_minutes").rows()
    ]

    def zone_for(sign: int) -> str | None:
        def fit(zone: str) -> int:
            return sum(ZoneInfo(zone).utcoffset(day) == sign * offset for day, offset in months)

        hours, minutes = divmod(sign * usual, 60)
        fixed = [f"Etc/GMT{-hours:+}"] if not minutes and -12 <= hours <= 14 else []
        best = max([site_zone, *fixed, *_OTHER_ZONES], key=fit)
        return best if fit(best) >= _MOST * len(months) and best != "UTC" else None

    readings = [
        f'If {name} is in local time, set `timezone = "{zone}"`, or your own zone, on the '
        f"[[source]] of kind {kind} in farm.toml."
        for sign, name, kind in ((1, "the log", "events"), (-1, "SCADA", "scada"))
        if (zone := zone_for(sign))
    ]
    return " ".join(readings) or (
        "One of them may be in local time: check `timezone` on each [[source]] in farm.toml, "
        "and `log_alignment` for the turbines and months."
    )
