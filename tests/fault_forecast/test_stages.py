from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter
from sklearn.metrics import average_precision_score, f1_score
from sklearn.svm import SVC
from statsmodels.tsa.stattools import adfuller, pacf

from turbine_dag.errors import MissingDataError
from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.fault_forecast.classifiers import Classifier, fit_classifier, score_all
from turbine_dag.fault_forecast.imputation import fit_imputer
from turbine_dag.fault_forecast.lags import lagged_products, partial_autocorrelations, select_lags
from turbine_dag.fault_forecast.matrix import LagMatrix
from turbine_dag.fault_forecast.metrics import average_precision_of, confusion, gather_warnings
from turbine_dag.fault_forecast.plan import plan_periods
from turbine_dag.fault_forecast.selection import select_signals
from turbine_dag.fault_forecast.timeline import Timeline
from turbine_dag.fault_forecast.training import time_series_splits
from turbine_dag.modelling.unit_roots import adf_test, check_series
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.tables import STEP

START = datetime(2021, 1, 1, tzinfo=UTC)
NOISE = np.random.default_rng(0).normal(size=1500)
TESTS = pl.DataFrame(
    {"signal": ["converter_temp_c", "power_kw"], "differences": [1, 0], "adf_differences": [1, 0]}
)


@pytest.fixture(scope="module")
def farm():
    return simulate_farm(2, 100, plant=["buildup_fault"])


@pytest.fixture(scope="module")
def fitted(farm, frames_of):
    frames = frames_of(farm.scada, farm.events, min_training_faults=5, window_hours=3)
    source = frames.source
    plan = plan_periods(source.turbines, frames.coverage, frames.faults, source.settings)
    imputer = fit_imputer(source, plan, source.settings)
    return frames, plan, select_lags(source, plan, imputer, TESTS, source.settings)[1]


@pytest.mark.parametrize("poles", [[1], [1, -1], [1, -0.5, 0.3, -0.4], [1, *[0] * 11, -0.6]])
@pytest.mark.parametrize("rows", [50, 1500])
def test_adf_gives_statsmodels_own_statistic_and_lag(poles, rows):
    series = 60 + lfilter([1], poles, NOISE[:rows])
    expected = adfuller(series, autolag="AIC", result_object=True)
    assert adf_test(series) == (expected.statistic, expected.pvalue, expected.lags)


def test_only_a_series_that_fails_is_differenced_and_tested_again():
    walk, noise = check_series(NOISE.cumsum()), check_series(NOISE)
    assert walk["is_differenced"] and walk["adf_p_after"] < 0.05 < walk["kpss_p_after"]
    assert not noise["is_differenced"] and "adf_p_after" not in noise


@pytest.mark.parametrize("series", [np.full(300, 0.1), np.zeros(300), NOISE[:5], NOISE[:0]])
def test_a_constant_or_short_series_has_no_figures(series):
    found = check_series(series)
    assert "adf_p" not in found and (found["differences"], found["is_stationary"]) == (0, None)


@pytest.mark.parametrize("series", [np.arange(300.0), np.arange(300) % 2.0, np.eye(300)[-1]])
def test_a_series_without_noise_does_not_crash_the_tests(series):
    assert 0 <= check_series(series).get("adf_p", 0) <= 1


def test_pacf_matches_statsmodels_and_pairs_no_rows_across_a_break():
    series = lfilter([1], [1, -0.8], NOISE)
    centred = (series - series.mean())[:, None]
    unbroken = partial_autocorrelations(lagged_products(centred, np.arange(1, 1501), 6))[0]
    assert unbroken == pytest.approx(pacf(series, 6, method="ywm")[1:])
    assert not lagged_products(centred, np.ones(1500, int), 6)[:, 1:].any()


def test_periods_are_70_15_15_or_end_at_train_until(fitted):
    frames, plan, _ = fitted
    days = [(edge - START) / timedelta(days=1) for edge in (plan.validation_start, plan.test_start)]
    assert days == pytest.approx([70, 85], abs=0.1)
    arguments = frames.source.turbines, frames.coverage, frames.faults, frames.source.settings
    assert plan_periods(*arguments, START + timedelta(days=95)).test_start.day == 6
    with pytest.raises(MissingDataError, match="No time before train_until"):
        plan_periods(*arguments, START)
    with pytest.raises(MissingDataError, match="Too few faults"):
        plan_periods(*arguments, START + timedelta(days=3))


def test_no_label_of_one_period_looks_into_the_next(fitted):
    frames, plan, _ = fitted
    rows = frames.source("T01", START, None).rows
    training, validation, test = (
        rows.filter(period)["time"]
        for period in (plan.is_training, plan.is_validating, plan.is_testing)
    )
    assert validation[0] - training[-1] == test[0] - validation[-1] == 7 * STEP


