from datetime import UTC, date, datetime

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.early_warning import evidence as evidence_module
from turbine_dag.early_warning import tables
from turbine_dag.early_warning.assessment import assess
from turbine_dag.early_warning.episodes import find_episodes, within_episodes
from turbine_dag.early_warning.evidence import Sources, gather_evidence
from turbine_dag.early_warning.limits import calibrate_limits
from turbine_dag.early_warning.repairs import list_repairs
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.normal_behaviour.tables import DAILY_PREDICTIONS, SENSOR_DAYS, SISTERS
from turbine_dag.tables import EVENTS, FAILURES, LOG_COVERAGE

SETTINGS, SIGNAL, END = EarlyWarningSettings(), "gearbox_oil_temp_c", date(2022, 1, 1)
DAY = pl.col("date")


def record():
    """Seven years. T1 warms slowly from late 2020, and T2's sensor is out for over three years."""
    days = pl.DataFrame({"turbine": ["T1", "T2", "T3"]}).join(
        pl.select(date=pl.date_range(date(2015, 1, 1), END, closed="left")), how="cross"
    )
    drift = ((DAY - date(2020, 11, 20)).dt.total_days() / 30).clip(0, 4)
    return days.with_columns(
        measured=50
        + pl.Series(np.random.default_rng(0).normal(0, 0.1, days.height))
        + drift * (pl.col("turbine") == "T1"),
        is_out=(pl.col("turbine") == "T2") & DAY.is_between(date(2017, 3, 1), date(2020, 5, 1)),
    )


def gather(days, earlier=None, failures=None):
    same = {"band": 0, "hours": 20, "load": 0.2, "power_kw": 400, "modelled": 50, "typical": 50}
    bands = days.remove("is_out").with_columns(
        signal=pl.lit(SIGNAL), doubt=0, turbine_type=0, is_held_back=True, **same
    )
    read = pl.when("is_out").then([]).otherwise([SIGNAL])
    sources = Sources(
        DAILY_PREDICTIONS.conform(bands),
        SENSOR_DAYS.conform(days.select("turbine", "date", read=read, erratic=[])),
        *(table.empty() for table in (SISTERS, EVENTS, LOG_COVERAGE)),
    )
    stored = [earlier.__getitem__] if earlier else []
    return gather_evidence(sources, repairs_of(failures), SETTINGS, *stored)


def repairs_of(failures=None):
    return list_repairs(FAILURES.empty() if failures is None else failures, SETTINGS, END)


@pytest.fixture(scope="module")
def whole():
    return gather(record())


@pytest.fixture
def editions(monkeypatch):
    """The first year of each edition that is worked out."""
    years, parts = [], evidence_module.Gathering.parts

    def noting(gathering):
        years.append(gathering.edition.first)
        return parts(gathering)

    monkeypatch.setattr(evidence_module.Gathering, "parts", noting)
    return years


def assert_same(kept, afresh):
    for table, rows in afresh.items():
        assert_frame_equal(table.conform(kept[table]), table.conform(rows))


def test_new_days_leave_closed_years_alone_and_give_what_one_build_gives(whole, editions):
    kept = gather(record().filter(date(2020, 12, 20) > DAY))
    editions.clear()
    kept = gather(record().filter(date(2021, 6, 1) > DAY), kept)
    assert editions == [2020, 2021]
    assert_same(gather(record(), kept), whole)
    assert editions == [2020, 2021, 2021]


def test_a_correction_or_a_late_logbook_entry_reaches_every_later_year(whole, editions):
    entry = {"turbine": "T3", "time": datetime(2020, 7, 1, tzinfo=UTC), "component": "gearbox"}
    failures = FAILURES.conform(pl.DataFrame([entry]))
    mended = record().with_columns(pl.col("measured").clip(upper_bound=51))
    kept = gather(record(), whole, failures)
    assert editions == [2020, 2021]
    assert kept[tables.COMPARISONS].height
    kept = gather(mended, kept, failures)
    assert kept[tables.COMPARISONS].is_empty()
    assert_same(kept, gather(mended, failures=failures))


def test_an_alert_and_a_broken_sensor_are_told_whole_across_editions(whole):
    limits = calibrate_limits(whole, repairs_of(), SETTINGS, END)
    found = assess(whole, limits, FAILURES.empty(), SETTINGS, END)
    (alert,) = found.alerts.iter_rows(named=True)
    assert (alert["turbine"], alert["state"], alert["raised_at"].year) == ("T1", "open", 2021)
    assert date(2020, 11, 20) < alert["since"] < date(2021, 1, 1)
    (problem,) = found.sensor_problems.iter_rows(named=True)
    assert (problem["since"], problem["cleared_at"].date()) == (date(2017, 3, 1), date(2020, 5, 6))


@pytest.mark.parametrize("scale", [1, 1.5, 3])
def test_the_budget_finds_the_same_episodes_in_the_rows_that_it_keeps(scale):
    rows = 3000
    wandering = np.convolve(np.random.default_rng(1).normal(0, 0.3, rows), np.ones(15), "same")
    same = {"turbine": "T1", "component": "sensors", "signal": "a", "load": "all", "limit": 1}
    days = tables.COMPARISONS.conform(
        pl.DataFrame({"level": wandering, "view": "direction_step", **same}).with_columns(
            date=pl.int_range(rows).cast(pl.Date),
            repairs=pl.int_range(rows) // 100,
            **dict.fromkeys(("measured", "per_unit", "distance"), 1),
        )
    )
    kept = within_episodes(days.with_columns(scale=1), repairs_of())
    found, wanted = (
        find_episodes(of.with_columns(scale=scale), repairs_of()).select("raised_at", "cleared_at")
        for of in (kept, days)
    )
    assert kept.height < 0.7 * rows
    assert wanted.height
    assert_frame_equal(found, wanted)
