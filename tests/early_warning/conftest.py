from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from turbine_dag.early_warning.assessment import assess
from turbine_dag.early_warning.evidence import Sources, gather_evidence
from turbine_dag.early_warning.limits import calibrate_limits
from turbine_dag.early_warning.repairs import list_repairs
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import ALERTS, REPAIR_CHECKS, SENSOR_PROBLEMS
from turbine_dag.normal_behaviour.tables import DAILY_PREDICTIONS, SENSOR_DAYS, SISTERS
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.tables import EVENTS, FAILURES, LOG_COVERAGE

FIRST_DAY = date(2021, 1, 1)
DATES = pl.lit(FIRST_DAY) + pl.duration(days=pl.int_range(pl.len()))


@pytest.fixture(scope="session")
def simulated():
    """A simulated farm's `raw_scada`, `failures` and planted truth."""

    def make(turbines, days, seed, plant):
        farm = simulate_farm(turbines, days, seed, plant=plant)
        scada = farm.scada.unique(["turbine", "time"], maintain_order=True)
        return (
            scada,
            FAILURES.conform(farm.failures),
            farm.truth.filter(pl.col("kind").is_in(plant)),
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


def predictions(turbine, signal, added, standing):
    """Every day is at low load for most of its hours, and every third also at high load."""
    low, high = added if isinstance(added, tuple) else (added, added)
    days = pl.DataFrame({"low": low, "high": high}).cast(pl.Float64).with_columns(date=DATES)
    bands = (
        days.select("date", band=0, hours=20, load=0.2, typical=50.0, added="low"),
        days.gather_every(3).select("date", band=2, hours=3, load=0.9, typical=60.0, added="high"),
    )
    return DAILY_PREDICTIONS.conform(
        pl.concat(bands)
        .sort("date", "band")
        .with_columns(modelled=pl.col("typical") + standing)
        .with_columns(
            turbine=pl.lit(turbine),
            signal=pl.lit(signal),
            measured=pl.col("modelled") + pl.col("added"),
            power_kw=2000 * pl.col("load"),
            doubt=0,
            turbine_type=0,
            is_held_back=True,
        )
    )


@pytest.fixture(scope="session")
def judge(logbook):
    """Assesses a farm from what is added to each turbine's and signal's expected values.

    A pair gives that for low and for high load. `standing` is how much warmer than its type a
    turbine was when its model was learnt, and `whole_days` has columns of `sensor_days`.
    """

    def run(added=(), failures=(), standing=(), whole_days=None, log=None, **settings):
        settings, failures = EarlyWarningSettings(**settings), logbook(*failures)
        bands = pl.concat(
            [DAILY_PREDICTIONS.empty()]
            + [
                predictions(turbine, signal, values, dict(standing).get(turbine, 0))
                for (turbine, signal), values in dict(added).items()
            ]
        ).sort("signal", "turbine", maintain_order=True)
        days = bands.select("turbine", "date").unique() if whole_days is None else whole_days
        days = SENSOR_DAYS.conform(days.with_columns(read=list(set(bands["signal"])), erratic=[]))
        events, coverage = log or (EVENTS.empty(), LOG_COVERAGE.empty())
        end = coverage["end_time"].max().date() if log else days["date"].max() + timedelta(days=1)
        repairs = list_repairs(failures, settings, end)
        sources = Sources(bands, days, SISTERS.empty(), events, coverage)
        evidence = gather_evidence(sources, repairs, settings)
        found = assess(
            evidence, calibrate_limits(evidence, repairs, settings, end), failures, settings, end
        )
        assert ALERTS.violations(found.alerts) == []
        assert SENSOR_PROBLEMS.violations(found.sensor_problems) == []
        assert REPAIR_CHECKS.violations(found.repair_checks) == []
        return found

    return run


@pytest.fixture(scope="session")
def whole_days():
    """Columns of `sensor_days`, from each turbine's daily values of one signal."""
    return lambda signal, turbines: pl.concat(
        pl.DataFrame({signal: np.asarray(values, float)}).with_columns(
            turbine=pl.lit(name), date=DATES
        )
        for name, values in turbines.items()
    )
