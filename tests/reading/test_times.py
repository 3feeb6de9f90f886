"""Spellings of time, the order of day and month, zones and the 10-minute grid."""

from datetime import datetime, timedelta

import pytest

from turbine_dag.errors import InputError
from turbine_dag.reading.cells import delimited
from turbine_dag.reading.rows import ten_minutes


def scada(*times, header="time"):
    return f"{header};power_kw\n" + "".join(f"{t};{n}\n" for n, t in enumerate(times))


def stepped(start, count, **step):
    return [datetime.fromisoformat(start) + n * timedelta(**step) for n in range(count)]


SPELLINGS = [
    "2024-03-15T14:10:00Z", "2024-03-15 14:10:00.000", "2024-03-15T16:10+02:00",
    "2024-03-15 08:40:00 -0530", "2024-03-15 15:10 CET", "2024-03-15 15:10 UTC+1",
    "2024/3/15 14:10", "15/03/2024 14:10", "15.3.2024 14:10:00", "15-03-2024 2:10 PM",
    "15-Mar-2024 14:10", "15-MAR-24 14:10", "Fri, March 15, 2024 2:10:00 p.m.",
    "15. März 2024 14:10",
    "2024年3月15日 14:10", "2024/3/15 下午 02:10:00", "20240315T141000Z", "20240315 1410",
    "202403151410", "20240315141000", "45366.590277778", "45366,590277778", "1710511800",
    "15 03 2024 14:10", "1710511800000", "1710511800000000000",
]  # fmt: skip


@pytest.mark.parametrize("spelling", [*SPELLINGS, "3/15/2024 2:10 PM", "3/15/24 14:10"])
def test_each_spelling(read, spelling):
    assert read(scada(spelling))["time"] == ["2024-03-15 14:10"]


def test_spellings_mixed_in_one_file(read):
    log = "time;code\n" + "".join(f"{spelling};1\n" for spelling in SPELLINGS)
    assert read(log, "events", timezone="UTC")["start_time"] == ["2024-03-15 14:10"] * len(
        SPELLINGS
    )


def test_midnight_and_noon(read):
    times = ["2024-03-15 12:00 AM", "2024-03-15 12:00 PM", "2024-03-15 24:00"]
    assert read(scada(*times))["time"] == [
        "2024-03-15 00:00",
        "2024-03-15 12:00",
        "2024-03-16 00:00",
    ]


@pytest.mark.parametrize("header", ["Date;Time", "Datum;Uhrzeit", "Giorno;Ora", "Day;Time"])
def test_separate_date_and_time(read, header):
    result = read(scada("15/03/2024;23:50", "15/03/2024;24:00", header=header))
    assert result["time"] == ["2024-03-15 23:50", "2024-03-16 00:00"]


def test_days_without_their_time_are_refused(read):
    rows = [f"2024-03-15;{step}" for step in range(8)]
    with pytest.raises(InputError, match="repeat the same times"):
        read(scada(*rows, header="date;period"))


def test_order_is_decided_by_a_late_row(read, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 30)
    result = read(scada("01/02/2024 00:00", "01/02/2024 00:10", "01/13/2024 00:00"))
    assert result["time"][0] == "2024-01-02 00:00"


def test_doubtful_dates_after_many_clear_ones_are_not_guessed(read, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 30)
    with pytest.raises(InputError, match="`date_order`"):
        read(scada(*stepped("2023-05-01 00:00", 5, minutes=10), "01/02/2024 00:00"))


def test_the_day_of_export_is_not_taken_for_the_time(read):
    rows = [f"2024-04-01 08:00;2024-03-15 00:{n}0" for n in (0, 1)]
    assert read(scada(*rows, header="Made;Taken"))["time"][0] == "2024-03-15 00:00"


def test_order_is_decided_by_another_file_or_the_setting(read, write):
    doubtful = write(scada("01/02/2024 00:00"))
    with pytest.raises(InputError, match=r"'01/02/2024'.*`date_order`"):
        read(doubtful)
    sibling = write(scada("13/02/2024 00:00"), "T02.csv")
    assert read(doubtful, siblings=[sibling])["time"] == ["2024-02-01 00:00"]
    assert read(doubtful, date_order="month_first")["time"] == ["2024-01-02 00:00"]


def test_order_is_decided_by_consecutive_days(read):
    result = read(scada("02/01/2024 23:50", "02/02/2024 00:00"))
    assert result["time"] == ["2024-02-01 23:50", "2024-02-02 00:00"]


def test_a_short_year_that_may_come_first_is_not_guessed(read):
    with pytest.raises(InputError, match="day_first or year_first"):
        read(scada("24/03/15 00:00"))
    assert read(scada("24/03/15 23:50", "24/03/16 00:00"))["time"][0] == "2024-03-15 23:50"


def test_contradicting_orders_are_refused(read):
    with pytest.raises(InputError, match="only month-first"):
        read(scada("13/02/2024 00:00", "02/13/2024 00:10"))
    with pytest.raises(InputError, match="cannot be day_first"):
        read(scada("02/12/2024 00:00", "02/13/2024 00:10"), date_order="day_first")


