"""The tables that every analysis builds on or adds to. An analysis declares its own beside it."""

from dataclasses import replace
from datetime import timedelta

import polars as pl

from turbine_dag.schema import UTC_TIME, Column, Table
from turbine_dag.signals import COMPONENTS

STEP = timedelta(minutes=10)
STEPS_PER_DAY = timedelta(days=1) // STEP
MONTH_FORMAT = "%Y-%m"

CATEGORIES = (
    *("fault", "maintenance", "environment", "grid", "requested", "information"),
    *("standby", "suspended", "no_information"),
)
"""What a line of a log can mean."""
UNCLASSIFIED = "unclassified"
UNEXPLAINED = "unexplained"
"""Seen in SCADA, with nothing in the log to account for it."""
STATES = (
    PRODUCING := "producing",
    CURTAILED := "curtailed",
    WAITING_FOR_WIND := "waiting_for_wind",
    STOPPED_BY_STORM := "stopped_by_storm",
    STOPPED_IN_WIND := "stopped_in_wind",
    NO_DATA := "no_data",
)
QUALITY_CHECKS = (
    "coverage",
    "gaps",
    "duplicates",
    "conflicts",
    "range",
    "sentinel",
    "frozen",
)

TURBINE = Column("turbine", pl.String, "The turbine's name.")
TIME = Column("time", UTC_TIME, "Start of the 10-minute interval.")
DATE = Column("date", pl.Date, "The day, in UTC.")
MONTH = Column("month", pl.String, "The month, as YYYY-MM in UTC.")
SIGNAL = Column("signal", pl.String, "The signal's column name.")
COMPONENT = Column("component", pl.String, "The part of the turbine.", allowed=COMPONENTS)
CATEGORY = Column(
    "category", pl.String, "The kind of cause.", allowed=(*CATEGORIES, UNCLASSIFIED, UNEXPLAINED)
)
STATE = Column("state", pl.String, "What the turbine was doing.", allowed=STATES)

_ON_THE_GRID = ("time is on the 10-minute grid", pl.col("time") == pl.col("time").dt.truncate(STEP))
_IN_ORDER = ("end_time is not before start_time", pl.col("end_time") >= pl.col("start_time"))

RAW_SCADA = Table(
    "raw_scada",
    "One row for each turbine and 10-minute interval, as exported. Never imputed.",
    [TURBINE, TIME],
    key=("turbine", "time"),
    rules=[_ON_THE_GRID],
    has_signals=True,
    is_partitioned=True,
)

VALID_SCADA = replace(
    RAW_SCADA,
    name="valid_scada",
    description="One row for each row of `raw_scada`, with every flagged value set to null.",
)

DATA_QUALITY = Table(
    "data_quality",
    "One row for each turbine, month, signal and check that found something.",
    [
        TURBINE,
        MONTH,
        Column("signal", pl.String, "The signal, or `*` where whole rows are meant."),
        Column("check_name", pl.String, "What was found.", allowed=QUALITY_CHECKS),
        Column("rows", pl.Int64, "How many 10-minute rows it concerns.", minimum=1),
    ],
    key=("turbine", "month", "signal", "check_name"),
    is_partitioned=True,
)

DAILY_AGGREGATES = Table(
    "daily_aggregates",
    "One row for each turbine and day with data, with each signal's mean of valid values.",
    [
        TURBINE,
        DATE,
        Column("rows", pl.Int64, "Rows of that day.", minimum=1, maximum=STEPS_PER_DAY),
        Column("valid_rows", pl.Int64, "Those that hold a valid measurement.", minimum=0),
        Column("is_complete", pl.Boolean, "Whether the valid rows fill enough of the day."),
        Column(
            "incomplete_signals",
            pl.List(pl.String),
            "Signals whose mean rests on too little of the day.",
        ),
    ],
    key=("turbine", "date"),
    has_signals=True,
    is_partitioned=True,
)

