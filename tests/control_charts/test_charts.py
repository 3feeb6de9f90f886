from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.control_charts.charts import broken_rule, control_charts, is_out_of_control
from turbine_dag.control_charts.settings import ControlChartSettings
from turbine_dag.control_charts.tables import RULES
from turbine_dag.errors import MissingDataError
from turbine_dag.quality.daily import daily_means
from turbine_dag.quality.flags import valid_values
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.tables import DAILY_AGGREGATES


def simulated(turbines, seed, plant):
    farm = simulate_farm(turbines, days=300, seed=seed, plant=plant)
    return farm, daily_means(
        valid_values(farm.scada.unique(["turbine", "time"]), rated_power_kw=2000)
    )


@pytest.mark.parametrize(
    ("z", "rule"),
    [
        ([0, -3.1], RULES[0]),
        ([2.1, 0, 2.1], RULES[1]),
        ([1.1, 1.1, -1, 1.1, 1.1], RULES[2]),
        ([-0.1] * 8, RULES[3]),
        ([2.1, 0, -2.1], None),
        ([2.1, 2.1, 0], None),
        ([0.1] * 7, None),
    ],
)
def test_run_rules(z, rule):
    assert (
        pl.DataFrame({"z": z}, schema={"z": float}).select(broken_rule(pl.col("z"))).to_series()[-1]
        == rule
    )


def out_of_control(charts):
    return [
        chart
        for chart, days in charts.group_by("turbine", "signal")
        if "bearing" in chart[1] and is_out_of_control(days, ControlChartSettings(), "°C")
    ]


@pytest.mark.slow
@pytest.mark.parametrize("plant", [["bearing_wear"], []])
def test_only_the_bearing_that_is_wearing_now_is_out_of_control(plant):
    farm, daily = simulated(3, seed=1, plant=plant)
    growing = farm.truth.filter(detail="still growing")["turbine", "signal"].rows()
    assert out_of_control(control_charts(daily)) == growing
    assert len(growing) == len(plant)


def test_a_components_distance_from_its_centre_line_is_its_residual():
    daily = simulated(1, seed=1, plant=[])[1].head(60)
    residuals = daily.select("turbine", "date", measured=pl.int_range(60) % 5.0, expected=1.0)
    charts = control_charts(
        daily, residuals=residuals.with_columns(signal=pl.lit("converter_temp_c"))
    )
    charted = charts.filter(signal="converter_temp_c").join(residuals, on="date")
    assert charted.height > 50
    assert (charted["value"] - charted["expected"]).to_list() == pytest.approx(
        charted["measured"] - 1
    )
    assert charts.filter(signal="gearbox_oil_temp_c")["expected"].n_unique() == 1


@pytest.mark.slow
def test_later_days_change_no_earlier_point():
    _, daily = simulated(3, seed=1, plant=["bearing_wear"])
    is_early = pl.col("date") < date(2021, 7, 1)
    whole, cut = (
        control_charts(d, train_until=date(2021, 4, 1)) for d in (daily, daily.filter(is_early))
    )
    assert_frame_equal(whole.filter(is_early), cut)


def test_a_farm_without_a_known_signal_is_told_so():
    daily = simulated(1, seed=1, plant=[])[1].select(DAILY_AGGREGATES.dtypes.names())
    with pytest.raises(MissingDataError, match="No signal"):
        control_charts(daily)


def test_too_few_days_is_said_not_charted():
    with pytest.raises(MissingDataError, match="21 days"):
        control_charts(simulated(1, seed=1, plant=[])[1].head(20))
