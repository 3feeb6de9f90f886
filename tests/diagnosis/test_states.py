import tracemalloc
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import polars as pl
import pytest

from turbine_dag.diagnosis.diagnose import diagnose
from turbine_dag.diagnosis.outcomes import abnormal_spells, with_outcomes
from turbine_dag.diagnosis.screening import cleanse
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.diagnosis.states import label_states
from turbine_dag.diagnosis.tables import LABELLED_YEARS, STATE_LABELS
from turbine_dag.errors import MissingDataError
from turbine_dag.quality.daily import daily_means
from turbine_dag.quality.flags import valid_values
from turbine_dag.reading.export import read_export
from turbine_dag.reading.settings import Source
from turbine_dag.tables import FAILURES, LOG_COVERAGE, STOPPAGES

SETTINGS = DiagnosisSettings()
BEARING = pl.col("gearbox_bearing_temp_c")


def states(daily):
    return label_states(cleanse(daily, SETTINGS)[0], SETTINGS)


def abnormal_rows(daily):
    return states(daily).labels["is_abnormal"].arg_true().to_list()


def test_the_planted_derating_is_labelled(simulated):
    daily, truth = simulated(2, 730, 0, ["derating"])
    spells = truth.filter(kind="derating").select("turbine", "start_time", "end_time").rows()
    is_planted = pl.any_horizontal(
        (pl.col("turbine") == turbine) & pl.col("date").is_between(start.date(), end.date(), "left")
        for turbine, start, end in spells
    )
    said, labels = pl.col("is_abnormal"), states(daily).labels

    assert (
        labels.select(2 * (said & is_planted).sum() / (said.sum() + is_planted.sum())).item() > 0.9
    )
    assert abnormal_spells(labels).height == 2


@pytest.mark.slow
@pytest.mark.parametrize("days", [60, 200, 730])
def test_healthy_turbines_have_no_abnormal_cluster(simulated, days):
    assert [abnormal_rows(simulated(2, days, seed, [])[0]) for seed in range(8)] == [[]] * 8


def test_a_turbine_that_was_hot_for_most_of_its_record_is_still_the_hot_one(made_up):
    assert abnormal_rows(made_up(hot=range(200))) == list(range(200))


@pytest.mark.parametrize(("hot", "excess"), [(range(6), 15), (range(100), 4), (range(40), -15)])
def test_a_brief_a_mild_or_a_cold_spell_is_no_abnormal_state(made_up, hot, excess):
    assert abnormal_rows(made_up(hot=hot, excess=excess)) == []


def test_summer_is_no_abnormal_state(made_up):
    air = pl.col("ambient_temp_c") / 3 + 25 * (pl.row_index() > 150)
    daily = made_up().with_columns(BEARING + 0.6 * air, ambient_temp_c=air)
    assert states(daily).clusters["clusters"].min() >= 2
    assert abnormal_rows(daily) == []


def test_both_stages_must_agree(made_up):
    is_curtailed = pl.row_index() < 80
    daily = made_up().with_columns(
        pl.col("power_kw") * pl.when(is_curtailed).then(0.15).otherwise(1)
    )
    labels = states(daily).labels
    assert labels["is_hot_for_power"].sum() > 40
    assert not labels["is_abnormal"].any()


def test_a_calm_day_takes_the_state_of_the_spell_around_it(made_up):
    is_calm = pl.row_index().is_in([30, 200])
    daily = made_up(hot=range(80)).with_columns(pl.col("power_kw") * ~is_calm)
    assert abnormal_rows(daily) == list(range(80))


def test_other_signals_stand_in_and_a_farm_with_none_says_so(made_up):
    daily = made_up(hot=range(80))
    renamed = daily.drop("ambient_temp_c").rename(
        {"gearbox_bearing_temp_c": "gearbox_oil_temp_c", "generator_speed_rpm": "rotor_speed_rpm"}
    )
    assert abnormal_rows(renamed) == list(range(80))
    with pytest.raises(MissingDataError, match="gearbox_bearing_temp_c"):
        states(daily.with_columns(BEARING * None))