OPERATING_STATES = Table(
    "operating_states",
    "One row for each turbine and 10-minute interval of its SCADA record, with what it was doing. "
    "A longer SCADA row fills several.",
    [
        TURBINE,
        TIME,
        STATE,
        Column("output_kw", pl.Float64, "Its valid power.", nullable=True),
        Column("possible_kw", pl.Float64, "What its power curve gives.", nullable=True),
        Column("wind_ms", pl.Float64, "The wind that the state goes by.", nullable=True),
        Column("standard_wind_ms", pl.Float64, "That wind in air of 15 °C.", nullable=True),
        Column("is_neighbours_wind", pl.Boolean, "Whether it is taken from the other turbines."),
        Column("is_at_set_point", pl.Boolean, "Whether a lowered set point holds the power."),
        Column("row_minutes", pl.Int64, "The length of the SCADA row, if any.", nullable=True),
    ],
    key=("turbine", "time"),
    rules=[_ON_THE_GRID],
    is_partitioned=True,
)

EVENTS = Table(
    "events",
    "One row for each distinct line of the alarm logs.",
    [
        TURBINE,
        Column("start_time", UTC_TIME, "When it was raised."),
        Column("end_time", UTC_TIME, "When it was cleared, if the log says.", nullable=True),
        Column("code", pl.String, "The log's code, or else the message without its readings."),
        Column("message", pl.String, "The text as logged.", nullable=True),
        CATEGORY,
        COMPONENT,
        Column("is_stop", pl.Boolean, "Whether it stops the turbine."),
        Column("is_warning", pl.Boolean, "Whether it reports trouble without stopping it."),
        Column("is_restart", pl.Boolean, "Whether it says that the turbine runs again."),
        Column("status", pl.String, "The log's own severity, such as Stop.", nullable=True),
        Column("vendor_category", pl.String, "The log's own category.", nullable=True),
    ],
    rules=[_IN_ORDER],
)

STOPPAGES = Table(
    "stoppages",
    "One row for each time a turbine stood still: a burst of stopping alarms, merged, or a stop "
    "that only SCADA shows.",
    [
        TURBINE,
        Column("start_time", UTC_TIME, "When it stopped."),
        Column("end_time", UTC_TIME, "When it could run again, or the record ends."),
        Column("hours", pl.Float64, "Its length.", minimum=0),
        Column("root_code", pl.String, "Code of the alarm taken as the cause."),
        Column("root_message", pl.String, "That alarm's text.", nullable=True),
        replace(CATEGORY, description="That alarm's. `downtime` shares out the hours."),
        COMPONENT,
        Column("alarms", pl.Int64, "How many stopping alarms it merges.", minimum=0),
        Column("is_open", pl.Boolean, "Whether it was still going on when the record ended."),
    ],
    key=("turbine", "start_time"),
    rules=[_IN_ORDER],
)

DOWNTIME = Table(
    "downtime",
    "One row for each part of a stoppage that one alarm accounts for. No two overlap.",
    [
        TURBINE,
        Column("start_time", UTC_TIME, "Start of the part."),
        Column("end_time", UTC_TIME, "Its end."),
        Column("hours", pl.Float64, "Its length; 0 for an alarm with no known end.", minimum=0),
        Column("code", pl.String, "Code of the active alarm with the highest priority."),
        Column("message", pl.String, "That alarm's text.", nullable=True),
        CATEGORY,
        COMPONENT,
        Column("stoppage_start", UTC_TIME, "The `start_time` of its row in `stoppages`."),
    ],
    rules=[_IN_ORDER],
)

LOG_COVERAGE = Table(
    "log_coverage",
    "One row for each unbroken span in which a turbine's alarms were being logged.",
    [
        TURBINE,
        Column("start_time", UTC_TIME, "Start of the span."),
        Column("end_time", UTC_TIME, "End of the span."),
    ],
    key=("turbine", "start_time"),
    rules=[_IN_ORDER],
)

FAULT_LABELS = Table(
    "fault_labels",
    "One row for each turbine and 10-minute interval of a month that has SCADA data or a log.",
    [
        TURBINE,
        TIME,
        Column(
            "is_fault",
            pl.Boolean,
            "Whether a fault stopped the turbine. Null where the log does not tell.",
            nullable=True,
        ),
    ],
    key=("turbine", "time"),
    rules=[_ON_THE_GRID],
    is_partitioned=True,
)

