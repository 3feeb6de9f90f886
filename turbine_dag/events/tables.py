import polars as pl

from turbine_dag.events.rules import CHOICES, SOURCES
from turbine_dag.schema import UTC_TIME, Column, Table
from turbine_dag.tables import CATEGORY, COMPONENT, TURBINE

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


def _hours(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description, nullable=True, minimum=0)


ALARM_CODES = Table(
    "alarm_codes",
    "One row for each alarm code and severity, with what SCADA shows while it is active and the "
    "verdict that most of its lines got.",
    [
        Column("code", pl.String, "As in `events`."),
        Column("status", pl.String, "The log's own severity.", nullable=True),
        Column("message", pl.String, "Its most frequent text.", nullable=True),
        Column("events", pl.Int64, "How often it was logged.", minimum=1),
        Column("stops", pl.Int64, "How many of those count as stops.", minimum=0),
        _hours("hours", "How long it was active, if its lines have ends."),
        _hours("producing_hours", "Of its whole intervals, those in which the turbine produced."),
        _hours("standing_hours", "Those in which it stood in wind or storm."),
        _hours("calm_hours", "Those in which it waited for wind."),
        Column(
            "scada_shows",
            pl.String,
            "Whether a standstill begins with it, it only comes during one, or the turbine runs "
            "on. Null where no line was active in wind.",
            nullable=True,
            allowed=("stops", "follows", "runs", "unclear"),
        ),
        CATEGORY,
        COMPONENT,
        Column("effect", pl.String, "What it does to the turbine.", allowed=CHOICES["effect"]),
        Column("category_from", pl.String, "What decided the category.", allowed=SOURCES),
        Column("effect_from", pl.String, "What decided the effect.", allowed=SOURCES),
        Column(
            "is_unknown", pl.Boolean, "Whether it may hide stops: neither a rule nor SCADA tells."
        ),
    ],
)
