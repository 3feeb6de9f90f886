import polars as pl

from turbine_dag.schema import Column, Table
from turbine_dag.tables import DATE, SIGNAL, TURBINE
from turbine_dag.years import versions_table

RULES = ("beyond 3 σ", "2 of 3 beyond 2 σ", "4 of 5 beyond 1 σ", "8 on one side")

CONTROL_CHARTS = Table(
    "control_charts",
    "One row for each turbine, signal and charted day.",
    [
        TURBINE,
        SIGNAL,
        DATE,
        Column("value", pl.Float64, "The day's mean."),
        Column(
            "expected",
            pl.Float64,
            "The centre line: the baseline's median or, for a component's signal, the day's mean "
            "less its distance from expected in `residuals`.",
        ),
        Column("sigma", pl.Float64, "The baseline's spread around the centre line.", minimum=0),
        Column("z", pl.Float64, "Distance from the centre line, in σ."),
        Column("rule", pl.String, "The gravest run rule broken.", nullable=True, allowed=RULES),
        Column("is_baseline", pl.Boolean, "Whether the day helped to set the limits."),
    ],
    key=("turbine", "signal", "date"),
)

CHARTED_YEARS = versions_table("charted_years", CONTROL_CHARTS.name)
