"""The moments at which a component starts afresh."""

from datetime import date

import polars as pl

from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.schema import UTC_TIME

_SCHEMA = pl.Schema({"turbine": pl.String(), "component": pl.String(), "time": UTC_TIME})


def list_repairs(
    failures: pl.DataFrame, settings: EarlyWarningSettings, data_end: date
) -> pl.DataFrame:
    """The settings' repairs, and the failures up to the data's end: a repair follows each.

    `repairs` counts those of the turbine and component so far.
    """
    logged = failures.filter(pl.col("time").dt.date() <= data_end).select(_SCHEMA.names())
    entered = pl.DataFrame(
        [(repair.turbine, repair.component, repair.date) for repair in settings.repairs],
        schema=_SCHEMA | {"time": pl.Date},
        orient="row",
    ).cast(_SCHEMA)
    return (
        pl.concat([logged, entered])
        .group_by("turbine", "component", date=pl.col("time").dt.date())
        .agg(pl.col("time").min())
        .sort("turbine", "component", "date")
        .with_columns(
            repairs=pl.int_range(1, pl.len() + 1, dtype=pl.Int32).over("turbine", "component")
        )
    )
