import polars as pl

from turbine_dag.schema import UTC_TIME, Column, Table
from turbine_dag.tables import TURBINE

UNCLASSIFIED_ALARMS = Table(
    "unclassified_alarms",
    "One row for each alarm code that the taxonomy gives no category.",
    [
        Column("code", pl.String, "As in `events`."),
        Column("message", pl.String, "An example of its text.", nullable=True),
        Column("events", pl.Int64, "How often it was logged.", minimum=1),
        Column("stops", pl.Int64, "How many of those stopped the turbine.", minimum=0),
    ],
)

FAULT_SPANS = Table(
    "fault_spans",
    "One row for each fault alarm that stopped a turbine, rounded outward to the 10-minute grid.",
    [
        TURBINE,
        Column("start_time", UTC_TIME, "The first row that it marks."),
        Column("end_time", UTC_TIME, "The last row that it marks."),
    ],
    is_internal=True,
)
