from dataclasses import replace

import polars as pl

from turbine_dag.schema import UTC_TIME, Column, Table
from turbine_dag.tables import MONTH, STOPPAGES, TURBINE

UNLOGGED, RAN_THROUGH = "stopped_without_alarm", "ran_during_alarm"
UNPLACED, ONLY_WARNINGS, SIFTED = "unplaced", "only_warnings", "sifted"

_SPAN = [
    TURBINE,
    Column("start_time", UTC_TIME, "Start of the span."),
    Column("end_time", UTC_TIME, "End of the span."),
]

STOPPAGE_CAUSES = replace(
    STOPPAGES,
    name="stoppage_causes",
    description="One row for each category that took time in a stoppage, with its own hours, and "
    "its first alarm as the root.",
    key=(),
    is_internal=True,
)

LOG_DISAGREEMENTS = Table(
    "log_disagreements",
    "One row for each span in which SCADA contradicts a log that covers it.",
    [
        *_SPAN,
        Column("hours", pl.Float64, "Its length.", minimum=0),
        Column("kind", pl.String, "How they disagree.", allowed=(UNLOGGED, RAN_THROUGH)),
        Column("code", pl.String, "The stopping alarm that it ran through.", nullable=True),
        Column("message", pl.String, "That alarm's text.", nullable=True),
    ],
    key=("turbine", "start_time", "kind"),
)

LOG_ALIGNMENT = Table(
    "log_alignment",
    "One row for each turbine and month with both SCADA data and a log, with how their clocks "
    "agree.",
    [
        TURBINE,
        MONTH,
        Column(
            "offset_minutes",
            pl.Int64,
            "The log's time less SCADA's, at which logged stops best match lost power. "
            "Null where too few stops tell.",
            nullable=True,
        ),
        Column("matches", pl.Float64, "About how many stops and restarts match there.", minimum=0),
    ],
    key=("turbine", "month"),
)

ALIGNED_MONTHS = Table(
    "aligned_months",
    "One row for each row of `log_alignment`, with a fingerprint of what it was made from.",
    [TURBINE, MONTH, Column("version", pl.String, "Of the month's states and logged stops.")],
    key=("turbine", "month"),
    is_internal=True,
)

UNJUDGED_MONTHS = Table(
    "unjudged_months",
    "One row for each turbine and month in which its log, or its SCADA data, could hide stops.",
    [TURBINE, MONTH, Column("why", pl.String, "How.", allowed=(UNPLACED, ONLY_WARNINGS, SIFTED))],
    key=("turbine", "month", "why"),
    is_internal=True,
)

ACCOUNTED_SPANS = Table(
    "accounted_spans",
    "One row for each unbroken span in which SCADA or the log would have shown a stop.",
    _SPAN,
    key=("turbine", "start_time"),
    is_internal=True,
)

LABELLED_SPANS = Table(
    "labelled_spans",
    "One row for each unbroken span in which the log tells whether a fault stopped the turbine.",
    _SPAN,
    key=("turbine", "start_time"),
    is_internal=True,
)
