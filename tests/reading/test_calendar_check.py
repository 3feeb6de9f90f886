"""Dates that parse and are wrong, and the hour that autumn doubles."""

from datetime import datetime, timedelta

import pytest

from turbine_dag.errors import InputError


def days(months, last):
    return [datetime(2021, month, day) for month in months for day in range(1, last + 1)]


def export(days, spell):
    times = [day + timedelta(hours=hour) for day in days for hour in (0, 18)]
    return "time,power_kw\n" + "".join(f"{spell(time)} {time:%R},600\n" for time in times)


def doubts(result):
    return [note.what for note in result.notes if "`date_order`" in note.what]


@pytest.mark.parametrize(
    ("dates", "spell"),
    [
        (days([1, 2, 3], 12), lambda t: f"{t:%Y-%d-%m}"),
        (days([1, 2], 28), lambda t: f"{t:%Y-%d-%m}"),
        # A spreadsheet swaps only the dates that it can.
        (days([3], 28), lambda t: f"{t:%Y-%d-%m}" if t.day <= 12 else f"{t:%F}"),
        (days([3], 28), lambda t: f"{t:%Y-%d-%m}" if t.day <= 12 else f"{t:%d/%m/%Y}"),
    ],
)
def test_swapped_dates_are_refused_with_a_setting_that_works(read, dates, spell):
    content = export(dates, spell)
    for order in (None, "month_first"):
        with pytest.raises(InputError, match="`date_order`"):
            read(content, date_order=order)
    with pytest.raises(InputError, match="Set `date_order` to year_day_month"):
        read(content)
    result = read(content, date_order="year_day_month")
    assert result["time"][::2] == [f"{day:%F %R}" for day in dates]
    assert doubts(result) == []


def test_scattered_days_can_be_confirmed(read):
    content = export(days(range(1, 9), 1), lambda t: f"{t:%F}")
    with pytest.raises(InputError, match="or to year_first"):
        read(content)
    assert read(content, date_order="year_first")["time"][-1] == "2021-08-01 18:00"


def test_a_wrong_setting_is_followed_with_a_note(read):
    result = read(export(days([3], 9), lambda t: f"{t:%m/%d/%Y}"), date_order="day_first")
    assert "set `date_order` to month_first" in doubts(result)[0]


def test_a_log_that_fills_only_twelve_days_of_each_month(read):
    lines = "".join(f"{day:%F},7\n" for day in days([1, 2], 12))
    assert "first twelve days" in doubts(read(f"time,code\n{lines}", "events"))[0]


def test_an_ordinary_record_raises_no_doubt(read):
    for dates in (days([1, 2, 3], 28), days([2], 12), days([1, 2], 28)[::-1]):
        assert doubts(read(export(dates, lambda t: f"{t:%F}"))) == []


def test_a_files_own_days_outrank_its_siblings(read, write):
    other = write("time,power_kw\n03/13/2021 00:00,5\n", "T02.csv")
    result = read(export(days([3], 4), lambda t: f"{t:%d/%m/%Y}"), siblings=[other])
    assert result["time"][-1] == "2021-03-04 18:00"


@pytest.mark.parametrize("minutes", [10, 15, 30, 60])
@pytest.mark.parametrize("is_at_end", [False, True])
def test_a_doubled_hour_is_noticed_at_any_step(read, minutes, is_at_end):
    clock = [*range(0, 180, minutes), *range(120, 300, minutes)]
    times = [datetime(2023, 10, 29) + timedelta(minutes=m + minutes * is_at_end) for m in clock]
    content = "time,wind_speed_ms\n" + "".join(f"{t},{n}\n" for n, t in enumerate(times))
    with pytest.raises(InputError, match=r"comes twice.*`timezone`"):
        read(content, "weather")
    if not is_at_end:
        assert len(set(read(content, "weather", timezone="Europe/Berlin")["time"])) == len(times)
