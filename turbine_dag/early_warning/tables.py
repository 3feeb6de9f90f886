from dataclasses import replace

import polars as pl

from turbine_dag.schema import UTC_TIME, Column, Table
from turbine_dag.tables import COMPONENT, DATE, MONTH, SIGNAL, TURBINE, findings_table, scores_table

SENSOR_FAULTS = ("no_reading", "implausible", "unresponsive", "erratic", "unlike_neighbours")

_ID = Column("alert_id", pl.String, "Names it for good, and for `turbine-dag acknowledge`.")
_RAISED_AT = Column("raised_at", UTC_TIME, "The end of the day whose data raised it.")
_CLEARED_AT = Column("cleared_at", UTC_TIME, "When it ended; null while open.", nullable=True)
_REASON = Column("reason", pl.String, "What was seen, in words and numbers.")
_ACKNOWLEDGEMENT = Column("acknowledgement", pl.String, "The user's note.", nullable=True)
_CLEARED_AFTER_RAISED = (
    "it is not cleared before raised",
    pl.col("cleared_at") >= pl.col("raised_at"),
)

DAILY_PREDICTIONS = Table(
    "daily_predictions",
    "One row for each turbine, signal and day of production: as measured and as modelled.",
    [
        TURBINE,
        SIGNAL,
        DATE,
        Column("measured", pl.Float64, "The mean of its readings.", nullable=True),
        Column("modelled", pl.Float64, "The model's mean over the same hours.", nullable=True),
        Column("is_held_back", pl.Boolean, "Whether the model had not learnt from this day."),
        Column("fault", pl.String, "What ails the sensor.", nullable=True, allowed=SENSOR_FAULTS),
    ],
    key=("turbine", "signal", "date"),
    is_internal=True,
)

PREDICTED_MONTHS = Table(
    "predicted_months",
    "One row for each turbine and month behind `daily_predictions`.",
    [
        TURBINE,
        MONTH,
        Column("version", pl.String, "Of the data that it was predicted from."),
    ],
    key=("turbine", "month"),
    is_internal=True,
)

RESIDUALS = Table(
    "residuals",
    "One row for each turbine, watched signal and day with three hours of steady production.",
    [
        TURBINE,
        SIGNAL,
        DATE,
        Column("measured", pl.Float64, "The mean over those hours."),
        Column("modelled", pl.Float64, "What the normal-behaviour model gives for them."),
        Column("repairs", pl.Int32, "How often the component had been repaired.", minimum=0),
        Column("baseline", pl.Float64, "Its usual distance from the model.", nullable=True),
        Column("fleet_shift", pl.Float64, "What the other turbines share that day.", nullable=True),
        Column(
            "expected",
            pl.Float64,
            "`modelled` + `baseline` + `fleet_shift`. Null while those are being learnt.",
            nullable=True,
        ),
        Column("smoothed", pl.Float64, "The EWMA of measured less expected.", nullable=True),
    ],
    key=("turbine", "signal", "date"),
)

ALERT_LIMITS = Table(
    "alert_limits",
    "One row for each signal and monthly edition of its alert limit.",
    [
        SIGNAL,
        Column("learnt_until", pl.Date, "Nothing from this day or later went into it."),
        Column("in_force_from", pl.Date, "The first day that it judges."),
        Column("sigma", pl.Float64, "The spread of `smoothed` over the fleet.", minimum=0),
        Column("sigmas", pl.Float64, "The multiple of it that keeps to the budget.", minimum=0),
        Column("excess_limit", pl.Float64, "The limit, in the signal's unit.", minimum=0),
        Column("turbine_years", pl.Float64, "The history it was calibrated on.", minimum=0),
        Column("false_alerts", pl.Int64, "Unexplained alerts there at that multiple.", minimum=0),
        Column("data_end", pl.Date, "The day after the data's last, at the latest training."),
    ],
    key=("signal", "learnt_until"),
)

ALERTS = Table(
    "alerts",
    "One row for each time that a component drifted beyond its limit.",
    [
        _ID,
        TURBINE,
        COMPONENT,
        Column("signal", pl.String, "The signal that raised it."),
        _RAISED_AT,
        _CLEARED_AT,
        Column(
            "state",
            pl.String,
            "Whether it is open, or what cleared it. It has `settled` if its level has held for "
            "over half a year and become the baseline.",
            allowed=("open", "recovered", "repaired", "settled"),
        ),
        Column("worst_signal", pl.String, "The signal furthest beyond its limit."),
        Column("since", pl.Date, "When that signal began to drift."),
        Column("excess", pl.Float64, "Its distance from expected: now, or at worst if cleared."),
        Column("change_per_week", pl.Float64, "The trend of that distance."),
        Column("severity", pl.Float64, "That distance as a multiple of the limit."),
        Column("money_at_stake", pl.Float64, "A replacement less a timely repair.", minimum=0),
        _REASON,
        _ACKNOWLEDGEMENT,
    ],
    key=("raised_at", "turbine", "component"),
    rules=[_CLEARED_AFTER_RAISED],
)

SENSOR_PROBLEMS = Table(
    "sensor_problems",
    "One row for each time that a sensor could not be believed for two or more days of production.",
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

SENSOR_SPELLS = replace(
    SENSOR_PROBLEMS,
    name="sensor_spells",
    description="One row for each of `sensor_problems`, before the user's notes are added.",
    is_internal=True,
)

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