FAILURES = Table(
    "failures",
    "One row for each entry of the failure logbook.",
    [
        TURBINE,
        Column("time", UTC_TIME, "When the failure was logged."),
        COMPONENT,
        Column("remark", pl.String, "The logbook's note.", nullable=True),
        Column("logged_component", pl.String, "The component as written there.", nullable=True),
        Column("downtime_hours", pl.Float64, "If the logbook says.", nullable=True, minimum=0),
    ],
)

WEATHER = Table(
    "weather",
    "One row for each time of the site's weather record, at its own resolution. "
    "Sentinels and impossible values are null.",
    [Column("time", UTC_TIME, "Start of the interval.")],
    key=("time",),
    has_signals=True,
)

MODEL_SCORES = Table(
    "model_scores",
    "One row for each task, model, protocol and metric, beside the simplest rival's figure.",
    [
        Column(
            "task",
            pl.String,
            "What is predicted: `state`, `fault_forecast`, `long_stop` or `early_warning`.",
        ),
        Column("model", pl.String, "The model's name."),
        Column(
            "protocol",
            pl.String,
            "The authors' split, or trained on the past and tested on what follows.",
            allowed=("paper", "forward"),
        ),
        Column("metric", pl.String, "What was measured."),
        Column("value", pl.Float64, "The model's figure.", nullable=True),
        Column("baseline", pl.String, "The rival's name.", nullable=True),
        Column("baseline_value", pl.Float64, "The rival's figure.", nullable=True),
        Column("low", pl.Float64, "Lower end of the figure's 95 % interval.", nullable=True),
        Column("high", pl.Float64, "Upper end of that interval.", nullable=True),
        Column("events", pl.Int64, "Independent events behind it.", nullable=True, minimum=0),
        Column("note", pl.String, "What to know when reading it.", nullable=True),
    ],
    key=("task", "protocol", "model", "metric"),
)

EVIDENCE = ("alert", "forecast", "control_chart", "sensor")
"""Kinds of finding, the most pressing first."""

_FINDING = [
    TURBINE,
    COMPONENT,
    Column("reason", pl.String, "What was seen, in words and numbers."),
    Column("evidence", pl.String, "The kind of finding behind it.", allowed=EVIDENCE),
    Column("trust", pl.String, "How far to trust that evidence on this farm."),
    Column("score", pl.Float64, "Orders findings of one kind; higher is more pressing."),
    Column("since", UTC_TIME, "When it began.", nullable=True),
    Column("money_at_stake", pl.Float64, "What acting in time could save.", nullable=True),
    Column("acknowledgement", pl.String, "The user's note, once acknowledged.", nullable=True),
    Column("anchor", pl.String, "Its place on the turbine's report page.", nullable=True),
]

WATCHLIST = Table(
    "watchlist",
    "One row for each turbine and component that deserves a look now, the most pressing first.",
    [
        Column("rank", pl.Int64, "1 is the one to inspect next.", minimum=1),
        *_FINDING,
        Column("also", pl.String, "Other findings on the same component.", nullable=True),
    ],
    key=("rank",),
)

ANALYSIS_STATUS = Table(
    "analysis_status",
    "One row for each analysis: whether it ran on this farm and, if not, what is missing.",
    [
        Column("analysis", pl.String, "The analysis."),
        Column(
            "state",
            pl.String,
            "Whether all, some or none of it could run.",
            allowed=("ok", "partial", "skipped", "failed"),
        ),
        Column("reason", pl.String, "What is missing, and how to supply it.", nullable=True),
    ],
    key=("analysis",),
)


def scores_table(name: str) -> Table:
    """One analysis's share of `model_scores`."""
    return replace(MODEL_SCORES, name=name, is_internal=True, part_of=MODEL_SCORES.name)


def findings_table(name: str) -> Table:
    """One analysis's candidates for the `watchlist`."""
    description = "One row for each finding that this analysis offers to the watchlist."
    return Table(name, description, _FINDING, is_internal=True, part_of=WATCHLIST.name)
