"""Summaries and predictions are stored by year, and a new day leaves the closed years alone."""

import shutil
from datetime import UTC, date, datetime

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag import open_farm
from turbine_dag.assets.lineage import normal_behaviour as steps
from turbine_dag.farm.folder import Farm
from turbine_dag.normal_behaviour.tables import DAILY_PREDICTIONS, LOAD_DAYS, MODELS, RESIDUALS

pytestmark = pytest.mark.slow

OIL, SPEED = "gearbox_oil_temp_c", "generator_speed_rpm"
TIME, TURBINE = pl.col("time"), pl.col("turbine")


def at(year, month, day):
    return datetime(year, month, day, tzinfo=UTC)


@pytest.fixture(scope="module")
def scada(simulated):
    """From October 2020. T03's oil is read only from Christmas on, and T02 then loses its speed."""
    rows = simulated(3, 170, 2, [])[0].select(
        "turbine", TIME - pl.duration(days=92), "power_kw", SPEED, "ambient_temp_c", OIL
    )
    is_late = at(2020, 12, 26) <= TIME
    return rows.with_columns(
        pl.when(is_late | (TURBINE != "T03")).then(OIL),
        pl.when(~is_late | (TURBINE != "T02")).then(SPEED),
        # Held down all through the new year, so only the old one knows its rating.
        pl.when(is_late, turbine="T01")
        .then(pl.col("power_kw") * 0.8)
        .otherwise("power_kw")
        .alias("power_kw"),
    )


@pytest.fixture(scope="module")
def grown(tmp_path_factory, make_farm, build_farm, scada):
    farm = make_farm(tmp_path_factory.mktemp("grown"))
    for end in at(2020, 12, 31), at(2021, 1, 20), at(2021, 3, 10):
        scada.filter(end > TIME).write_parquet(farm / "scada" / "all.parquet")
        build_farm(farm, "residuals")
    return farm


@pytest.fixture
def farm(grown, tmp_path):
    return shutil.copytree(grown, tmp_path / "farm")


@pytest.fixture
def assert_as_from_nothing(tmp_path, build_farm):
    def compare(farm):
        afresh = shutil.copytree(farm, tmp_path / "afresh")
        shutil.rmtree(afresh / "lake" / "receipts" / "load_days")
        shutil.rmtree(afresh / "lake" / "receipts" / "normal_behaviour_models")
        shutil.rmtree(afresh / "lake" / "receipts" / "daily_predictions")
        build_farm(afresh, "residuals")
        for table in LOAD_DAYS, MODELS, DAILY_PREDICTIONS, RESIDUALS:
            kept, wanted = (Farm.open(of).lake.read(table) for of in (farm, afresh))
            assert_frame_equal(kept, wanted, check_exact=True)

    return compare


def test_a_new_day_works_on_its_own_year_alone(
    farm, scada, build_farm, monkeypatch, assert_as_from_nothing
):
    seen, conditions_of = [], steps.conditions_of

    def noting(summaries, *past):
        seen.append(summaries.load_days["date"].min())
        return conditions_of(summaries, *past)

    monkeypatch.setattr(steps, "conditions_of", noting)
    new_day = scada.filter(TIME.dt.date() == date(2021, 3, 10))
    new_day.write_parquet(farm / "scada" / "new.parquet")
    build_farm(farm, "residuals")
    assert [day.year for day in seen] == [2021]
    assert_as_from_nothing(farm)


def test_a_first_model_reaches_back_to_the_days_that_it_learnt(grown):
    late = Farm.open(grown).lake.read(DAILY_PREDICTIONS, "T03").filter(signal=OIL)
    assert late["date"].min().year == 2020


@pytest.mark.parametrize("change", ["a correction", "a new turbine", "a sister's correction"])
def test_a_change_reaches_the_closed_year(farm, scada, build_farm, assert_as_from_nothing, change):
    own = scada.filter(at(2021, 3, 10) > TIME, turbine="T01")
    warmer = own.with_columns(pl.col(OIL) + 5)
    rows = {
        "a correction": warmer.filter(TIME.dt.month() == 11),
        "a new turbine": own.filter(at(2021, 2, 1) <= TIME).with_columns(turbine=pl.lit("T00")),
        # It is then of another type when T03's first model is made.
        "a sister's correction": own.filter(TIME.dt.month() == 1).with_columns(
            pl.col("power_kw") * 1.45
        ),
    }[change]
    before = Farm.open(farm).lake.year_path(DAILY_PREDICTIONS, 2020).read_bytes()
    rows.write_parquet(farm / "scada" / "later.parquet")
    build_farm(farm, "residuals")
    assert Farm.open(farm).lake.year_path(DAILY_PREDICTIONS, 2020).read_bytes() != before
    assert_as_from_nothing(farm)


def test_a_lost_year_is_built_again_and_a_stray_one_removed(farm, grown, build_farm):
    lake = Farm.open(farm).lake
    lake.year_path(LOAD_DAYS, 2020).rename(lake.year_path(LOAD_DAYS, 2019))
    build_farm(farm, "residuals")
    assert list(lake.years(LOAD_DAYS)) == [2020, 2021]
    wanted = Farm.open(grown).lake.read(LOAD_DAYS)
    assert_frame_equal(open_farm(farm).sql("from load_days"), wanted)
