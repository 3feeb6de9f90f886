"""How much work each `budget` setting allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Grid = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Budget:
    study_turbines: int
    """The imputer, the signals and the lags are fitted on at most this many turbines."""
    study_rows: int
    """For the imputer, and for each target's Extra Trees."""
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
    grids: Mapping[str, Grid]


_QUICK_NETWORK: Grid = {
    "units": (35, 50),  # The thesis's final widths. Each one more costs a compilation.
    "batch_size": (128,),
    "epochs": (8,),
    "learning_rate": (1e-3,),
}
_THESIS_NETWORK: Grid = {
    "units": range(15, 61, 5),
    "batch_size": (16, 32, 64, 128),
    "epochs": (150,),
    "learning_rate": (1e-4,),
    "patience": (10,),
}

BUDGETS = {
    "quick": Budget(
        study_turbines=12,
        study_rows=4_500,
        lag_features=700,
        training_rows=3_000,
        scored_rows=36_000,
        candidates=2,
        splits=2,
        stump_columns=24,
        grids={
            "svm": {"C": (0.01, 1), "gamma": (1e-3, 1e-4), "kernel": ("linear", "rbf")},
            "network": _QUICK_NETWORK,
            "lstm": _QUICK_NETWORK,
            "adaboost": {"learning_rate": (1e-5, 0.5), "n_estimators": (30,)},
            "gradient_boosting": {
                "learning_rate": (0.1,),
                "max_iter": (60,),
                "max_depth": (2, 4),
            },
        },
    ),
    # Tables 3.12 to 3.15 of the thesis, whose AdaBoost has the one learning rate of 1e-5.
    "thorough": Budget(
        study_turbines=40,
        study_rows=12_000,
        lag_features=1_700,
        training_rows=10_000,
        scored_rows=72_000,
        candidates=10,
        splits=5,
        stump_columns=200,
        grids={
            "svm": {
                "C": (0.01, 0.1, 1, 10, 100, 1_000, 10_000),
                "gamma": (1e-1, 1e-2, 1e-3, 1e-4, 1e-5),
                "kernel": ("linear", "rbf", "poly"),
            },
            "network": _THESIS_NETWORK,
            "lstm": _THESIS_NETWORK,
            "adaboost": {"learning_rate": (1e-5, 0.5), "n_estimators": (100,)},
            "gradient_boosting": {
                "learning_rate": (0.03, 0.1),
                "max_iter": (60, 150, 300),
                "max_depth": (2, 4, 6),
            },
        },
    ),
}
