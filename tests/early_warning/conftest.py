from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from turbine_dag.early_warning.tables import DAILY_PREDICTIONS
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.tables import FAILURES

FIRST_DAY = date(2021, 1, 1)


@pytest.fixture(scope="session")
def simulated():
    """A simulated farm's `raw_scada`, `failures` and planted truth."""

    def make(turbines, days, seed, plant):
        farm = simulate_farm(turbines, days, seed, plant=plant)
        scada = farm.scada.unique(["turbine", "time"], maintain_order=True)
        component = pl.col("component").str.to_lowercase().str.replace_all(" ", "_")
        truth = farm.truth.filter(pl.col("kind").is_in(plant))
        return scada, FAILURES.conform(farm.failures.with_columns(component)), truth

    return make


@pytest.fixture(scope="session")
def daily():
    """`daily_predictions` from each turbine's and signal's daily distances from its model."""

    def make(distances):
        return pl.concat(
            DAILY_PREDICTIONS.conform(
                pl.DataFrame({"measured": 50 + np.asarray(values, float)}).with_columns(
                    turbine=pl.lit(turbine),
                    signal=pl.lit(signal),
                    date=pl.lit(FIRST_DAY) + pl.duration(days=pl.int_range(pl.len())),
                    modelled=50.0,
                    is_held_back=True,
                )
            )
            for (turbine, signal), values in distances.items()
        )

    return make


@pytest.fixture(scope="session")
def moment():
    """The time so many days after the data starts."""
    return lambda days: datetime(2021, 1, 1, tzinfo=UTC) + timedelta(days=days)


@pytest.fixture(scope="session")
def logbook(moment):
    def make(*entries):
        rows = [(turbine, moment(days), component) for turbine, component, days in entries]
        schema = list(FAILURES.dtypes.items())[:3]
        return FAILURES.conform(pl.DataFrame(rows, schema=schema, orient="row"))

    return make
