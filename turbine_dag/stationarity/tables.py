import polars as pl

from turbine_dag.modelling.columns import STATIONARITY_COLUMNS
from turbine_dag.schema import Column, Table
from turbine_dag.tables import SIGNAL, TIME, TURBINE

STATIONARITY_TESTS = Table(
    "stationarity_tests",
    "One row for each tested turbine and signal, and for its fault flag `is_fault`. The figures "
    "are null where the series is constant or short.",
    [TURBINE, SIGNAL, *STATIONARITY_COLUMNS],
    key=("turbine", "signal"),
)

STATIONARY_SIGNALS = Table(
    "stationary_signals",
    "One row for each signal that could be tested, with what makes it stationary on this farm.",
    [
        SIGNAL,
        Column("differences", pl.Int64, "As many as half the turbines need.", minimum=0),
        Column("feature", pl.String, "Its column in `stationary_features`."),
        Column("row_minutes", pl.Int64, "The usual time between rows.", minimum=1),
    ],
    key=("signal",),
)

STATIONARY_FEATURES = Table(
    "stationary_features",
    "One row for each row of `valid_scada`, with the features that `stationary_signals` lists. "
    "A difference across a gap is null.",
    [TURBINE, TIME],
    key=("turbine", "time"),
    has_signals=True,
    is_partitioned=True,
)
