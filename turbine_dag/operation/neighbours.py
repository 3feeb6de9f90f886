"""The wind that the other turbines see, which stands in for an anemometer that cannot be used."""

import polars as pl

from turbine_dag.operation.tables import FARM_WIND


def farm_wind(rows: pl.DataFrame) -> pl.DataFrame:
    """`farm_wind`, from every turbine's `readings`."""
    winds = pl.col("winds").list
    return FARM_WIND.conform(
        rows.group_by("time")
        .agg(
            winds=pl.col("wind_speed_ms").drop_nulls(),
            farm_temp_c=pl.col("ambient_temp_c").median(),
        )
        .with_columns(winds.sort())
        .with_columns(
            median_ms=winds.median(),
            without_lowest_ms=winds.slice(1).list.median(),
            without_highest_ms=winds.reverse().list.slice(1).list.median(),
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
