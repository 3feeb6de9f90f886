from dataclasses import replace

import polars as pl

from turbine_dag.schema import UTC_TIME, Column, Table
from turbine_dag.tables import COMPONENT, DATE, SIGNAL, TURBINE, findings_table, scores_table
from turbine_dag.years import versions_table

SENSOR_FAULTS = (
    *("no_reading", "implausible", "unresponsive", "erratic", "unlike_neighbours"),
    *("direction_step", "anemometer_drift"),
)
CHANGE_VIEWS = ("own_past", "siblings", "repeats")
SENSOR_VIEWS = ("direction_step", "anemometer_drift")
VIEWS = ("sisters", *CHANGE_VIEWS, *SENSOR_VIEWS)

_LOAD = Column(
    "load",
    pl.String,
    "Over all running hours, or above 70 % of rated power.",
    allowed=("all", "high"),
)
_VIEW = Column(
    "view",
    pl.String,
    "What it was held against: its `sisters`, its `own_past`, its `siblings` on the same turbine, "
    "or, for an alarm that `repeats`, how often it usually comes.",
    allowed=VIEWS,
)
_ID = Column("alert_id", pl.String, "Names it for good, and for `turbine-dag acknowledge`.")
_RAISED_AT = Column("raised_at", UTC_TIME, "The end of the day whose data raised it.")
_CLEARED_AT = Column("cleared_at", UTC_TIME, "When it ended; null while open.", nullable=True)
_REASON = Column("reason", pl.String, "What was seen, in words and numbers.")
_ACKNOWLEDGEMENT = Column("acknowledgement", pl.String, "The user's note.", nullable=True)
_CLEARED_AFTER_RAISED = (
    "it is not cleared before raised",
    pl.col("cleared_at") >= pl.col("raised_at"),
)

COMPARISONS = Table(
    "comparisons",
    "One row for each day and way of judging a signal that has ever come near a limit.",
    [
        TURBINE,
        COMPONENT,
        SIGNAL,
        _VIEW,
        _LOAD,
        Column("repairs", pl.Int32, "A change in this number starts a new series."),
        DATE,
        Column("measured", pl.Float32, "The day's mean."),
        Column("per_unit", pl.Float32, "What a distance of 1 is in the signal's unit."),
        Column("distance", pl.Float32, "From what it is held against, in the bad direction."),
        Column("level", pl.Float32, "That distance, smoothed.", nullable=True),
        Column("limit", pl.Float32, "For the level, before the budget.", nullable=True),
        Column(
            "slack", pl.Float32, "The part of it that the budget scales, if not all.", nullable=True
        ),
        Column("spread", pl.Float32, "The σ behind the limit.", nullable=True),
        Column("since", pl.Date, "When the level was reached, if known.", nullable=True),
        Column("message", pl.String, "An alarm's text.", nullable=True),
    ],
    is_internal=True,
)

LATEST_COMPARISONS = replace(
    COMPARISONS,
    name="latest_comparisons",
    description="One row for each way of judging each signal: its last day in each edition.",
)

USUAL_LIMITS = Table(
    "usual_limits",
    "One row for each signal and month: the fleet's median limit against a turbine's own past.",
    [
        SIGNAL,
        Column("month", pl.Date, "Its first day."),
        Column("sigma", pl.Float64, "In the signal's unit."),
        Column("limit", pl.Float64, "In the signal's unit, before the budget."),
        Column("slack", pl.Float64, "The part of it that the budget scales."),
    ],
    key=("signal", "month"),
    is_internal=True,
)

WATCHED_DAYS = Table(
    "watched_days",
    "One row for each component, turbine and day on which anything of it was judged.",
    [COMPONENT, TURBINE, DATE],
    key=("component", "turbine", "date"),
    is_internal=True,
)

ALERT_LIMITS = Table(
    "alert_limits",
    "One row for each signal and monthly edition of its alert limit.",
    [
        Column("signal", pl.String, "The signal's column name, or `alarms` for the log."),
        Column("learnt_until", pl.Date, "Nothing from this day or later went into it."),
        Column("in_force_from", pl.Date, "The first day that it judges."),
        Column("sigma", pl.Float64, "The fleet's median scatter from day to day.", minimum=0),
        Column("sigmas", pl.Float64, "The multiple of it that keeps to the budget.", minimum=0),
        Column(
            "excess_limit",
            pl.Float64,
            "The fleet's median limit against a turbine's own past, in the signal's unit.",
            minimum=0,
        ),
        Column("turbine_years", pl.Float64, "The history it was calibrated on.", minimum=0),
        Column("false_alerts", pl.Int64, "Unexplained alerts there at that multiple.", minimum=0),
        Column("data_end", pl.Date, "The day after the data's last."),
        Column("scale", pl.Float64, "What the budget multiplies every limit by.", nullable=True),
    ],
    key=("signal", "learnt_until"),
)

