"""SCADA signals, each differenced as often as its tests call for."""

from datetime import timedelta

import polars as pl

from turbine_dag.stationarity.tables import STATIONARY_FEATURES


def stationary_features(scada: pl.DataFrame, signals: pl.DataFrame) -> pl.DataFrame:
    """`stationary_features`, from one turbine's valid rows and `stationary_signals`."""
    features = []
    for name, differences, feature, minutes in signals.iter_rows():
        if name in scada.columns:
            value, follows = pl.col(name), pl.col("time").diff() <= timedelta(minutes=minutes)
            for _ in range(differences):
                value = pl.when(follows).then(value.diff().round(9))
            features.append(value.alias(feature))
    return STATIONARY_FEATURES.conform(scada.sort("time").select("turbine", "time", *features))
