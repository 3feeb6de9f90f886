from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from turbine_dag.quality.daily import daily_means
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.tables import DAILY_AGGREGATES


@pytest.fixture(scope="session")
def simulated():
    """Makes a simulated farm's daily means, and gives them with its truth."""

    def make(turbines, days, seed, plant):
        farm = simulate_farm(turbines, days, seed, plant=plant, dirty=False)
        return daily_means(farm.scada), farm.truth

    return make


@pytest.fixture(scope="session")
def made_up():
    """Makes one turbine's daily means, with the bearing `excess` °C warmer on the `hot` days."""

    def make(turbine="T1", days=300, hot=(), excess=15, seed=0):
        rng = np.random.default_rng(seed)
        wind = rng.uniform(4, 12, days)
        frame = pl.DataFrame(
            {
                "date": [date(2021, 1, 1) + timedelta(n) for n in range(days)],
                "wind_speed_ms": wind,
                "power_kw": wind**3 * rng.normal(1, 0.02, days),
                "generator_speed_rpm": 130 * wind,
                "gearbox_bearing_temp_c": rng.normal(30 + 3 * wind, 0.7)
                + excess * np.isin(np.arange(days), hot),
                "ambient_temp_c": rng.normal(10, 5, days),
            }
        )
        return DAILY_AGGREGATES.conform(
            frame.with_columns(
                turbine=pl.lit(turbine),
                rows=144,
                valid_rows=144,
                is_complete=True,
                incomplete_signals=[],
            )
        )

    return make
