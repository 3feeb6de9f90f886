"""The wind that the other turbines see, which stands in for an anemometer that cannot be used."""

import polars as pl

from turbine_dag.operation.tables import FARM_WIND


def farm_wind(rows: pl.DataFrame) -> pl.DataFrame:
    """`farm_wind`, from every turbine's `readings`."""
    # Medians are picked from one sorted column, which is many times faster than a list a time.
    winds = rows.drop_nulls("wind_speed_ms").sort("time", "wind_speed_ms")["wind_speed_ms"]
    count = pl.col("count")
    first = count.cum_sum() - count

    def median(start: pl.Expr, length: pl.Expr) -> pl.Expr:
        lower, upper = (pl.when(length > 0).then(start + (length - n) // 2) for n in (1, 0))
        return (pl.lit(winds).gather(lower) + pl.lit(winds).gather(upper)) / 2

    return FARM_WIND.conform(
        rows.group_by("time")
        .agg(
            count=pl.col("wind_speed_ms").count().cast(pl.Int64),
            farm_temp_c=pl.col("ambient_temp_c").median(),
        )
        .sort("time")
        .with_columns(
            median_ms=median(first, count),
            without_lowest_ms=median(first + 1, count - 1),
            without_highest_ms=median(first, count - 1),
        )
    )


def with_neighbours(rows: pl.DataFrame, farm: pl.DataFrame) -> pl.DataFrame:
    """Adds `neighbours_ms`, the median wind of all the other turbines, and `farm_temp_c`."""
    own, median = pl.col("wind_speed_ms"), pl.col("median_ms")
    above, below = pl.col("without_lowest_ms"), pl.col("without_highest_ms")
    others = (
        pl.when(own.is_null())
        .then(median)
        .when(own < median)
        .then(above)
        .when(own > median)
        .then(below)
        .otherwise(above + below - median)
    )
    joined = rows.join(farm, on="time", how="left", maintain_order="left")
    return joined.select(*rows.columns, "farm_temp_c", neighbours_ms=others)
