import subprocess
import sys

import numpy as np
import pytest

from turbine_dag.modelling.networks import Rows, Schedule, Shape, has_keras, train_network
from turbine_dag.modelling.store import StoredModel

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not has_keras(), reason="no `deep` extra")]

X = np.random.default_rng(0).normal(size=(700, 4))
Y = X[:, 0] * X[:, 1] > 0


def rows(x=X, y=Y):
    return Rows(x, y, np.ones(len(y)))


SHAPE, SCHEDULE = Shape("lstm", (4,), 35), Schedule(25, 64, 0.01)


def test_a_network_learns_what_no_line_can_and_starts_afresh_each_time():
    first = train_network(SHAPE, SCHEDULE, rows(X[:500], Y[:500]))
    train_network(SHAPE, SCHEDULE, rows(X[:300], ~Y[:300]))
    assert ((first.decision_function(X[500:]) > 0) == Y[500:]).mean() > 0.85
    again = train_network(SHAPE, SCHEDULE, rows(X[:500], Y[:500]))
    assert all(map(np.array_equal, first.weights, again.weights))


@pytest.mark.parametrize("kind", ["dense", "lstm"])
def test_scoring_without_keras_gives_what_keras_does(kind):
    network = train_network(Shape(kind, (4,), 35), Schedule(3, 64, 0.01), rows())
    logits = network.hidden(X) @ network.weights[-2] + network.weights[-1]
    assert network.decision_function(X) == pytest.approx(logits[:, 1] - logits[:, 0], abs=1e-5)


def test_training_ends_when_the_loss_is_level_and_says_if_it_was_cut_short():
    short, whole, slowed = (
        train_network(SHAPE, Schedule(epochs, 64, 0.01, slows_down=slows), rows())
        for epochs, slows in ((4, False), (10_000, False), (10_000, True))
    )
    assert not short.has_converged and whole.has_converged and slowed.has_converged
    assert len(short.losses) == 4 < len(whole.losses) < len(slowed.losses) < 500
    assert whole.losses[-1, 0] < 0.6 * short.losses[-1, 0]


def test_the_validation_loss_is_recorded_and_changes_nothing():
    shown = train_network(SHAPE, SCHEDULE, rows(), rows(X[:16], ~Y[:16]))
    assert all(map(np.array_equal, shown.weights, train_network(SHAPE, SCHEDULE, rows()).weights))
    odds = shown.decision_function(X[:16])
    assert shown.losses[-1, 1] == pytest.approx(
        np.logaddexp(0, np.where(Y[:16], odds, -odds)).mean()
    )


def test_a_stored_network_gives_the_same_numbers_in_a_new_process(tmp_path):
    network = train_network(SHAPE, SCHEDULE, rows())
    StoredModel("network", "").save((network, X), tmp_path)
    script = """
import pathlib, sys, numpy
from turbine_dag.modelling.store import StoredModel
network, x = StoredModel("network", "").load(pathlib.Path())
numpy.save("scores", network.decision_function(x))
assert "keras" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert np.array_equal(np.load(tmp_path / "scores.npy"), network.decision_function(X))