def test_a_farm_without_a_bearing_temperature_is_still_screened(made_up):
    logs = STOPPAGES.empty(), LOG_COVERAGE.empty(), FAILURES.empty()
    found = diagnose(made_up().with_columns(BEARING * None), *logs, SETTINGS)
    assert found.correlations.height and found.labels.is_empty()
    assert "gearbox_bearing_temp_c" in found.missing


def test_a_turbine_that_never_ran_or_whose_sensor_stuck_is_normal(made_up):
    parked = made_up("parked").with_columns(power_kw=-5.0, generator_speed_rpm=0.0)
    stuck = made_up("stuck").with_columns(gearbox_bearing_temp_c=50.0)
    labels = states(pl.concat([made_up(), parked, stuck])).labels
    assert (labels.height, labels["is_abnormal"].sum()) == (900, 0)


def test_labels_are_set_beside_the_logs(made_up):
    def at(month, day):
        return datetime(2021, month, day, 6, tzinfo=UTC)

    stops = pl.DataFrame({"turbine": "T1", "start_time": [at(1, 5)], "category": "fault"})
    coverage = pl.DataFrame({"turbine": "T1", "start_time": [at(1, 1)], "end_time": [at(2, 1)]})
    failures = pl.DataFrame(
        {"turbine": "T1", "time": [at(3, 31), at(6, 1)], "component": ["gearbox", "yaw"]}
    )
    found = states(made_up())

    labels = with_outcomes(found.labels, found.bearing, stops, coverage, failures)

    assert labels["has_fault_stop"].count() == 31
    assert labels.filter("has_fault_stop")["date"].to_list() == [date(2021, 1, 5)]
    assert set(labels.filter("is_before_failure")["date"].dt.month()) == {3}
    assert labels["is_before_failure"].null_count() == 30


@pytest.mark.slow
def test_ten_years_of_a_turbine_take_little_memory(made_up):
    daily = made_up(days=3653, hot=range(400))
    tracemalloc.start()
    found = abnormal_rows(daily)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.isin(found, range(400)).sum() == len(found) > 390
    assert peak < 100e6


@pytest.mark.slow
def test_edp_has_no_abnormal_state_until_one_is_added(real_data):
    folder = real_data / "edp" / "scada"
    source = Source(kind="scada", path=str(folder))
    batches = [b for path in folder.glob("T06*") for b in read_export(path, source).batches]
    scada = pl.concat(batches, how="diagonal").unique("time").sort("time")
    daily = daily_means(valid_values(scada))
    is_spoilt = pl.col("date").is_between(date(2017, 7, 1), date(2017, 8, 31))

    labels = states(daily.with_columns(BEARING + 15 * is_spoilt)).labels

    assert abnormal_rows(daily) == []
    assert labels.filter(is_spoilt)["is_abnormal"].mean() > 0.8
    assert not labels.filter(~is_spoilt)["is_abnormal"].any()


def test_closed_years_are_kept_unless_corrected_and_equal_one_build(made_up):
    one = cleanse(made_up(hot=range(100, 140)), SETTINGS)[0]
    years = pl.concat(one.with_columns(pl.col("date").dt.offset_by(f"{n}y")) for n in range(6))
    year = pl.col("date").dt.year() - years["date"].min().year

    def label(days, earlier=None):
        if earlier is None:
            return label_states(days, SETTINGS)
        stored = {STATE_LABELS: earlier.labels, LABELLED_YEARS: earlier.versions}
        return label_states(days, SETTINGS, earlier=stored.__getitem__)

    whole, before = label(years), label(years[:-30])
    assert whole.labels["is_abnormal"].sum() == 6 * 40
    assert label(years, before).labels.equals(whole.labels)
    marked = replace(before, labels=before.labels.with_columns(excess_c=99.0))
    kept = label(years, marked).labels.filter(excess_c=99)
    assert kept.select(year.unique().sort()).to_series().to_list() == [0, 1, 2, 3, 4]
    corrected = years.with_columns(BEARING + 5 * (year == 3))
    assert label(corrected, whole).labels.equals(label(corrected).labels)
