"""How much work each `budget` setting allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from turbine_dag.tables import STEPS_PER_DAY

Grid = Mapping[str, Sequence[Any]]

ALL = 10**12
"""In place of a cap."""


@dataclass(frozen=True)
class Budget:
    study_turbines: int
    """The imputer, the signals and the lags are fitted on at most this many turbines."""
    study_rows: int
    """For the imputer, and for each target's Extra Trees."""
    signals: int
    tested_rows: int
    """Of each turbine, for the stationarity tests."""
    lag_features: int
    training_rows: int
    """For each of the two targets."""
    scored_rows: int
    """For each of the validation and test periods."""
    candidates: int
    """Random picks from each grid."""
    splits: int
    stump_columns: int
    """AdaBoost sorts every column for every stump, so it gets only the most telling."""
    searching: Mapping[str, Any]
    """How long a network is trained in the search: fields of its `Schedule`."""
    finishing: Mapping[str, Any]
    """The same for its final training."""
    grids: Mapping[str, Grid]

    def caps(self) -> str:
        """Those that the counts of rows beside a score do not show."""
        caps = {
            "turbines studied": self.study_turbines,
            "rows for MICE and Extra Trees": self.study_rows,
            "signals": self.signals,
            "rows for each stationarity test": self.tested_rows,
            "lag features": self.lag_features,
            "lags for AdaBoost": self.stump_columns,
            "rounds of MICE": MICE_ROUNDS,
            "picks from each grid": self.candidates,
            "epochs": self.finishing["epochs"],
            "SVM iterations a row": SVM_STEPS_PER_ROW,
        }
        return "At most " + ", ".join(f"{n:,} {what}" for what, n in caps.items() if n < ALL) + "."


MICE_ROUNDS = 4
SVM_STEPS_PER_ROW = 20
"""With a large C on noisy labels the solver would run for hours: the thesis's took 17."""

_QUICK_NETWORK: Grid = {"batch_size": (128,), "learning_rate": (1e-3,)}
_THESIS_NETWORK: Grid = {
    "units": range(15, 61, 5),
    "batch_size": (16, 32, 64, 128),
    "learning_rate": (1e-4,),
}
_THOROUGH = Budget(
    study_turbines=40,
    study_rows=12_000,
    signals=24,
    tested_rows=60 * STEPS_PER_DAY,
    lag_features=1_700,
    training_rows=10_000,
    scored_rows=72_000,
    candidates=10,
    splits=5,
    stump_columns=200,
    searching={"epochs": 150},
    finishing={"epochs": 1_000, "slows_down": True},
    # Tables 3.12 to 3.15 of the thesis, whose AdaBoost has the one learning rate of 1e-5.
    grids={
        "gradient_boosting": {
            "learning_rate": (0.03, 0.1),
            "max_iter": (60, 150, 300),
            "max_depth": (2, 4, 6),
        },
        "adaboost": {"learning_rate": (1e-5, 0.5), "n_estimators": (100,)},
        "network": _THESIS_NETWORK,
        "lstm": _THESIS_NETWORK,
        "svm": {
            "C": (0.01, 0.1, 1, 10, 100, 1_000, 10_000),
            "gamma": (1e-1, 1e-2, 1e-3, 1e-4, 1e-5),
            "kernel": ("linear", "rbf", "poly"),
        },
    },
)

BUDGETS = {
    "quick": replace(
        _THOROUGH,
        study_turbines=12,
        study_rows=4_500,
        lag_features=700,
        training_rows=3_000,
        scored_rows=36_000,
        candidates=2,
        splits=2,
        stump_columns=24,
        searching={"epochs": 12},
        finishing={"epochs": 250},
        grids={
            "svm": {"C": (0.01, 1), "gamma": (1e-3, 1e-4), "kernel": ("linear", "rbf")},
            # The thesis's final widths. Each one more would cost a compilation.
            "network": {**_QUICK_NETWORK, "units": (50,)},
            "lstm": {**_QUICK_NETWORK, "units": (35,)},
            "adaboost": {"learning_rate": (1e-5, 0.5), "n_estimators": (30,)},
            "gradient_boosting": {"learning_rate": (0.1,), "max_iter": (60,), "max_depth": (2, 4)},
        },
    ),
    "thorough": _THOROUGH,
    "full": replace(
        _THOROUGH,
        study_turbines=ALL,
        study_rows=ALL,
        signals=ALL,
        tested_rows=ALL,
        lag_features=ALL,
        training_rows=ALL,
        scored_rows=ALL,
        stump_columns=ALL,
        searching={"epochs": 150, "stops_when_level": False},
        grids={**_THOROUGH.grids, "adaboost": {"learning_rate": (1e-5,), "n_estimators": (100,)}},
    ),
}
