"""Faults and warnings that come far more often than on the sisters, or than before.

What is counted is the hours in which an alarm was raised, and only a few for each day, so that
one bad afternoon is no pattern.
"""

from collections.abc import Iterator

import polars as pl

from turbine_dag.early_warning.tables import COMPARISONS
from turbine_dag.normal_behaviour.sisters import among_others
from turbine_dag.tables import UNCLASSIFIED

WINDOW_DAYS = 14
ALARM = "alarm "
"""With a code after it, this names an alarm in the place of a signal."""

_MOST_IN_A_DAY = 3
_LEAST, _TIMES_USUAL = 6, 4
_PAST_DAYS, _PAST_LAG_DAYS, _LEAST_PAST_DAYS = 365, 45, 30


def logged_days(coverage: pl.DataFrame) -> pl.DataFrame:
    """The finished days that each turbine's log covers."""
    days = pl.date_ranges(pl.col("start_time").dt.date(), pl.col("end_time").dt.date())
    return (
        coverage.select("turbine", date=days)
        .explode("date")
        .filter(pl.col("date") < pl.col("date").max())
        .unique()
        .sort("turbine", "date")
    )


def troubles(events: pl.DataFrame) -> pl.DataFrame:
    """The lines that report the turbine's own trouble, not the weather's, the grid's or a visit."""
    is_own = pl.col("category").is_in(["fault", UNCLASSIFIED, "information"])
    return events.filter(
        is_own, pl.col("is_warning") | (pl.col("is_stop") & (pl.col("category") != "information"))
    )


def repeating_alarms(
    events: pl.DataFrame, days: pl.DataFrame, sisters: pl.DataFrame, repairs: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """`comparisons` over the `logged_days`, for each code of `troubles` that ever came often."""
    types = sisters.select("turbine", "learnt_until", pl.col("turbine_type").rank("dense"))
    days = days.join_asof(
        types, left_on="date", right_on="learnt_until", by="turbine", check_sortedness=False
    ).select("turbine", "date", pl.col("turbine_type").fill_null(0))
    start = pl.col("start_time")
    counts = (
        events.group_by("code", "component", "turbine", date=start.dt.date())
        .agg(
            occasions=start.dt.hour().n_unique().clip(upper_bound=_MOST_IN_A_DAY),
            measured=pl.len(),
            message=pl.col("message").min(),
        )
        .sort("code", "component", "turbine", "date")
    )
    lately = pl.col("occasions").rolling_sum_by("date", f"{WINDOW_DAYS}d")
    most = lately.over("code", "component", "turbine").max().over("code", "component")
    for code in counts.filter(most >= _LEAST / 2).partition_by("code"):
        yield pl.concat(_of_alarm(one, days, repairs) for one in code.partition_by("component"))


def _of_alarm(counts: pl.DataFrame, days: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    code, component = counts["code"][0], counts["component"][0]
    repaired = repairs.filter(component=component).select("turbine", "repairs", repaired="date")
    occasions, level, before = pl.col("occasions"), pl.col("level"), pl.col("before")
    past = occasions.rolling_mean(_PAST_DAYS, min_samples=_LEAST_PAST_DAYS).shift(_PAST_LAG_DAYS)
    days = (
        days.join(counts, on=["turbine", "date"], how="left", maintain_order="left")
        .join_asof(
            repaired, left_on="date", right_on="repaired", by="turbine", check_sortedness=False
        )
        .filter(pl.col("date").ne_missing(pl.col("repaired")))
        .with_columns(pl.col("occasions", "measured", "repairs").fill_null(0))
        .with_columns(
            level=occasions.rolling_sum_by("date", f"{WINDOW_DAYS}d").over("turbine", "repairs"),
            before=WINDOW_DAYS * past.over("turbine"),
        )
    )
    now, then = (among_others(days, value)["upper"] for value in (level, before))
    # What rises on the sisters too is the weather's doing, or the grid's.
    usual = pl.min_horizontal(
        pl.max_horizontal(now, then), before + (now - then).clip(0).fill_null(0)
    )
    return COMPARISONS.conform(
        days.with_columns(
            spread=usual,
            limit=_LEAST + _TIMES_USUAL * usual,
            distance=WINDOW_DAYS * occasions,
            per_unit=1,
            component=pl.lit(component),
            signal=pl.lit(ALARM + code),
            view=pl.lit("repeats"),
            load=pl.lit("all"),
        )
    )
