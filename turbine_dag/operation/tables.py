import polars as pl

from turbine_dag.schema import UTC_TIME, Column, Table
from turbine_dag.tables import MONTH, STATE, TIME, TURBINE

_MONTH_START = Column("month", UTC_TIME, "The start of the month.")


def _number(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description, nullable=True)


def _count(name: str, description: str) -> Column:
    return Column(name, pl.Int64, description, nullable=True, minimum=0)


def _numbers(name: str, description: str) -> Column:
    return Column(name, pl.List(pl.Float64), description, nullable=True)


FARM_WIND = Table(
    "farm_wind",
    "One row for each time, with what gives the median wind of all turbines but any one.",
    [
        TIME,
        _number("median_ms", "The median of all anemometers."),
        _number("without_lowest_ms", "The same without one that reads below it."),
        _number("without_highest_ms", "The same without one that reads above it."),
        _number("farm_temp_c", "The median ambient temperature."),
    ],
    key=("time",),
    is_internal=True,
)

WIND_BINS = Table(
    "wind_bins",
    "One row for each turbine, month and bin of wind in standard air.",
    [
        TURBINE,
        _MONTH_START,
        _number("bin_ms", "The centre of the bin."),
        _count("all_rows", "Rows with wind and power."),
        _count("idle_rows", "Those in which the turbine was not running."),
        _count("weight", "Those in which it ran freely."),
        _number("wind_ms", "Their median wind."),
        _number("power_kw", "Their median power."),
        _number("spread_kw", "Its robust standard deviation."),
        _number("set_point_kw", "The highest set point."),
        _number("running_ratios", "The sum of its wind over the neighbours', while running."),
        _count("running_pairs", "Rows in that sum."),
        _number("idle_ratios", "The same while not running."),
        _count("idle_pairs", "Rows in that sum."),
    ],
    key=("turbine", "month", "bin_ms"),
    is_internal=True,
)

REFERENCES = Table(
    "operating_references",
    "One row for each turbine and month, with what its states are judged against.",
    [
        TURBINE,
        _MONTH_START,
        _number("start_ms", "From this wind it is expected to run."),
        _number("storm_ms", "From this wind a stop is the storm's doing."),
        _number("rated_kw", "The top of its curve."),
        _number("full_set_point_kw", "Its highest set point."),
        _number("neighbour_ratio", "Its wind over the neighbours' while it runs."),
        _number("stopped_ratio", "What its anemometer reads at a standstill, over that."),
        _numbers("curve_ms", "The winds of its power curve, in standard air."),
        _numbers("curve_kw", "The power at each."),
        _numbers("spreads_kw", "Its scatter; null where only this month shows such wind."),
    ],
    key=("turbine", "month"),
    is_internal=True,
)

REFERENCE_VERSIONS = Table(
    "reference_versions",
    "One row for each turbine and month, with fingerprints that tell what has to be made again.",
    [
        TURBINE,
        MONTH,
        Column("version", pl.String, "Of all turbines' valid values in that month."),
        Column("edition", pl.String, "Of its row of `operating_references`."),
    ],
    key=("turbine", "month"),
    is_internal=True,
)

STATE_SPANS = Table(
    "state_spans",
    "One row for each unbroken span of one state, within one day.",
    [
        TURBINE,
        Column("start_time", UTC_TIME, "Start of the span."),
        Column("end_time", UTC_TIME, "End of the span."),
        STATE,
        Column("is_watched", pl.Boolean, "Whether a stop in wind would have been seen as one."),
        _count("row_minutes", "The length of the SCADA rows behind it."),
        _number("minutes_lost_first", "How long a stop would explain its first row's shortfall."),
        _number("minutes_lost_last", "The same for its last row."),
    ],
    key=("turbine", "start_time"),
    is_partitioned=True,
    is_internal=True,
)
