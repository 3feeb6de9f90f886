from datetime import UTC, datetime

import polars as pl

from turbine_dag.quality.daily import daily_means
from turbine_dag.tables import STEP

START = datetime(2020, 1, 1, tzinfo=UTC)


def day(**signals):
    frame = pl.DataFrame(signals).cast(pl.Float64)
    times = [START + n * STEP for n in range(frame.height)]
    return daily_means(frame.with_columns(turbine=pl.lit("T1"), time=pl.Series(times))).row(
        0, named=True
    )


def test_directions_average_as_angles():
    means = day(wind_direction_deg=[350, 20], nacelle_direction_deg=[340, 350])
    assert (means["wind_direction_deg"], means["nacelle_direction_deg"]) == (5, 345)


def test_a_relative_direction_keeps_its_sign():
    assert day(relative_wind_direction_deg=[-12, 2])["relative_wind_direction_deg"] == -5


def test_an_incomplete_day_neither_understates_its_mean_nor_passes_as_complete():
    means = day(power_kw=[1000] * 20)
    assert (means["power_kw"], means["rows"], means["is_complete"]) == (1000, 20, False)


def test_rows_with_no_valid_value_do_not_complete_a_day():
    means = day(power_kw=[1000] * 20 + [None] * 124)
    assert (means["rows"], means["valid_rows"], means["is_complete"]) == (144, 20, False)


def test_a_thin_signal_is_named_on_a_complete_day():
    means = day(power_kw=[1000] * 144, ambient_temp_c=[5] * 4 + [None] * 140)
    assert (means["is_complete"], means["incomplete_signals"]) == (True, ["ambient_temp_c"])
