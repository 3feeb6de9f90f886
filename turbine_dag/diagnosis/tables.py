import polars as pl

from turbine_dag.mining.columns import RULE_COLUMNS
from turbine_dag.modelling.columns import share
from turbine_dag.schema import Column, Table
from turbine_dag.tables import COMPONENT, DATE, SIGNAL, TURBINE, scores_table
from turbine_dag.years import versions_table

TIERS = ("short term", "mid term", "long term")
FAILURE_HORIZON_DAYS = 30


CLEANSING = Table(
    "cleansing",
    "One row for each turbine with SCADA data: how much of it the diagnosis could use.",
    [
        TURBINE,
        Column("rows", pl.Int64, "10-minute rows exported.", minimum=0),
        Column("kept_rows", pl.Int64, "Valid rows of the usable days.", minimum=0),
        share("kept_share", "Kept rows as a share of the farm's whole period."),
        Column("kept_days", pl.Int64, "Usable days.", minimum=0),
        Column("is_kept", pl.Boolean, "Whether that is enough to diagnose it."),
    ],
    key=("turbine",),
)

POWER_CORRELATIONS = Table(
    "power_correlations",
    "One row for each turbine and signal: how closely its daily mean follows power.",
    [
        TURBINE,
        SIGNAL,
        Column("correlation", pl.Float64, "Pearson's r.", minimum=-1, maximum=1),
        Column("fleet_correlation", pl.Float64, "The turbines' mean.", minimum=-1, maximum=1),
        Column("is_kept", pl.Boolean, "Whether the signal passes screening."),
        Column("is_departing", pl.Boolean, "Whether this turbine is well below the others."),
    ],
    key=("turbine", "signal"),
)

CHECK_LIST = Table(
    "check_list",
    "One row for each fault that stopped a turbine or, without any, each remark of the logbook.",
    [
        Column("rank", pl.Int64, "1 is the most frequent.", minimum=1),
        Column("code", pl.String, "The root alarm's code; null for the logbook.", nullable=True),
        Column("cause", pl.String, "Its text."),
        COMPONENT,
        Column("cases", pl.Int64, "How often it happened.", minimum=1),
        Column("turbines", pl.Int64, "On how many turbines.", minimum=1),
        Column("hours", pl.Float64, "The downtime, where known.", nullable=True, minimum=0),
        Column("downtime_rank", pl.Int64, "1 cost the most hours.", nullable=True, minimum=1),
        share("cumulative_share", "Share of all cases, with those ranked before it."),
        Column("tier", pl.String, "When to tackle it, by the Pareto chart.", allowed=TIERS),
    ],
    key=("rank",),
)

STATE_LABELS = Table(
    "state_labels",
    "One row for each usable turbine-day, labelled with hindsight within its yearly edition.",
    [
        TURBINE,
        DATE,
        Column("is_hot_for_speed", pl.Boolean, "Stage 1; null if undecided.", nullable=True),
        Column("is_hot_for_power", pl.Boolean, "Stage 2; null if undecided.", nullable=True),
        Column(
            "is_abnormal",
            pl.Boolean,
            "Hot in one stage and not cleared by the other, or undecided between such days.",
        ),
        Column(
            "excess_c",
            pl.Float64,
            "How much hotter than the main cluster at the same power, if there are other clusters.",
            nullable=True,
        ),
        Column(
            "has_fault_stop",
            pl.Boolean,
            "Whether a fault stoppage began that day. Null where no log covers it.",
            nullable=True,
        ),
        Column(
            "is_before_failure",
            pl.Boolean,
            f"Whether the clustered bearing's component fails within {FAILURE_HORIZON_DAYS} days. "
            "Null without a logbook, or until those days have passed.",
            nullable=True,
        ),
    ],
    key=("turbine", "date"),
)

STATE_CLUSTERS = Table(
    "state_clusters",
    "One row for each turbine and DBSCAN stage: what its latest parameter search settled on.",
    [
        TURBINE,
        Column("stage", pl.Int64, "1 is against speed, 2 against power.", minimum=1, maximum=2),
        Column("load_signal", pl.String, "The speed or power."),
        Column("bearing_signal", pl.String, "The temperature."),
        Column("radius", pl.Float64, "DBSCAN's eps, in standard deviations.", minimum=0),
        Column("min_points", pl.Int64, "Points that make a core.", minimum=1),
        Column("clusters", pl.Int64, "Clusters found.", minimum=0),
        Column("hot_days", pl.Int64, "Days that the physical rule calls hot.", minimum=0),
    ],
    key=("turbine", "stage"),
)

LABELLED_YEARS = versions_table("labelled_years", "state_labels")

TREE_RULES = Table(
    "tree_rules",
    "One row for each leaf of the decision tree, on daily means in physical units. "
    "The consequent is `abnormal` or `normal`.",
    RULE_COLUMNS,
)

TREE_NODES = Table(
    "tree_nodes",
    "One row for each node of the decision tree.",
    [
        Column("path", pl.String, "From the root: `y` where the test holds, `n` where not."),
        Column("test", pl.String, "Null for a leaf.", nullable=True),
        Column("days", pl.Int64, "Training days that reach it.", minimum=1),
        Column("abnormal_days", pl.Int64, "Those labelled abnormal.", minimum=0),
    ],
    key=("path",),
    is_internal=True,
)

TREE_FEATURES = Table(
    "tree_features",
    "One row for each signal offered to the trees.",
    [
        SIGNAL,
        share("importance", "Its share of the tree's information gain; 0 if eliminated."),
    ],
    key=("signal",),
    is_internal=True,
)

STATE_PREDICTIONS = Table(
    "state_predictions",
    "One row for each usable turbine-day, scored by the stored trees.",
    [
        TURBINE,
        DATE,
        share("tree_score", "The decision tree's chance that the day is abnormal."),
        share("forest_score", "The random forest's."),
        Column("is_new", pl.Boolean, "Whether the day came after those that they learnt from."),
    ],
    key=("turbine", "date"),
)

STATE_SCORES = scores_table("state_scores")
