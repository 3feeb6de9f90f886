from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.control_charts.charts import broken_rule, control_charts
from turbine_dag.control_charts.findings import out_of_control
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


@pytest.mark.parametrize("turbines", [1, 4])
def test_the_bearing_that_is_wearing_now_is_the_only_finding(turbines):
    farm, daily = simulated(turbines, seed=1, plant=["bearing_wear"])
    findings = out_of_control(control_charts(daily), failures=farm.failures)
    growing = farm.truth.filter(detail="still growing")
    assert (
        findings.select("turbine", "component").rows()
        == growing.select("turbine", "component").rows()
    )
    assert "°C above expected" in findings["reason"][0]


@pytest.mark.parametrize(("turbines", "seed"), [(1, 1), (3, 2), (4, 3)])
def test_a_healthy_farm_has_no_finding(turbines, seed):
    assert out_of_control(control_charts(simulated(turbines, seed, plant=[])[1])).is_empty()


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
