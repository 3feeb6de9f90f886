"""Stored rows follow corrected settings just as their export would, were it still there."""

from datetime import datetime, timedelta

import pytest
from polars.testing import assert_frame_equal

BERLIN = 'timezone = "Europe/Berlin"'
SIGNALS = (
    "turbine,time,Power,Ambient temp,Spare\n"
    "T1,2020-01-01 00:00,999,50,1\nT1,2020-01-01 00:10,-9999,41,2\nT1,2020-01-01 00:20,20,32,3\n"
)


def readings(*clocks, header="turbine,time,power_kw"):
    return "\n".join([header, *(f"T1,2020-{clock},{n}" for n, clock in enumerate(clocks)), ""])


def every_ten_minutes(first, count, hours_ahead=0):
    times = (datetime(2020, 1, 1, hours_ahead) + n * timedelta(minutes=10) for n in range(99))
    rows = [f"T1,{time},{n}\n" for n, time in enumerate(times)][first : first + count]
    return "turbine,time,power_kw\n" + "".join(rows)


@pytest.mark.parametrize(
    ("text", "before", "after"),
    [
        (SIGNALS, "", 'units.Power = "MW"\nunits.temperatures = "°F"'),
        (SIGNALS, 'units.Power = "W"\nunits.temperatures = "K"', 'units.temperatures = "°F"'),
        (SIGNALS, "", 'map.Spare = "power_kw"\nunits.Spare = "MW"'),
        (SIGNALS, 'map.Spare = "rotor_speed_rpm"', ""),
        (readings("07-01 00:00", "07-01 01:00", "07-01 02:00"), "", f'{BERLIN}\nstamps = "end"'),
        (readings("07-01 00:00", "07-01 00:10"), "", 'timezone = "Asia/Kathmandu"'),
        (readings("07-01 00:00Z", "07-01 00:10Z"), "", BERLIN),
        (readings("10-25 02:00", "10-25 02:50", "10-25 02:00"), 'timezone = "UTC"', BERLIN),
        (readings("03-29 01:50", "03-29 02:00", "03-29 03:00"), "", BERLIN),
    ],
)
def test_archived_rows_end_as_if_read_again(run, tmp_path, text, before, after):
    run(text, before)
    corrected = run(None, after).rows("scada")
    for record in tmp_path.glob("lake/parsed/*.json"):
        record.unlink()
    afresh = run(text, after).rows("scada")
    assert_frame_equal(corrected, afresh, check_column_order=False, check_row_order=False)


def test_rows_that_a_wrong_zone_skips_come_back(run):
    right = run(readings("03-29 01:50", "03-29 02:00", "03-29 03:00")).rows("scada")
    wrong = run(None, BERLIN)
    assert [rows for what, rows in wrong.files[0].notes if "skips" in what] == [1]
    assert_frame_equal(run(None).rows("scada").sort("time"), right)


def test_a_zone_that_is_corrected_between_two_windows(run, caplog):
    run(every_ten_minutes(0, 30))
    rows = run(every_ten_minutes(10, 30), BERLIN).rows("scada").sort("time")
    assert (rows["power_kw"].to_list(), rows["time"][0].hour) == (list(range(40)), 23)
    assert caplog.messages == [
        "Corrected 30 stored scada rows: their times are in Europe/Berlin, not UTC."
    ]


def test_rows_stay_put_if_the_export_changed_along_with_the_setting(run):
    run(every_ten_minutes(0, 30))
    rows = run(every_ten_minutes(10, 30, hours_ahead=1), BERLIN).rows("scada").sort("time")
    assert (rows["power_kw"].to_list(), rows["time"][0].hour) == (list(range(40)), 0)


def test_a_column_that_is_now_ignored_leaves_no_second_row(run):
    run(SIGNALS)
    assert run(SIGNALS.replace(",3\n", ",4\n"), 'map.Spare = "ignore"').rows("scada").height == 3


@pytest.mark.parametrize("is_archived", [False, True])
@pytest.mark.parametrize(("setting", "minute"), [("", 0), ('stamps = "start"', 10)])
def test_a_layout_that_is_corrected(run, tmp_path, caplog, is_archived, setting, minute):
    layout = tmp_path / "layouts" / "acme.toml"
    layout.parent.mkdir()
    layout.write_text('kinds = ["scada"]\ncolumns = { Xq = "power_kw", Zt = "time" }\n')
    text = readings("01-01 00:10", "01-01 00:20", header="turbine,Zt,Xq")
    run(text, setting)
    layout.write_text(f'stamps = "end"\n{layout.read_text()}')
    for _ in range(2):
        times = run(None if is_archived else text, setting).rows("scada")["time"]
        assert times.dt.minute().to_list() == [minute, minute + 10]
    told = "Corrected 2 stored scada rows: their times mark the end of each interval, as the layout"
    assert [message.startswith(told) for message in caplog.messages] == [True] * (not setting)
