"""The search, on a small matrix: its choice of differencing, and resuming after a kill."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from turbine_dag.fault_forecast import training
from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.fault_forecast.matrix import LagMatrix
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.modelling.journal import PROGRESS_FILE, Journal

X = np.random.default_rng(0).normal(size=(120, 3)).astype(np.float16)
VIEWS = {"adf_and_kpss": np.array([0]), "adf": np.array([1])}
MATRIX = LagMatrix(X, X[:, 1] > 0.5, np.arange(120) * 10, VIEWS, 120, 30)


@pytest.fixture
def train(monkeypatch):
    monkeypatch.setitem(sys.modules, "keras", None)
    grids = {"svm": {"C": (1,), "gamma": (1,), "kernel": ("linear",)}}
    grids["adaboost"] = {"n_estimators": (2,)}
    monkeypatch.setitem(BUDGETS, "full", replace(BUDGETS["full"], grids=grids, splits=2))
    settings, matrices = FaultForecastSettings(budget="full"), {"state": MATRIX, "onset": MATRIX}
    return lambda journal=None: training.train_models(matrices, settings, journal)


def test_validation_chooses_the_differencing_for_the_onset_only(train):
    fitted = train()[0].classifiers
    assert [fitted[target]["svm"].columns.tolist() for target in ("state", "onset")] == [[0], [1]]


def test_the_full_budget_states_only_the_caps_that_it_has():
    assert "rows" not in BUDGETS["full"].caps() and "SVM iterations" in BUDGETS["full"].caps()
    assert "4,500 rows for MICE and Extra Trees" in BUDGETS["quick"].caps()


@pytest.mark.slow
def test_a_killed_training_goes_on_from_its_last_fit_to_the_same_models(
    train, tmp_path, monkeypatch
):
    fit, made = training.fit_classifier, []
    probes = 2 * 5

    def killed_at_the_seventh(*arguments):
        made.append(arguments[0])
        if len(made) == probes + 7:
            raise KeyboardInterrupt
        return fit(*arguments)

    whole, search = train()
    monkeypatch.setattr(training, "fit_classifier", killed_at_the_seventh)
    with pytest.raises(KeyboardInterrupt):
        train(Journal(tmp_path, "It"))
    assert (
        "It has made 6 of 13 fits, with roughly 1 minute" in (tmp_path / PROGRESS_FILE).read_text()
    )

    before = len(made)
    resumed, again = train(Journal(tmp_path, "It"))

    assert len(made) - before == probes + 13 - 6 and again.equals(search)
    assert np.array_equal(*(m.classifiers["state"]["svm"].score(X) for m in (whole, resumed)))
