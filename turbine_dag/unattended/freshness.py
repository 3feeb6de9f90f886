"""Which turbines have stopped sending data."""

from datetime import datetime, timedelta

import polars as pl

from turbine_dag.unattended.settings import AutomationSettings


def silent_turbines(
    turbines: pl.DataFrame, settings: AutomationSettings, now: datetime | None = None
) -> pl.DataFrame:
    """The rows of `turbines` whose data ends too long before `now`, or before the others'."""
    last = pl.col("last_time")
    silence = (last.max() if now is None else now) - last
    return turbines.filter(silence > timedelta(hours=settings.silent_hours)).select("turbine", last)
