"""The moments at which a component starts afresh."""

from collections.abc import Collection
from datetime import date

import polars as pl

from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.errors import InputError
from turbine_dag.schema import UTC_TIME
from turbine_dag.toml_file import suggest

_SCHEMA = pl.Schema({"turbine": pl.String(), "component": pl.String(), "time": UTC_TIME})


def check_turbines(settings: EarlyWarningSettings, turbines: Collection[str]) -> None:
    named = [("a repair", repair.turbine) for repair in settings.repairs]
    named += [("`sisters`", name) for names in settings.sisters for name in names]
    for setting, name in named:
        if name not in turbines:
            raise InputError(
                f"farm.toml, [early_warning]: {setting} names the turbine `{name}`, "
                f"which no export does. {suggest(name, turbines)}"
            )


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
