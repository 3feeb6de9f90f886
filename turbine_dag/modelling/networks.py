"""Small Keras networks on JAX, kept as NumPy weights.

Keras is loaded on first use, so this module imports quickly and without the `deep` extra.
Compiling costs more than training does, so each shape is compiled once and then reused.
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from math import ceil, log, prod, sqrt
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

NETWORK_LIBRARIES = ("scikit-learn", "skops", "keras", "jax")
"""For the `libraries` of a stored model, so that installing the extra retrains it."""
INSTALL_DEEP = "Install the `deep` extra (in the checkout: `pip install '.[deep]'`) and run again."
NOT_CONVERGED = "Its training reached the limit before it converged."

_ROWS_AT_ONCE = 1024
_FEWEST_STEPS = 300
_FEWEST_EPOCHS = 8
_LEVEL = 0.02
"""A loss has levelled off when it falls by less than this share of a blind guess's."""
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
    """At most."""
    batch_size: int
    learning_rate: float
    stops_when_level: bool = True
    slows_down: bool = False
    """Whether it goes on at a tenth of the rate, once the loss has levelled off."""


@dataclass(frozen=True)
class Rows:
    x: NDArray
    y: NDArray
    weights: NDArray


@dataclass(frozen=True)
class Network:
    shape: Shape
    weights: list[NDArray[np.float32]]
    losses: NDArray[np.float64]
    """For each epoch, on the training and on the validation rows. NaN without the latter."""
    has_converged: bool

    def loss_curve(self) -> pl.DataFrame:
        """Its `LOSS_COLUMNS`."""
        curve = pl.DataFrame(self.losses, ["training_loss", "validation_loss"], orient="row")
        curve = curve.fill_nan(None).with_row_index("epoch", 1)
        return curve.with_columns(has_converged=self.has_converged)

    def decision_function(self, x: NDArray) -> NDArray:
        """Log-odds of the second class against the first, for a `dense` or `lstm` network.

        In NumPy, since loading Keras would cost each day's scoring several seconds.
        """
        return _log_odds(self.shape, self.weights, x)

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
    shape: Shape,
    schedule: Schedule,
    rows: Rows,
    validation: Rows | None = None,
    start: Network | None = None,
) -> Network:
    """Fit a classifier until its training loss is level. The same arguments give the same weights.

    The `validation` loss is only recorded. It is lowest in the first epochs, before the network
    ranks rare faults well, so stopping by it leaves the network untrained.
    Training may go on from the weights of another network, `start`.
    """
    random = np.random.default_rng(0)
    step, model, untrained = _trainer(shape)
    weights = start.weights if start else [_glorot(w.shape, random) for w in model.weights]
    state, rate = (weights, *untrained), schedule.learning_rate
    columns = rows.x.astype(np.float32), rows.y.astype(np.int32), rows.weights.astype(np.float32)
    steps, blind = ceil(len(rows.y) / schedule.batch_size), log(max(len(np.unique(rows.y)), 2))
    fewest = max(ceil(_FEWEST_STEPS / steps), _FEWEST_EPOCHS)
    losses: list[tuple[float, float]] = []
    stage_start, stages_left = 0, 1 + schedule.slows_down

    while stages_left and len(losses) < schedule.epochs:
        batch_losses = []
        for batch in np.resize(random.permutation(len(rows.y)), (steps, schedule.batch_size)):
            state, loss = step(state, np.float32(rate), *(column[batch] for column in columns))
            batch_losses.append(loss)
        weights = [np.asarray(weight) for weight in state[0]]
        checked = _loss(shape, weights, validation) if validation else np.nan
        losses.append((float(np.mean([float(loss) for loss in batch_losses])), checked))
        watched = [loss for loss, _ in losses[stage_start:]]
        if schedule.stops_when_level and len(watched) >= fewest and is_level(watched, blind):
            rate, stage_start, stages_left = rate / 10, len(losses), stages_left - 1
    return Network(shape, weights, np.array(losses), not stages_left)


def is_level(losses: Sequence[float], blind: float) -> bool:
    """Whether the last quarter of the epochs did hardly better than the quarter before.

    A fixed patience would mean something else for each learning rate and number of rows.
    """
    quarter = len(losses) // 4
    gain = np.mean(losses[-2 * quarter : -quarter]) - np.mean(losses[-quarter:])
    return bool(gain < _LEVEL * blind)


def _log_odds(shape: Shape, weights: list[NDArray[np.float32]], x: NDArray) -> NDArray:
    from scipy.special import expit

    kernel, *_, bias, last_kernel, last_bias = weights
    hidden = x.astype(np.float32, copy=False) @ kernel + bias
    if shape.kind == "lstm":  # A single time step has no state to recur or to forget.
        entering, _, cell, leaving = np.split(hidden, 4, axis=1)
        hidden = expit(leaving) * expit(entering) * cell
    logits = np.maximum(hidden, 0) @ last_kernel + last_bias
    return logits[:, 1] - logits[:, 0]


def _loss(shape: Shape, weights: list[NDArray[np.float32]], rows: Rows) -> float:
    odds = _log_odds(shape, weights, rows.x)
    return float(np.average(np.logaddexp(0, np.where(rows.y, -odds, odds)), weights=rows.weights))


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
def _trainer(shape: Shape) -> tuple[Callable[..., Any], Any, tuple[list[NDArray], list[NDArray]]]:
    """One compiled step of Adam, its model, and the state of dropout and Adam when new.

    Keras's own `fit` spends longer between steps of this size than in them.
    """
    keras, model = _keras(), _layers(shape)
    import jax

    adam = keras.optimizers.Adam(1.0, amsgrad=shape.kind == "lstm")
    adam.build(model.trainable_variables)
    rate_place = [variable is adam.learning_rate for variable in adam.variables].index(True)

    def loss_of(weights: Any, seeds: Any, x: Any, y: Any, row_weights: Any) -> Any:
        (_, logits), seeds = model.stateless_call(weights, seeds, x, training=True)
        errors = keras.losses.sparse_categorical_crossentropy(y, logits, from_logits=True)
        return (errors * row_weights).mean(), seeds

    def step(state: Any, rate: Any, *batch: Any) -> Any:
        weights, seeds, moments = state
        (loss, seeds), slopes = jax.value_and_grad(loss_of, has_aux=True)(weights, seeds, *batch)
        moments = [*moments[:rate_place], rate, *moments[rate_place + 1 :]]
        weights, moments = adam.stateless_apply(moments, slopes, weights)
        return (weights, seeds, moments), loss

    seeds, moments = (
        [np.array(variable.numpy()) for variable in variables]
        for variables in (model.non_trainable_variables, adam.variables)
    )
    return jax.jit(step), model, (seeds, moments)
