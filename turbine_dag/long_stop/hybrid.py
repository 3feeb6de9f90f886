"""The paper's hybrid: a small CNN whose dense layer feeds an RBF-SVM (its section 3.2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.svm import SVC

from turbine_dag.modelling.networks import Network, Rows, Schedule, Shape, train_network

MOST_BINS = 9
_DENSE_UNITS = 128
_BATCH_SIZE = 64
_LEARNING_RATE = 0.001


@dataclass(frozen=True)
class Hybrid:
    mean: NDArray[np.float64]
    scale: NDArray[np.float64]
    network: Network
    svm: SVC

    def predict(self, windows: NDArray) -> NDArray:
        """The bin of each window of days by channels."""
        return self.svm.predict(self.network.hidden(_scaled(windows, self.mean, self.scale)))


def fit_hybrid(windows: NDArray, bins: NDArray, epochs: int, start: Hybrid | None = None) -> Hybrid:
    """The network always has nine outputs, used or not, so that one compilation serves all.

    It may go on from a `start` that was trained on the same windows, which saves most of the work.
    """
    known = np.ma.masked_invalid(windows)
    mean, scale = known.mean(axis=(0, 1)).filled(0), known.std(axis=(0, 1)).filled(0)
    scale[scale == 0] = 1
    x = _scaled(windows, mean, scale)
    shape = Shape("convolutional", x.shape[1:], _DENSE_UNITS, MOST_BINS)
    schedule, rows = Schedule(epochs, _BATCH_SIZE, _LEARNING_RATE), Rows(x, bins, np.ones(len(x)))
    network = train_network(shape, schedule, rows, start=start.network if start else None)
    return Hybrid(mean, scale, network, SVC(kernel="rbf").fit(network.hidden(x), bins))


def _scaled(windows: NDArray, mean: NDArray, scale: NDArray) -> NDArray:
    return np.nan_to_num((windows - mean) / scale)
