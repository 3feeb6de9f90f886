"""Columns that the tables of several sections have in common."""

import polars as pl

from turbine_dag.signals import COMPONENTS, component_label, signal
from turbine_dag.wording import sentence_case


def component(column: str = "component") -> pl.Expr:
    return pl.col(column).replace({name: component_label(name) for name in COMPONENTS})


def alarm_code() -> pl.Expr:
    """Null where the log has no codes, so that the code is only the message over again."""
    return pl.when(~pl.col("code").str.contains("[ #]")).then("code")


def signal_label() -> pl.Expr:
    """Also of a farm's own temperatures, which the registry does not list."""
    return pl.col("signal").map_elements(lambda name: sentence_case(signal(name).label), pl.String)


def score(metric: str, column: str = "value") -> pl.Expr:
    """In a group of rows of a scores table, one figure of one metric."""
    return pl.col(column).filter(metric=metric).first()


def interval(metric: str) -> dict[str, pl.Expr]:
    """The two columns that follow a `score`."""
    return {"95 % from": score(metric, "low"), "to": score(metric, "high")}