HOUR = stepped("2023-10-29 02:00", 6, minutes=10)
AUTUMN = ["2023-10-29 01:50", *HOUR, *HOUR, "2023-10-29 03:00"]


@pytest.mark.parametrize("block_bytes", [60, 2**20])
@pytest.mark.parametrize("order", ["as logged", "newest first", "sorted by local time"])
def test_doubled_autumn_hour(read, monkeypatch, order, block_bytes):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", block_bytes)
    header, *rows = scada(*AUTUMN).splitlines()
    if order == "newest first":
        rows.reverse()
    elif order == "sorted by local time":
        rows.sort(key=lambda row: row[:16])
    result = read("\n".join([header, *rows]), timezone="Europe/Berlin")
    assert result["time"] == [f"{t:%F %R}" for t in stepped("2023-10-28 23:50", 14, minutes=10)]
    assert result["power_kw"] == list(range(14))


def test_doubled_hour_with_no_zone_asks_for_one(read):
    with pytest.raises(InputError, match=r"comes twice.*`timezone`"):
        read(scada(*AUTUMN))


def test_skipped_spring_hour(read):
    times = ["2024-03-31 01:50", "2024-03-31 02:30", "2024-03-31 03:00"]
    result = read(scada(*times), timezone="Europe/Berlin")
    assert result["time"] == ["2024-03-31 00:50", "2024-03-31 01:00"]
    assert result.counted("skips in spring") == 1


@pytest.mark.parametrize(
    "content",
    [
        "# Time zone: UTC+02:00\n" + scada("2024-07-01 12:00"),
        "Time zone;Europe/Berlin\n" + scada("2024-07-01 12:00"),
        scada("2024-07-01 10:00", header="Time (UTC)"),
    ],
)
def test_a_zone_in_the_file_beats_the_setting(read, content):
    assert read(content, timezone="Asia/Taipei")["time"] == ["2024-07-01 10:00"]


@pytest.mark.parametrize("kind", ["scada", "weather"])
@pytest.mark.parametrize(("minutes", "first"), [(10, "11:50"), (60, "11:00")])
def test_stamps_at_interval_end(read, kind, minutes, first):
    result = read(scada(*stepped("2024-07-01 12:00", 3, minutes=minutes)), kind, stamps="end")
    assert result["time"][0] == f"2024-07-01 {first}"


@pytest.mark.parametrize("seconds", [1, 60, 300])
@pytest.mark.parametrize("stamps", ["start", "end"])
def test_fine_steps_become_means(read, seconds, stamps):
    count = 600 // seconds
    times = stepped("2024-07-01 23:50", 2 * count + 1, seconds=seconds)
    result = read(scada(*(times[1:] if stamps == "end" else times[:-1])), stamps=stamps)
    assert result["time"] == ["2024-07-01 23:50", "2024-07-02 00:00"]
    assert result["power_kw"] == [(count - 1) / 2, count + (count - 1) / 2]


def test_means_are_the_same_through_disk(read, monkeypatch):
    content = scada(*stepped("2024-07-01 22:03", 300, minutes=1))
    whole = read(content).frame
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(ten_minutes, "BYTES_HELD", 0)
    assert read(content).frame.equals(whole)


def test_each_kind_of_signal_has_its_own_summary(read):
    result = read(
        "time,wind_direction_deg,energy_counter_kwh,energy_kwh,power_kw,ambient_temp_c,gust_max\n"
        "2024-07-01 12:00,350,990,40,-9999,-9999,9\n"
        "2024-07-01 12:05,20,3,50,600,-9999,7\n"
    )
    assert result.frame.row(0)[2:] == pytest.approx((5, 3, 90, 600, -9999, 9))


def test_hourly_rows_are_not_filled_in(read):
    result = read(scada(*stepped("2024-07-01 12:00", 3, hours=1)))
    assert result["time"] == ["2024-07-01 12:00", "2024-07-01 13:00", "2024-07-01 14:00"]
    assert result.counted("60 minutes apart") == 3


def test_jitter_is_moved_to_the_grid(read):
    result = read(scada("2024-07-01 11:59:58", "2024-07-01 12:10:03", "2024-07-01 12:20:00"))
    assert result["time"] == ["2024-07-01 12:00", "2024-07-01 12:10", "2024-07-01 12:20"]
    assert result.counted("moved") == 2


def test_stray_years_are_dropped(read):
    result = read(scada("1900-01-01 00:00", "2024-07-01 12:00", "2099-01-01 00:00"))
    assert result["time"] == ["2024-07-01 12:00"]
    assert result.counted("dated outside") == 2


def test_mostly_unreadable_times_refuse_the_file(read):
    with pytest.raises(InputError, match=r"no readable time in column 'time', such as 'soon'"):
        read(scada("2024-07-01 12:00", *["soon"] * 9))


def test_gaps_do_not_lengthen_the_interval_that_a_stamp_ends(read):
    times = ["2024-07-01 01:00", "2024-07-01 11:00", "2024-07-01 21:10"]
    assert read(scada(*times), stamps="end")["time"][0] == "2024-07-01 00:50"
