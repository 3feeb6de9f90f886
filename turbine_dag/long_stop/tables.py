import polars as pl

from turbine_dag.mining.columns import MINED_RULE_COLUMNS
from turbine_dag.modelling.columns import LOSS_COLUMNS, share
from turbine_dag.schema import UTC_TIME, Column, Table
from turbine_dag.tables import TURBINE, findings_table, scores_table

HORIZON_DAYS = (30, 90, 180)


MAINTENANCE_PERIODS = Table(
    "maintenance_periods",
    "One row for each stop that the long-stop forecast counts, with its class by length.",
    [
        TURBINE,
        Column("start_time", UTC_TIME, "When it began."),
        Column("end_time", UTC_TIME, "When it ended, or the record did."),
        Column("hours", pl.Float64, 'Its length: the paper\'s "NAN time".', minimum=0),
        Column(
            "hours_since_previous",
            pl.Float64,
            'From the end of the one before: the paper\'s "time condition".',
            nullable=True,
            minimum=0,
        ),
        Column("cycle_hours", pl.Float64, 'Their sum: the paper\'s "NAN period".', nullable=True),
        Column("stop_class", pl.Int64, "1 to 4, by `class_limits_hours`.", minimum=1, maximum=4),
        Column("is_long", pl.Boolean, "Whether it is in class 4."),
        Column("is_open", pl.Boolean, "Whether it was still going on, so that its class may rise."),
        Column("cause", pl.String, "Its root alarm, if it comes from the log.", nullable=True),
    ],
    key=("turbine", "start_time"),
)

WATCHED_SPANS = Table(
    "watched_spans",
    "One row for each span in which a turbine's maintenance periods would have been seen.",
    [
        TURBINE,
        Column("start_time", UTC_TIME, "Its start."),
        Column("end_time", UTC_TIME, "Its end."),
    ],
    key=("turbine", "start_time"),
    is_internal=True,
)

SHORT_STOP_RULE = Table(
    "short_stop_rule",
    "One row for each time limit of the rule that a run of short stops precedes a long one.",
    [
        Column("days", pl.Int64, "The limit between the last short stop and the long one."),
        Column("long_stops", pl.Int64, "How many long stops there were.", minimum=0),
        Column("incidents", pl.Int64, "The same, counting each incident once.", minimum=0),
        share(
            "accuracy",
            "Share of them that met the rule: the figure of the paper's Table 3.",
            nullable=True,
        ),
        Column("firings", pl.Int64, "Short stops at which the run was long enough.", minimum=0),
        share(
            "precision", "Share of those that a long stop followed within the limit.", nullable=True
        ),
        share("base_rate", "The same share among all short stops.", nullable=True),
    ],
    key=("days",),
)

EVENT_RULES = Table(
    "event_rules",
    "One row for each set of codes that is commoner before long stops than at other times. "
    "An observation is one turbine over `precursor_days`, and an incident is one case.",
    [
        Column("rank", pl.Int64, "Rules with q up to 0.05 by lift, then the rest by q.", minimum=1),
        *MINED_RULE_COLUMNS,
    ],
    key=("rank",),
)

KEY_CODES = Table(
    "key_codes",
    "One row for each code that the long-stop models count as a precursor.",
    [
        Column("code", pl.String, "As in `events`."),
        Column("message", pl.String, "An example of its text.", nullable=True),
        Column("is_mined", pl.Boolean, "Whether `event_rules` shows it to precede long stops."),
        Column("is_named", pl.Boolean, "Whether the `key_codes` setting names it."),
        Column("events", pl.Int64, "How often it was logged.", minimum=0),
    ],
    key=("code",),
)

LONG_STOP_VERDICT = Table(
    "long_stop_verdict",
    "One row, on how far to trust the survival model.",
    [
        Column("is_trusted", pl.Boolean, "Whether it beat the empirical waiting times."),
        Column("verdict", pl.String, "That, in words and numbers."),
    ],
    is_internal=True,
)

LONG_STOP_RISK = Table(
    "long_stop_risk",
    "One row for each watched turbine: its chance of a long stop. Null while it stands still.",
    [
        TURBINE,
        Column("issued_at", UTC_TIME, "The end of its record."),
        Column("is_stopped", pl.Boolean, "Whether it was in a maintenance period then."),
        *(
            share(f"chance_{d}d", f"That a long stop begins within {d} days.", nullable=True)
            for d in HORIZON_DAYS
        ),
        *(
            share(f"usual_{d}d", f"`chance_{d}d` by the farm's waiting times alone.", nullable=True)
            for d in HORIZON_DAYS
        ),
        Column("recent_short_stops", pl.Int64, "Within `precursor_days`.", minimum=0),
        Column("recent_key_codes", pl.Int64, "Events with a key code in that time.", minimum=0),
        Column("is_trusted", pl.Boolean, "Whether the model beat those waiting times when tested."),
    ],
    key=("turbine",),
)

LONG_STOP_LOSSES = Table(
    "long_stop_losses",
    "One row for each protocol, number of bins and epoch of the network's training.",
    [
        Column("protocol", pl.String, "As in `model_scores`."),
        Column("bins", pl.Int64, "How many.", minimum=2),
        *LOSS_COLUMNS,
    ],
    key=("protocol", "bins", "epoch"),
    is_internal=True,
)

LONG_STOP_SURVIVAL_SCORES = scores_table("long_stop_survival_scores")
LONG_STOP_NETWORK_SCORES = scores_table("long_stop_network_scores")
LONG_STOP_FINDINGS = findings_table("long_stop_findings")
