import polars as pl

from turbine_dag.mining.columns import MINED_RULE_COLUMNS
from turbine_dag.modelling.columns import share
from turbine_dag.schema import UTC_TIME, Column, Table
from turbine_dag.tables import COMPONENT, TURBINE

METHODS = ("bands", "kmeans_1d", "kmeans_multi")
PARAMETERS = ("wind", "humidity", "temperature", "output", "downtime", "shift")
SEASONS = ("Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov")
KMEANS_POINTS = 1000
COURSES = ("steady", "rising", "falling", "alternating")

_METHOD = Column(
    "method",
    pl.String,
    "How values became items: named bands, k-means on single values, or on whole windows.",
    allowed=METHODS,
)
_PARAMETER = Column("parameter", pl.String, "What was measured.", allowed=PARAMETERS)

WEATHER_RULES = Table(
    "weather_rules",
    "One row for each rule from conditions to a failed component, without redundant ones. "
    "Support, confidence and lift are counted over all failures.",
    [
        Column("rank", pl.Int64, "Findings first, then by support, confidence, lift.", minimum=1),
        _METHOD,
        *MINED_RULE_COLUMNS,
        Column("parameters", pl.List(pl.String), "What its conditions measure."),
        share(
            "component_support",
            "Support among that component's failures alone, where confidence and lift are 1.",
        ),
    ],
    key=("rank",),
)

WEATHER_CASES = Table(
    "weather_cases",
    "One row for each independent failure behind the weather rules.",
    [
        TURBINE,
        Column("time", UTC_TIME, "When it began."),
        COMPONENT,
        Column("source", pl.String, "Where it is recorded.", allowed=("logbook", "stoppages")),
        Column("entries", pl.Int64, "Entries that it stands for, with repeats.", minimum=1),
        Column("downtime_hours", pl.Float64, "With its repeats.", nullable=True, minimum=0),
        Column("season", pl.String, "Its quarter of the year.", allowed=SEASONS),
        Column("shift", pl.String, "The crew's shift.", allowed=("day", "night")),
        Column("controls", pl.Int64, "Control times that it is compared with.", minimum=0),
    ],
    key=("time", "turbine", "component"),
)

WEATHER_LEVELS = Table(
    "weather_levels",
    "One row for each band or cluster that values are sorted into.",
    [
        _METHOD,
        _PARAMETER,
        Column("level", pl.Int64, "1 is the lowest.", minimum=1),
        Column("name", pl.String, "As it reads in a rule."),
        Column("low", pl.Float64, "Where it begins, if bounded.", nullable=True),
        Column("high", pl.Float64, "Where the next begins.", nullable=True),
        Column(
            "centroid",
            pl.List(pl.Float64),
            "A cluster's centre, in the order of `variables`.",
            nullable=True,
        ),
        Column("variables", pl.List(pl.String), "The readings that it applies to."),
        Column("source", pl.String, "Where they come from."),
    ],
    key=("method", "parameter", "level"),
)

WEATHER_CONDITIONS = Table(
    "weather_conditions",
    "One row for each component and level at failure, or course of the window before it.",
    [
        _METHOD,
        _PARAMETER,
        COMPONENT,
        Column(
            "view",
            pl.String,
            "What is counted.",
            allowed=("at_failure", "course", "course_and_level"),
        ),
        Column("level", pl.Int64, "Orders the names.", minimum=1),
        Column("name", pl.String, "The level at failure, the course, or both."),
        Column("cases", pl.Int64, "Failures that had it.", minimum=0),
        Column("controls", pl.Int64, "Their control times that had it.", minimum=0),
    ],
    key=("method", "parameter", "view", "component", "level"),
)
