"""The marts' columns. The SQL that fills them is in `dbt_project/models/marts/`."""

import polars as pl

from turbine_dag.schema import UTC_TIME, Column, Table
from turbine_dag.tables import CATEGORY, COMPONENT, MONTH, TURBINE


def _count(name: str, description: str) -> Column:
    return Column(name, pl.Int64, description, minimum=0)


def _amount(name: str, description: str, *, nullable: bool = False) -> Column:
    return Column(name, pl.Float64, description, nullable=nullable, minimum=0)


def _share(name: str, description: str, *, nullable: bool = False) -> Column:
    return Column(name, pl.Float64, description, nullable=nullable, minimum=0, maximum=1)


_UNMEASURED_HOURS = _amount(
    "unmeasured_hours", "Hours whose loss is unknown, for want of valid data or a power curve."
)
_LOST_KWH = _amount(
    "lost_kwh",
    "Energy lost against the turbine's power curve, leaving out the unmeasured hours. "
    "Null if no hour could be measured.",
    nullable=True,
)

POWER_CURVE = Table(
    "power_curve",
    "One row for each turbine and 0.5 m/s wind bin with half an hour or more of normal running.",
    [
        TURBINE,
        Column("wind_bin_ms", pl.Float64, "The centre of the bin, in air of 15 °C."),
        Column("wind_speed_ms", pl.Float64, "Mean wind speed in the bin."),
        Column("power_kw", pl.Float64, "Median power in the bin."),
        Column("power_p10_kw", pl.Float64, "Its 10th percentile."),
        Column("power_p90_kw", pl.Float64, "Its 90th percentile."),
        _count("rows", "The 10-minute intervals behind these figures."),
    ],
    key=("turbine", "wind_bin_ms"),
)

AVAILABILITY = Table(
    "availability",
    "One row for each turbine and month, with its time- and energy-based availability.",
    [
        TURBINE,
        MONTH,
        _amount("covered_hours", "Hours that SCADA or the alarm log accounts for."),
        _amount("unknown_hours", "The rest of the calendar month."),
        _amount("stopped_hours", "Hours in a stoppage of any category."),
        _amount("fault_hours", "Those stopped by a fault."),
        _amount("maintenance_hours", "Those stopped for maintenance, or with that work suspended."),
        _amount("external_hours", "Those stopped by the environment, the grid or a request."),
        _share("time_availability", "The share of covered hours not stopped.", nullable=True),
        _share(
            "technical_availability",
            "The same share, with external and standby hours left out of both sides.",
            nullable=True,
        ),
        _amount("produced_kwh", "Energy produced in the month's valid rows.", nullable=True),
        _amount("covered_produced_kwh", "The part produced in covered hours.", nullable=True),
        _LOST_KWH,
        _UNMEASURED_HOURS,
        _share(
            "energy_availability",
            "Covered production over itself plus the loss. "
            "Null if more than 2 % of covered hours are unmeasured.",
            nullable=True,
        ),
        _amount("standby_hours", "Stopped hours of the turbine's own routines, such as tests."),
        _amount("unexplained_hours", "Stopped hours in wind that no alarm accounts for."),
    ],
    key=("turbine", "month"),
)

LOST_ENERGY = Table(
    "lost_energy",
    "One row for each turbine, month, category and component that stopped or held down output.",
    [
        TURBINE,
        MONTH,
        CATEGORY,
        COMPONENT,
        _amount("stopped_hours", "Hours stopped."),
        _amount("reduced_hours", "Hours running curtailed or derated."),
        _UNMEASURED_HOURS,
        _LOST_KWH,
    ],
    key=("turbine", "month", "category", "component"),
)

STOP_CAUSES = Table(
    "stop_causes",
    "One row for each alarm that kept the farm's turbines stopped, the longest downtime first.",
    [
        Column("rank", pl.Int64, "1 has the most stopped hours.", minimum=1),
        Column("root_code", pl.String, "Code of the alarm taken as the cause."),
        Column("root_message", pl.String, "Its text when last seen.", nullable=True),
        CATEGORY,
        COMPONENT,
        _count("stops", "Stoppages in which it was the cause, for all or part of the time."),
        _count("turbines", "Turbines that it stopped."),
        _amount("hours", "The time that it accounts for."),
        _share("hours_share", "Its share of all stopped hours.", nullable=True),
        _share("cumulative_share", "The share of this and all higher ranks.", nullable=True),
        _LOST_KWH,
        _UNMEASURED_HOURS,
        Column("last_time", UTC_TIME, "When the latest one began."),
    ],
    key=("rank",),
)

COMPONENT_RELIABILITY = Table(
    "component_reliability",
    "One row for each component with a fault stoppage or a logbook entry, over the whole farm.",
    [
        COMPONENT,
        _count("fault_stops", "Stoppages whose first fault is one of this component."),
        _amount("downtime_hours", "Their time under faults and the maintenance that followed."),
        _amount("operating_hours", "Turbine-hours that the log covers, less all stoppages."),
        _amount("mtbf_hours", "Operating hours for each fault stoppage.", nullable=True),
        _amount("mttr_hours", "The mean of that time, in those that have ended.", nullable=True),
        _count("logged_failures", "Entries in the failure logbook, which MTBF and MTTR ignore."),
    ],
    key=("component",),
)

DATA_COVERAGE = Table(
    "data_coverage",
    "One row for each turbine and month, from its first to its last with SCADA data or a log.",
    [
        TURBINE,
        MONTH,
        _count("expected_rows", "10-minute intervals in the calendar month."),
        _count("rows", "SCADA rows."),
        _count("valid_rows", "Those that hold a valid measurement."),
        _count("complete_days", "Days that `daily_aggregates` counts as complete."),
        _count("flagged_values", "Values left out as sentinels, out of range or frozen."),
        _share("scada_share", "Valid rows over expected rows."),
        _amount("log_hours", "Hours that the alarm log covers."),
        _share("log_share", "Their share of the calendar month."),
    ],
    key=("turbine", "month"),
)

MARTS = (POWER_CURVE, AVAILABILITY, LOST_ENERGY, STOP_CAUSES, COMPONENT_RELIABILITY, DATA_COVERAGE)
