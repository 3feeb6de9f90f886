"""Alerts that an earlier release raised. They keep their ids, and so their notes, for good."""

from datetime import date

import polars as pl

from turbine_dag.early_warning.tables import ALERTS, INHERITED_ALERTS
from turbine_dag.normal_behaviour.watched import PART
from turbine_dag.schema import UTC_TIME


def inherit(stored: pl.DataFrame, data_end: date) -> pl.DataFrame:
    """`inherited_alerts`, from the `alerts` that the earlier release left."""
    old = stored.filter(pl.col("view").is_null())
    return INHERITED_ALERTS.conform(old.with_columns(inherited_at=pl.lit(data_end).cast(UTC_TIME)))


def with_inherited(alerts: pl.DataFrame, inherited: pl.DataFrame) -> pl.DataFrame:
    """Up to the upgrade, a component's history is what the user was told of it.

    An old alert that was open then lives on if today's method had the component open too, and
    is otherwise superseded. Replayed alerts that overlap an old one give way to it.
    """
    if inherited.is_empty():
        return alerts
    upgrade = inherited["inherited_at"][0]
    raised, cleared = pl.col("raised_at"), pl.col("cleared_at")
    was_open = (raised <= upgrade) & (cleared.is_null() | (cleared > upgrade))
    heirs = alerts.filter(was_open).join(
        inherited.filter(cleared.is_null()).select(*PART, old_id="alert_id", old_at="raised_at"),
        on=PART,
    )
    old = inherited.join(heirs, left_on="alert_id", right_on="old_id", how="anti").with_columns(
        pl.when(cleared.is_null()).then(pl.lit("superseded")).otherwise("state").alias("state"),
        cleared.fill_null(pl.max_horizontal(raised, pl.lit(upgrade))),
    )
    told = inherited.select(*PART, start=raised, end=cleared.fill_null(upgrade))
    overlapping = alerts.join(told, on=PART).filter(
        (raised == pl.col("start"))
        | (~was_open & (raised <= pl.col("end")) & (cleared > pl.col("start")))
    )
    # One that is still open is never dropped, even where the old release had cleared it.
    revived = overlapping.filter(was_open).join(heirs, on="alert_id", how="anti")
    kept = alerts.join(overlapping, on="alert_id", how="anti").join(
        heirs, on="alert_id", how="anti"
    )
    parts = (
        old.join(revived, on="alert_id", how="anti"),
        heirs.with_columns(alert_id="old_id", raised_at="old_at"),
        revived,
        kept,
    )
    return ALERTS.conform(pl.concat(ALERTS.conform(part) for part in parts))
