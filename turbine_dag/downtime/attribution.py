"""Shares out a stoppage's hours among the alarms that were active."""

from datetime import timedelta

import polars as pl

from turbine_dag.events.spans import END, SPAN, START, overlaps, without
from turbine_dag.schema import UTC_TIME
from turbine_dag.tables import UNCLASSIFIED

PRIORITY = (
    *("suspended", "fault", "maintenance", "grid", "requested", "environment", "standby"),
    UNCLASSIFIED,
)
"""Of alarms active at once, the first of these takes the time, as in IEC 61400-26-1."""

CAUSE = ("code", "message", "category", "component")

_TRIPPED_WITHIN = timedelta(minutes=2)


def share_out(alarms: pl.DataFrame, stoppages: pl.DataFrame) -> pl.DataFrame:
    """Parts that fill each stoppage, each with a `CAUSE`. Both frames have their `burst`.

    Time in which no cause is active, as between two alarms or under a state line, stays with the
    cause before it, or else goes to the root cause.
    """
    parts = _by_priority(_ranked(alarms, stoppages))
    roots = stoppages.select(
        *SPAN, "burst", "category", "component", code="root_code", message="root_message"
    )
    # An alarm with no length speaks for the time from there on, so the bare time is cut at it.
    bare = without(roots.filter(START < END), parts)
    cuts = pl.concat([parts.select(SPAN[:2]), bare.select(SPAN[:2])]).unique().sort(SPAN[:2])
    next_cut = START.shift(-1).over("turbine").fill_null(pl.lit(bare["end_time"].max(), UTC_TIME))
    bare = overlaps(bare, cuts.with_columns(end_time=next_cut))
    bare = pl.concat([bare, roots.filter(START == END).join(parts, on="burst", how="anti")])
    bare = (
        bare.sort("burst", "start_time")
        .join_asof(
            parts.sort("burst", "end_time").select("burst", ended=END, cause=pl.struct(CAUSE)),
            left_on="start_time",
            right_on="ended",
            by="burst",
            check_sortedness=False,
        )
        .select(*SPAN, "burst", pl.coalesce("cause", pl.struct(CAUSE)).struct.unnest())
    )
    return _joined_up(pl.concat([parts.select(bare.columns), bare]))


def _ranked(alarms: pl.DataFrame, stoppages: pl.DataFrame) -> pl.DataFrame:
    """Each cause's `rank`. One that is doubted, or is only a consequence, comes after all others.

    A lost grid or a storm trips the turbine's own protections. Such a fault is no cause while the
    outside one lasts, unless the log's own category books it as one.
    """
    category = pl.col("category")
    alarms = alarms.filter(category.is_in(PRIORITY)).sort(
        "burst", "start_time", maintain_order=True
    )
    outside = alarms.filter(category.is_in(["grid", "environment"])).select("burst", struck=START)
    is_tripped = (
        (category == "fault") & pl.col("struck").is_not_null() & pl.col("vendor_category").is_null()
    )
    is_set_off = is_tripped | ((pl.col("root") == "maintenance") & (category != "maintenance"))
    rank = category.cast(pl.Enum(PRIORITY)).to_physical().cast(pl.Int64)
    return (
        alarms.join_asof(
            outside,
            left_on="start_time",
            right_on="struck",
            by="burst",
            tolerance=_TRIPPED_WITHIN,
            check_sortedness=False,
        )
        .join(stoppages.select("burst", root="category"), on="burst", maintain_order="left")
        .remove(is_set_off & (START == END))  # What a storm or a crew sets off in passing.
        .with_columns(rank=rank + len(PRIORITY) * (is_tripped | pl.col("is_doubted")))
        .select(*SPAN, "burst", *CAUSE, "rank")
    )


def _by_priority(alarms: pl.DataFrame) -> pl.DataFrame:
    """Cuts each alarm down to the time that none of a higher rank, and no earlier equal, holds."""
    reach = END.cum_max().shift().over("burst")
    parts = alarms.clear()
    for _, equals in sorted(alarms.partition_by("rank", as_dict=True).items()):
        own = (
            equals.sort("burst", START, START - END, "code")
            .with_columns(reach=reach)
            .filter((pl.col("reach") < END).fill_null(True))
            .with_columns(pl.max_horizontal(START, "reach"))
            .drop("reach")
        )
        parts = pl.concat([parts, without(own, parts)])
    lengthless = parts.filter(START == END)
    lasting = parts.filter(START < END)
    lengthless = without(lengthless, lasting).sort("rank", maintain_order=True)
    return pl.concat([lasting, lengthless.unique(SPAN, keep="first", maintain_order=True)])


def _joined_up(parts: pl.DataFrame) -> pl.DataFrame:
    return (
        parts.sort("burst", "start_time", "end_time")
        .group_by(pl.struct("burst", *CAUSE).rle_id().alias("part"), maintain_order=True)
        .agg(pl.col("turbine", "burst", *CAUSE).first(), START.min(), END.max())
        .drop("part")
    )
