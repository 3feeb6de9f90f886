"""Columns that the analyses' tables have in common."""

import polars as pl

from turbine_dag.schema import Column


def share(name: str, description: str, nullable: bool = False) -> Column:
    """A proportion or a probability."""
    return Column(name, pl.Float64, description, nullable, minimum=0, maximum=1)
