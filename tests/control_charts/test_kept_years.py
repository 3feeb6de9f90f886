from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.control_charts import charts
from turbine_dag.control_charts.settings import ControlChartSettings
from turbine_dag.control_charts.tables import CONTROL_CHARTS, RULES
from turbine_dag.normal_behaviour.tables import RESIDUALS

OIL, DAY = "gearbox_oil_temp_c", pl.col("date")


def record(until):
    """T1's oil is a little warm from Christmas 2020 on. T2 joins in June 2019."""
    days = pl.DataFrame({"turbine": ["T1", "T2"]}).join(
        pl.select(date=pl.date_range(date(2017, 1, 1), date(2021, 12, 31))), how="cross"
    )
    noise = pl.Series(np.random.default_rng(0).normal(0, 1, days.height))
    is_warm = (date(2020, 12, 25) <= DAY) & (pl.col("turbine") == "T1")
    return days.with_columns(
        pl.when(is_warm).then(50.5).otherwise(50 + noise).alias(OIL),
        rows=144,
        valid_rows=144,
        is_complete=True,
        incomplete_signals=pl.lit([], pl.List(pl.String)),
    ).filter(until > DAY, (pl.col("turbine") == "T1") | (date(2019, 6, 1) <= DAY))


def chart(days, earlier=None, modelled_from=date.min, expected=50):
    residuals = days.filter(modelled_from <= DAY).with_columns(
        signal=pl.lit(OIL), measured=OIL, modelled=50, expected=expected, repairs=0
    )
    stored = [earlier.__getitem__] if earlier else []
    return charts.chart_years(
        days, ControlChartSettings(), None, RESIDUALS.conform(residuals), *stored
    )


def assert_same(kept, afresh):
    assert_frame_equal(kept[CONTROL_CHARTS], afresh[CONTROL_CHARTS], check_exact=True)


def test_a_new_day_keeps_closed_years_and_a_run_goes_on_across_their_end():
    earlier = chart(record(date(2021, 9, 1)))
    marked = earlier | {CONTROL_CHARTS: earlier[CONTROL_CHARTS].with_columns(sigma=9.0)}
    days = record(date(2021, 9, 2))
    kept = chart(days, marked)[CONTROL_CHARTS].filter(sigma=9)
    assert kept["date"].max() == date(2020, 12, 31)
    charted = chart(days, earlier)
    assert_same(charted, chart(days))
    new_year = charted[CONTROL_CHARTS].filter(turbine="T1", date=date(2021, 1, 1))
    assert new_year["rule"].item() == RULES[-1]


@pytest.mark.parametrize(
    ("before", "now"),
    [
        ({"until": date(2021, 3, 1)}, {"until": date(2021, 4, 1)}),  # T2's baseline grows.
        ({"modelled_from": date.max}, {"modelled_from": date(2021, 1, 1)}),
        ({}, {"expected": pl.when(DAY.dt.year() == 2019, turbine="T1").then(49).otherwise(50)}),
    ],
)
def test_a_change_of_baseline_model_or_residuals_reaches_closed_years(before, now):
    def of(earlier=None, until=date(2021, 9, 1), **model):
        days = record(until).with_columns(wind_speed_ms=pl.col(OIL) / 10)
        return chart(days, earlier, **model)

    earlier, afresh = of(**before), of(**now)
    assert (
        not afresh[CONTROL_CHARTS]
        .filter(DAY.dt.year() == 2019)
        .equals(earlier[CONTROL_CHARTS].filter(DAY.dt.year() == 2019))
    )
    assert_same(of(earlier, **now), afresh)
