"""Where the analyses' silence means little: turbines not judged, and conditions never seen."""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

RECENT_DAYS = 14
_FEWEST_DAYS = 3
_MARGIN = 0.05  # Of the range. A record that grows always sets some narrow new records.


def unjudged_turbines(turbines: pl.DataFrame, judged: pl.LazyFrame) -> pl.DataFrame:
    """Those with no `date` in `judged` among the last days of the farm's record."""
    latest = judged.group_by("turbine").agg(last_judged=pl.max("date")).collect()
    end = pl.max_horizontal(pl.max("last_time").dt.date(), pl.max("last_judged"))
    return (
        turbines.join(latest, on="turbine", how="left", maintain_order="left")
        .remove(pl.col("last_judged") > end - timedelta(days=RECENT_DAYS))
        .select("turbine", "last_judged")
    )


def beyond_learnt_range(
    daily: pl.DataFrame, signals: Sequence[str], first: date, last: date
) -> pl.DataFrame:
    """Each turbine and signal whose recent daily means lie outside the fleet's of a period."""
    day, value = pl.col("date"), pl.col("value")
    present = [name for name in dict.fromkeys(signals) if name in daily.columns]
    days = daily.lazy().filter("is_complete").select("turbine", "date", *present)

    def values(rows: pl.LazyFrame) -> pl.LazyFrame:
        long = rows.unpivot(index=["turbine", "date"], variable_name="signal")
        return long.cast({"value": pl.Float64})

    learnt = values(days.filter(day.is_between(first, last)))
    ranges = learnt.group_by("signal").agg(learnt_low=value.min(), learnt_high=value.max())
    low, high = pl.col("learnt_low"), pl.col("learnt_high")
    margin = _MARGIN * (high - low)
    return (
        values(days.filter(day > day.max() - timedelta(days=RECENT_DAYS)))
        .join(ranges, on="signal")
        .filter(~value.is_between(low - margin, high + margin))
        .group_by("turbine", "signal", low, high)
        .agg(days=pl.len(), since=day.min(), lowest=value.min(), highest=value.max())
        .filter(pl.col("days") >= _FEWEST_DAYS)
        .sort("turbine", "signal")
        .collect()
    )
