"""Columns that `tree_rules`, `event_rules` and `weather_rules` have in common."""

import polars as pl

from turbine_dag.schema import Column

AND = " and "
"""Joins the conditions of an antecedent."""

RULE_COLUMNS = (
    Column("antecedent", pl.String, "The conditions, joined by `and`."),
    Column("consequent", pl.String, "What they go with."),
    Column("support", pl.Float64, "Share of all observations with both.", minimum=0, maximum=1),
    Column(
        "confidence",
        pl.Float64,
        "Share of the observations with the antecedent that have the consequent.",
        minimum=0,
        maximum=1,
    ),
    Column("lift", pl.Float64, "Confidence over the consequent's overall share.", minimum=0),
    Column("cases", pl.Int64, "How many observations have both.", minimum=0),
)

MINED_RULE_COLUMNS = (
    *RULE_COLUMNS,
    Column("items", pl.List(pl.String), "The conditions, one by one."),
    Column(
        "expected_cases",
        pl.Float64,
        "How many cases chance would give, going by the controls.",
        nullable=True,
        minimum=0,
    ),
    Column(
        "odds_ratio",
        pl.Float64,
        "Mantel–Haenszel odds ratio against the controls. Null where it is unbounded or untested.",
        nullable=True,
        minimum=0,
    ),
    Column(
        "p_value",
        pl.Float64,
        "Exact one-sided test against the controls. Null where the rule cannot be tested.",
        nullable=True,
        minimum=0,
        maximum=1,
    ),
    Column(
        "q_value",
        pl.Float64,
        "The false discovery rate at which it would be accepted, given all that was searched.",
        nullable=True,
        minimum=0,
        maximum=1,
    ),
    Column(
        "is_finding",
        pl.Boolean,
        "Whether it holds, and says something that stronger findings do not.",
    ),
)