def test_the_imputer_and_the_scales_are_fitted_on_the_training_period_alone(fitted):
    frames, plan, inputs = fitted

    def louder_later(turbine, *_):
        whole = frames.source(turbine, START, None)
        factor = 1 + 9 * (whole.rows["time"] >= plan.validation_start).cast(pl.Float64)
        return Timeline(whole.rows, whole.signals.select(pl.all() * factor))

    imputer = fit_imputer(louder_later, plan, frames.source.settings)
    other = select_lags(louder_later, plan, imputer, TESTS, frames.source.settings)[1]
    assert np.array_equal(imputer.equations, inputs.imputer.equations)
    assert np.array_equal(imputer.mean, inputs.imputer.mean)
    assert np.array_equal(other.scale, inputs.scale)


def test_each_rule_for_differencing_has_its_own_lags(fitted):
    frames, plan, inputs = fitted
    tests = TESTS.with_columns(differences=pl.Series([2, 0]), adf_differences=0)
    both = select_lags(frames.source, plan, inputs.imputer, tests, frames.source.settings)[1]
    series = {r: {tuple(s) for s in both.series[both.lags[v, 0]]} for r, v in both.views.items()}
    assert series == {"adf_and_kpss": {(0, 2), (1, 0), (2, 0)}, "adf": {(0, 0), (1, 0), (2, 0)}}
    assert list(inputs.views) == ["adf_and_kpss"]


def test_mice_fills_a_hole_from_the_other_signals(fitted):
    frames, _, inputs = fitted
    whole, name = frames.source("T01", START, None), "generator_stator1_temp_c"
    holed = Timeline(whole.rows, whole.signals.drop(name))
    column = inputs.imputer.signals.index(name)
    errors = (inputs.imputer.z_scores(holed) - inputs.imputer.z_scores(whole))[:, column]
    assert np.abs(errors).mean() < 0.15
    assert not {"maintenance_counter_h", "wind_direction_deg"} & set(inputs.imputer.signals)


def test_extra_trees_rank_the_signal_that_builds_up_first(fitted):
    frames, plan, inputs = fitted
    signals = select_signals(frames.source, plan, inputs.imputer, frames.source.settings)
    best = signals.sort("onset_importance").row(-1, named=True)
    assert best["signal"] == "converter_temp_c" and best["is_selected"]
    assert not signals["is_selected"].all()


