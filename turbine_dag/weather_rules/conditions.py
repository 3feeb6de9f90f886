"""Conditions at failure, and how they moved before it (Reder et al. 2018, 4.2.1 and 4.2.3)."""

import polars as pl

from turbine_dag.weather_rules.tables import COURSES
from turbine_dag.weather_rules.windows import AT_FAILURE


def count_conditions(items: pl.DataFrame, cases: pl.DataFrame) -> pl.DataFrame:
    """One method's rows of `weather_conditions`, without the method."""
    keys, change = ["case", "is_control", "time", "parameter"], pl.col("level").diff()
    at_failure = items.filter(variable=AT_FAILURE).select(
        *keys, "level", "name", view=pl.lit("at_failure")
    )
    courses = (
        items.filter(pl.col("parameter").is_in(["wind", "humidity"]))
        .group_by(keys)
        .agg(rises=change.max() > 0, falls=change.min() < 0)
        .drop_nulls()
        .select(*keys, level=1 + pl.col("rises").cast(pl.Int64) + 2 * pl.col("falls"))
        .with_columns(
            name=pl.col("level").replace_strict(
                dict(enumerate(COURSES, 1)), return_dtype=pl.String
            ),
            view=pl.lit("course"),
        )
    )
    both = courses.join(at_failure, on=keys, suffix="_at").select(
        *keys,
        level=100 * pl.col("level") + pl.col("level_at"),
        name=pl.format("{}, ending {}", "name", "name_at"),
        view=pl.lit("course_and_level"),
    )
    return (
        pl.concat([at_failure, courses, both], how="vertical_relaxed")
        .join(cases.select("case", "component"), on="case")
        .group_by("parameter", "component", "view", "level", "name")
        .agg(cases=(~pl.col("is_control")).sum(), controls=pl.col("is_control").sum())
    )
