from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.diagnosis.screening import cleanse
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.diagnosis.states import label_states
from turbine_dag.diagnosis.tables import STATE_SCORES, TREE_RULES
from turbine_dag.diagnosis.training import train_state_models
from turbine_dag.diagnosis.trees import fit_models, predict_states, tree_features, tree_rules
from turbine_dag.errors import MissingDataError
from turbine_dag.modelling.store import StoredModel

SETTINGS = DiagnosisSettings()
CUT = date(2021, 10, 1)


def train(daily, train_until=None):
    labels = label_states(cleanse(daily, SETTINGS)[0], SETTINGS).labels
    return train_state_models(daily, labels, SETTINGS, train_until)


@pytest.fixture(scope="module")
def daily(made_up):
    return made_up(days=400, hot=[*range(50, 130), *range(300, 360)])


@pytest.fixture(scope="module")
def trained(daily):
    return train(daily, CUT)


def test_the_trees_find_a_later_spell_and_stand_beside_their_rivals(trained):
    scores = trained[1]
    assert STATE_SCORES.violations(scores) == []
    forest = scores.filter(protocol="forward", model="random_forest", metric="f1").row(
        0, named=True
    )
    assert forest["baseline_value"] < forest["low"] <= forest["value"]
    assert forest["value"] > 0.9
    assert forest["events"] == 1
    paper = scores.filter(protocol="paper", metric="five_fold_accuracy")
    assert paper["baseline_value"].to_list() == pytest.approx([1 - 80 / 273] * 2)


@pytest.mark.slow
def test_nothing_after_train_until_reaches_the_models(daily, trained):
    is_later = pl.col("date") >= CUT
    changed = daily.with_columns(pl.col("gearbox_bearing_temp_c") - 30 * is_later)

    models, scores = train(changed, CUT)

    assert_frame_equal(tree_rules(models), tree_rules(trained[0]))
    assert_frame_equal(scores.filter(protocol="paper"), trained[1].filter(protocol="paper"))


def test_rules_are_in_physical_units_and_ignored_features_are_dropped():
    days = pl.DataFrame({"gearbox_bearing_temp_c": [float(c) for c in range(40, 80)]}).with_columns(
        date=CUT, power_kw=900.0, is_abnormal=pl.col("gearbox_bearing_temp_c").is_between(60, 69)
    )

    models = fit_models(days, ["gearbox_bearing_temp_c", "power_kw"], SETTINGS)

    assert tree_features(models).rows() == [("gearbox_bearing_temp_c", 1), ("power_kw", 0)]
    assert models.forest.n_features_in_ == 1
    assert tree_rules(models).rows() == [
        ("gearbox bearing temperature from 59.5 to 69.5 °C", "abnormal", 0.25, 1, 4, 10),
        ("gearbox bearing temperature ≤ 59.5 °C", "normal", 0.5, 1, 4 / 3, 20),
        ("gearbox bearing temperature > 69.5 °C", "normal", 0.25, 1, 4 / 3, 10),
    ]


@pytest.mark.slow
def test_stored_models_score_new_days(daily, trained, tmp_path):
    stored = StoredModel("state_models", "")
    stored.save(trained[0], tmp_path)

    new = predict_states(stored.load(tmp_path), daily).filter("is_new")

    assert new["date"].min() == CUT
    assert 50 <= (new["forest_score"] > 0.5).sum() <= 65
    assert TREE_RULES.violations(tree_rules(stored.load(tmp_path))) == []
    with pytest.raises(MissingDataError, match="--retrain"):
        predict_states(trained[0], daily.drop("gearbox_bearing_temp_c"))


def test_a_first_spell_at_the_end_gives_rules_that_are_called_untested(made_up):
    forward = train(made_up(hot=range(240, 300)))[1].filter(protocol="forward")
    assert forward["value"].to_list() == [None, None]
    assert all(note.startswith("Not tested") for note in forward["note"])


def test_with_nothing_to_learn_from_it_says_why(daily, made_up):
    with pytest.raises(MissingDataError, match="nothing to learn"):
        train(made_up())
    with pytest.raises(MissingDataError, match=r"later \[farm\] train_until"):
        train(daily, date(2020, 1, 1))