ALERTS = Table(
    "alerts",
    "One row for each time that a component passed a limit.",
    [
        _ID,
        TURBINE,
        COMPONENT,
        Column("signal", pl.String, "The signal that raised it, or `alarm` and a code."),
        _RAISED_AT,
        _CLEARED_AT,
        Column(
            "state",
            pl.String,
            "Whether it is open, or what cleared it. It has `settled` if a small gap has held "
            "for months and become normal. It is `superseded` if a new alert took its place, or if "
            "an earlier release raised it and this one does not.",
            allowed=("open", "recovered", "repaired", "settled", "superseded"),
        ),
        Column("worst_signal", pl.String, "The signal furthest beyond its limit."),
        Column("since", pl.Date, "When that signal began to drift."),
        Column("excess", pl.Float64, "Its distance from expected: now, or at worst if cleared."),
        Column("change_per_week", pl.Float64, "The trend of that distance."),
        Column("severity", pl.Float64, "That distance as a multiple of the limit."),
        Column("money_at_stake", pl.Float64, "A replacement less a timely repair.", minimum=0),
        _REASON,
        _ACKNOWLEDGEMENT,
        replace(
            _VIEW,
            nullable=True,
            description=f"{_VIEW.description} Null from an earlier release.",
        ),
        replace(_LOAD, nullable=True),
        Column(
            "is_growing", pl.Boolean, "Whether it is new or rising, not standing.", nullable=True
        ),
        Column(
            "headroom_c", pl.Float64, "How far it is below its temperature limit.", nullable=True
        ),
    ],
    key=("raised_at", "turbine", "component"),
    rules=[_CLEARED_AFTER_RAISED],
)

INHERITED_ALERTS = replace(
    ALERTS,
    name="inherited_alerts",
    description="One row for each alert that an earlier release had stored.",
    columns=[*ALERTS.columns, Column("inherited_at", UTC_TIME, "The data's end at the upgrade.")],
    is_internal=True,
)

REPAIR_CHECKS = Table(
    "repair_checks",
    "One row for each repair or logged failure that ended an alert: whether the work cured it.",
    [
        TURBINE,
        COMPONENT,
        Column("repaired_at", UTC_TIME, "When the failure was logged, or the repair entered."),
        SIGNAL,
        Column(
            "verdict",
            pl.String,
            "`unknown` until enough days have been judged.",
            allowed=("worked", "helped", "did_not_work", "unknown"),
        ),
        Column("before", pl.Float64, "The signal's distance from expected before."),
        Column("after", pl.Float64, "The same in the weeks after.", nullable=True),
        _REASON,
    ],
    key=("turbine", "component", "repaired_at"),
)

SENSOR_PROBLEMS = Table(
    "sensor_problems",
    "One row for each time that a sensor could not be believed, stepped or drifted.",
    [
        _ID,
        TURBINE,
        SIGNAL,
        Column("fault", pl.String, "What ailed it last.", allowed=SENSOR_FAULTS),
        Column("since", pl.Date, "The first such day."),
        _RAISED_AT,
        _CLEARED_AT,
        _REASON,
        _ACKNOWLEDGEMENT,
    ],
    key=("raised_at", "turbine", "signal"),
    rules=[_CLEARED_AFTER_RAISED],
)

DOUBTED_DAYS = Table(
    "doubted_days",
    "One row for each day on which a sensor could not be believed, or first could again.",
    [TURBINE, SIGNAL, DATE, Column("fault", pl.String, "As in `sensor_problems`.", nullable=True)],
    key=("turbine", "signal", "date"),
    is_internal=True,
)

JUDGED_YEARS = versions_table("judged_years", "residuals")

BACKTEST = Table(
    "backtest",
    "One row for each failure in the replayed period, and each alert that no failure explains.",
    [
        TURBINE,
        COMPONENT,
        Column(
            "outcome",
            pl.String,
            "`warned` 2 to 60 days ahead, or alerted too `early` or too `late` for that, or "
            "`missed`; `unwatched` if no signal of the component was judged; or a `false_alert`.",
            allowed=("warned", "early", "late", "missed", "unwatched", "false_alert"),
        ),
        Column("failed_at", UTC_TIME, "When the failure was logged.", nullable=True),
        Column("raised_at", UTC_TIME, "When the alert was raised.", nullable=True),
        Column("lead_days", pl.Float64, "From the one to the other.", nullable=True, minimum=0),
        Column("saving", pl.Float64, "By EDP's rule, against having no alerts at all."),
        Column(
            "was_listed",
            pl.Boolean,
            "Whether the component was listed two days before it failed.",
            nullable=True,
        ),
    ],
)

SENSITIVITY = Table(
    "sensitivity",
    "One row for each signal and size of drift injected into the farm's own data.",
    [
        SIGNAL,
        Column("size", pl.Float64, "What the drift reaches after 60 days.", minimum=0),
        Column("unit", pl.String, "°C, or % of power lost."),
        Column("cases", pl.Int64, "Turbines and starting days tried.", minimum=1),
        Column("caught", pl.Int64, "Those that passed the limit within the 60 days.", minimum=0),
    ],
    key=("signal", "size"),
)

EARLY_WARNING_SCORES = scores_table("early_warning_scores")
EARLY_WARNING_FINDINGS = findings_table("early_warning_findings")