def test_no_feature_changes_with_later_data(farm, fitted, frames_of):
    frames, _, inputs = fitted
    trip = frames.source.stoppages.filter(turbine="T01", category="fault")["start_time"][2]
    now = trip.replace(minute=trip.minute // 10 * 10, second=0)
    is_past = pl.col("time") < now
    frozen = farm.scada.with_columns(pl.when(is_past).then(pl.selectors.float()).forward_fill())
    other = frames_of(frozen, farm.events.filter(pl.col("start_time") < now))
    one, two = (f.source("T01", START, None) for f in (frames, other))
    rows = np.arange(one.rows.filter(is_past).height + 1)
    differs = (inputs(one, rows) != inputs(two, rows)).any(axis=1)
    assert np.flatnonzero(differs).tolist() == [rows[-1]]


def test_no_feature_reaches_across_a_gap(farm, fitted, frames_of):
    inputs, gap = fitted[2], START + timedelta(days=2)
    scada = farm.scada.filter(pl.col("time") != gap, turbine="T01")
    warmer = scada.with_columns(pl.col("converter_temp_c") + 5 * (pl.col("time") < gap))
    one, two = (frames_of(s, farm.events).source("T01", START, None) for s in (scada, warmer))
    after = (gap - START) // STEP + np.arange(1, 30)
    assert np.array_equal(inputs(one, after), inputs(two, after))
    assert not np.array_equal(inputs(one, after - 5), inputs(two, after - 5))


def test_the_fault_flags_lags_come_from_the_log_through_a_gap_in_scada(fitted):
    frames, _, inputs = fitted
    flags = replace(inputs, lags=np.array([[len(inputs.series) - 1, n] for n in range(1, 13)]))
    whole = frames.source("T01", START, None)
    first = whole.rows["is_fault"].arg_true()[0]
    is_outside_gap = (pl.int_range(pl.len()) - first).abs() > 1
    holed = replace(whole, rows=whole.rows.with_columns(has_data=is_outside_gap))
    rows = np.array([0, first + 2, first + 6])
    x = flags(holed, rows)[:, :12]
    assert np.array_equal(x, flags(whole, rows)[:, :12])
    assert len(np.unique(x)) == 2


@pytest.mark.parametrize("rows", [[], [0], [9_000, 5, 700, 710, 9_000]])
def test_a_rows_features_do_not_depend_on_the_rows_drawn_with_it(fitted, rows):
    frames, _, inputs = fitted
    timeline, rows = frames.source("T01", START, None), np.array(rows, np.intp)
    assert np.array_equal(inputs(timeline, rows), inputs(timeline, np.arange(9_001))[rows])


def test_rows_without_any_signal_still_have_features(farm, fitted, frames_of):
    bare = frames_of(farm.scada.select("turbine", "time"), farm.events).source("T01", START, None)
    assert np.isfinite(fitted[2](bare, np.array([500]))).all()


def test_a_lag_column_holds_its_signal_that_many_rows_ago(fitted):
    frames, _, inputs = fitted
    timeline = frames.source("T01", START, None)
    power = timeline.signals["power_kw"].to_numpy()
    x = replace(inputs, lags=np.array([[1, 1], [1, 4]]))(timeline, np.arange(20, 200))
    assert np.corrcoef(x[:, 0], power[20:200])[0, 1] == pytest.approx(1)
    assert np.corrcoef(x[:, 1], power[17:197])[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("kernel", BUDGETS["thorough"].grids["svm"]["kernel"])
def test_the_svm_is_scikit_learns(kernel):
    x = NOISE.reshape(300, 5).astype(np.float16)
    y, parameters = x[:, 0] + x[:, 1] ** 2 > 1.5, {"C": 1, "gamma": 0.1, "kernel": kernel}
    expected = SVC(class_weight="balanced", **parameters).fit(x, y).decision_function(x)
    assert fit_classifier("svm", parameters, x, y, np.arange(5)).score(x) == pytest.approx(
        expected, abs=0.01
    )


def test_an_svm_says_when_it_was_cut_short_and_needs_no_whole_kernel(monkeypatch):
    x, y = NOISE.reshape(300, 5), np.arange(300) % 2 == 0

    def fit(c):
        return fit_classifier("svm", {"C": c, "gamma": 1, "kernel": "linear"}, x, y, np.arange(5))

    held = fit(0.01)
    assert held.has_converged and not fit(10_000).has_converged
    monkeypatch.setattr("turbine_dag.fault_forecast.classifiers._ALWAYS_HELD_ROWS", 10)
    monkeypatch.setattr("turbine_dag.fault_forecast.classifiers._SHARE_OF_FREE_MEMORY", 0)
    assert fit(0.01).score(x) == pytest.approx(held.score(x), abs=0.01)


def test_a_weighted_vote_lets_the_svm_outvote_both_networks():
    class Column:
        def decision_function(self, x):
            return x[:, 0]

    voters = {
        m: Classifier(Column(), np.array([i])) for i, m in enumerate(["network", "lstm", "svm"])
    }
    scores = score_all(voters, np.array([[9.0, 9.0, -1.0]]), by_majority=True)
    assert scores["plain_vote"] > 0 > scores["weighted_vote_1_0.5_2"]


def test_search_splits_keep_a_horizon_between_training_and_test():
    minutes = np.arange(600) * 10
    splits = time_series_splits(LagMatrix(None, NOISE[:600] > 0, minutes, 0, 0, 0), 5, 60)
    assert [minutes[later[0]] - minutes[earlier[-1]] for earlier, later in splits] == [70] * 5


def test_the_thesis_confusion_matrix_gives_its_scores():
    counts = np.array([7355, 77, 77, 364.0])
    figures = confusion(np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), counts)
    assert [round(figures[name], 2) for name in ("precision", "recall", "f1")] == [0.83] * 3


def test_weighted_figures_match_scikit_learn():
    scores, weights = NOISE[:500].round(1), np.abs(NOISE[500:1000])
    actual = scores + NOISE[1000:] > 1
    expected = average_precision_score(actual, scores, sample_weight=weights)
    assert average_precision_of(actual, scores)(weights) == pytest.approx(expected)
    expected = f1_score(actual, scores > 0, sample_weight=weights)
    assert confusion(actual, scores > 0, weights)["f1"] == pytest.approx(expected)


def test_the_threshold_spends_the_allowance_of_false_warnings_and_no_more():
    rows = pl.select(
        time=pl.datetime_range(START, START + timedelta(weeks=10), STEP, closed="left")
    )
    rows = rows.with_columns(turbine=pl.lit("A"), onset=False, onset_time="time")
    scores = np.random.default_rng(0).random(rows.height)
    warnings = gather_warnings(rows, scores, timedelta(hours=1))
    assert 1.8 < warnings.false_share(warnings.threshold(2.05)) * warnings.slots_per_week <= 2.05
    always = gather_warnings(rows, np.ones(rows.height), timedelta(hours=1))
    assert always.false_share(0) * always.slots_per_week == 168
