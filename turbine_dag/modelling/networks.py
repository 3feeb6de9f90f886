"""Small Keras networks on JAX, kept as NumPy weights.

Keras is loaded on first use, so this module imports quickly and without the `deep` extra.
Compiling costs more than training does, so each shape is compiled once and then reused.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from math import ceil, prod, sqrt
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

NETWORK_LIBRARIES = ("scikit-learn", "skops", "keras", "jax")
"""For the `libraries` of a stored model, so that installing the extra retrains it."""
INSTALL_DEEP = "Install the `deep` extra (in the checkout: `pip install '.[deep]'`) and run again."

_ROWS_AT_ONCE = 1024
_HELD_BACK = 0.15
_FILTERS = (32, 64)


def has_keras() -> bool:
    return all(find_spec(name) for name in ("keras", "jax"))


@dataclass(frozen=True)
class Shape:
    """`dense` and `lstm` are Mammadov's (2019) networks; `convolutional` is Yeh et al.'s (2019)."""

    kind: Literal["dense", "lstm", "convolutional"]
    inputs: tuple[int, ...]
    units: int
    """Width of the last hidden layer."""
    classes: int = 2


@dataclass(frozen=True)
class Schedule:
    epochs: int
    batch_size: int
    learning_rate: float
    patience: int | None = None
    """If set, the last rows are held back, and training slows and then stops when their loss
    has not fallen for this many epochs."""


@dataclass(frozen=True)
class Network:
    shape: Shape
    weights: list[NDArray[np.float32]]

    def decision_function(self, x: NDArray) -> NDArray:
        """Log-odds of the second class against the first, for a `dense` or `lstm` network.

        In NumPy, since loading Keras would cost each day's scoring several seconds.
        """
        from scipy.special import expit

        kernel, *_, bias, last_kernel, last_bias = self.weights
        hidden = x.astype(np.float32) @ kernel + bias
        if self.shape.kind == "lstm":  # A single time step has no state to recur or to forget.
            entering, _, cell, leaving = np.split(hidden, 4, axis=1)
            hidden = expit(leaving) * expit(entering) * cell
        logits = np.maximum(hidden, 0) @ last_kernel + last_bias
        return logits[:, 1] - logits[:, 0]

    def hidden(self, x: NDArray) -> NDArray:
        """The last hidden layer's output. Blocks are padded to one size, to compile only once."""
        model = _layers(self.shape)
        model.set_weights(self.weights)
        blocks = (
            x.take(range(start, start + _ROWS_AT_ONCE), axis=0, mode="clip").astype(np.float32)
            for start in range(0, len(x), _ROWS_AT_ONCE)
        )
        return np.concatenate([model.predict_on_batch(block)[0] for block in blocks])[: len(x)]


def train_network(
    shape: Shape, schedule: Schedule, x: NDArray, y: NDArray, weights: NDArray | None = None
) -> Network:
    """Fit a classifier of rows `x` into classes `y`. The same arguments give the same weights."""
    keras, random = _keras(), np.random.default_rng(0)
    model, untrained = _trainer(shape)
    for variable, value in untrained:
        variable.assign(value)
    model.set_weights([_glorot(weight.shape, random) for weight in model.weights])
    model.optimizer.learning_rate = schedule.learning_rate

    weights = np.ones(len(x)) if weights is None else weights
    columns = x.astype(np.float32), y.astype(np.int32), weights.astype(np.float32)
    rows, stopping = len(x), {}
    if schedule.patience:
        rows -= ceil(_HELD_BACK * rows)
        stopping = {
            "validation_data": tuple(column[rows:] for column in columns),
            "validation_batch_size": _ROWS_AT_ONCE,
            "callbacks": [
                keras.callbacks.EarlyStopping(
                    patience=schedule.patience, restore_best_weights=True
                ),
                keras.callbacks.ReduceLROnPlateau(
                    patience=schedule.patience // 2, min_lr=schedule.learning_rate / 10
                ),
            ],
        }
    steps = ceil(rows / schedule.batch_size)

    def full_batches() -> Iterator[tuple[NDArray, ...]]:
        while True:
            for batch in np.resize(random.permutation(rows), (steps, schedule.batch_size)):
                yield tuple(column[batch] for column in columns)

    model.fit(
        full_batches(),
        epochs=schedule.epochs,
        steps_per_epoch=steps,
        shuffle=False,
        verbose=0,
        **stopping,
    )
    return Network(shape, model.get_weights())


def _glorot(shape: tuple[int, ...], random: np.random.Generator) -> NDArray:
    """Keras's default start, drawn by NumPy: JAX would compile a sampler for every shape."""
    if len(shape) == 1:
        return np.zeros(shape, np.float32)
    limit = sqrt(6 / (prod(shape[:-2]) * (shape[-2] + shape[-1])))
    return random.uniform(-limit, limit, shape).astype(np.float32)


@cache
def _keras() -> Any:
    os.environ["KERAS_BACKEND"] = "jax"
    # One CPU thread is as quick at this size, and sums in the same order on every machine.
    os.environ.setdefault("JAX_PLATFORMS", "cpu")
    os.environ.setdefault("PJRT_NPROC", "1")
    import keras

    return keras


@cache
def _layers(shape: Shape) -> Any:
    """A model that gives the last hidden layer's output and the logits."""
    keras = _keras()
    layers, blank = keras.layers, {"kernel_initializer": "zeros"}
    hidden = inputs = keras.Input(shape.inputs)
    if shape.kind == "convolutional":
        for filters, kernel in zip(_FILTERS, (2, 3), strict=True):
            hidden = layers.Conv1D(filters, kernel, activation="relu", **blank)(hidden)
            hidden = layers.MaxPooling1D(2)(layers.Dropout(0.3, seed=kernel)(hidden))
        hidden = layers.Flatten()(hidden)
    if shape.kind == "lstm":  # As in the thesis, all lags enter as one time step.
        lstm = layers.LSTM(shape.units, "relu", recurrent_initializer="zeros", unroll=True, **blank)
        hidden = lstm(layers.Reshape((1, *shape.inputs))(hidden))
    else:
        hidden = layers.Dense(shape.units, "relu", **blank)(hidden)
    thinned = hidden if shape.kind == "convolutional" else layers.Dropout(0.5, seed=1)(hidden)
    return keras.Model(inputs, [hidden, layers.Dense(shape.classes, **blank)(thinned)])


@cache
def _trainer(shape: Shape) -> tuple[Any, list[tuple[Any, NDArray]]]:
    """A compiled model on the same layers, and its optimiser's and dropout's state when new."""
    keras, layers = _keras(), _layers(shape)
    model = keras.Model(layers.input, layers.outputs[1])
    model.compile(
        keras.optimizers.Adam(amsgrad=shape.kind == "lstm"),
        keras.losses.SparseCategoricalCrossentropy(from_logits=True),
    )
    model.optimizer.build(model.trainable_variables)
    state = [*model.optimizer.variables, *model.non_trainable_variables]
    return model, [(variable, np.array(variable.numpy())) for variable in state]
