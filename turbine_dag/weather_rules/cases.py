"""Independent failures, and the control times that each is compared with."""

from datetime import timedelta

import polars as pl

from turbine_dag.errors import MissingDataError
from turbine_dag.events.spans import SPAN, is_within, number_bursts
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.modelling.incidents import INCIDENT, incident_starts
from turbine_dag.weather_rules.settings import WeatherRuleSettings
from turbine_dag.weather_rules.tables import SEASONS

_LOGBOOK_SLACK = timedelta(hours=1)


def failure_entries(
    failures: pl.DataFrame, stoppages: pl.DataFrame, settings: WeatherRuleSettings
) -> pl.DataFrame:
    """The logbook or the fault stoppages: turbine, time, component, downtime_hours and source."""
    source = settings.source
    if source == "auto":
        source = "logbook" if failures.height else "stoppages"
    faults = stoppages.filter(category="fault")
    if source == "logbook":
        entries = _with_downtime(failures, faults)
    else:
        entries = faults.rename({"start_time": "time", "hours": "downtime_hours"})
    if entries.is_empty():
        wanted = {
            "auto": "a failure logbook, or an alarm log with fault stoppages",
            "logbook": "a failure logbook, or another [weather_rules] source",
            "stoppages": "an alarm log with fault stoppages, or another [weather_rules] source",
        }
        raise MissingDataError(f"Weather rules need {wanted[settings.source]}.")
    return entries.select("turbine", "time", "component", "downtime_hours", source=pl.lit(source))


def independent_cases(
    entries: pl.DataFrame, settings: WeatherRuleSettings, timezone: str = "UTC"
) -> pl.DataFrame:
    """For each component, one numbered `case` for each incident: its first failure.

    A failure that recurs soon after its repair belongs to the same one.
    """
    hours = pl.col("downtime_hours")
    spans = entries.sort(entries.columns).with_columns(
        start_time="time", end_time=pl.col("time") + pl.duration(hours=hours.fill_null(0))
    )
    cases = []
    for rows in spans.partition_by("component"):
        incidents = (
            number_bursts(rows, timedelta(hours=settings.incident_hours))
            .group_by("burst")
            .agg(
                pl.col("turbine", "time", "component", "source").first(),
                entries=pl.len(),
                downtime_hours=pl.when(hours.count() > 0).then(hours.sum().round(6)),
            )
            .sort("time", "turbine")
        )
        storm = incident_starts(incidents["time"], timedelta(hours=settings.storm_hours))
        cases.append(
            incidents.with_columns(pl.col("entries").sum().over(storm)).filter(
                storm.is_first_distinct()
            )
        )
    local = pl.col("time").dt.convert_time_zone(timezone)
    is_day = local.dt.hour().is_between(*settings.day_shift_hours, closed="left")
    return (
        pl.concat(cases)
        .drop("burst")
        .sort("time", "turbine", "component")
        .with_row_index("case")
        .with_columns(
            season=(local.dt.month() % 12 // 3).replace_strict(dict(enumerate(SEASONS))),
            shift=pl.when(is_day).then(pl.lit("day")).otherwise(pl.lit("night")),
        )
    )


def with_control_times(
    cases: pl.DataFrame,
    entries: pl.DataFrame,
    stoppages: pl.DataFrame,
    coverage: pl.DataFrame,
    farm: FarmSettings,
) -> pl.DataFrame:
    """`case`, turbine, time and `is_control`: each failure, and its turbine at the same time of
    day on every second day of the same month.

    That is a time-stratified case-crossover design (Janes, Sheppard and Lumley 2005). A control
    must be a time at which the failure could have happened and been recorded: so not
    during a stoppage, nor one of `entries`, which lasts a day if nothing says how long.
    """
    time = pl.col("time")
    shifts = pl.DataFrame({"days": [days for days in range(-30, 31, 2) if days]})
    controls = (
        cases.join(shifts, how="cross")
        .with_columns(time=time + pl.duration(days="days"), month=time.dt.month())
        .filter(time.dt.month() == pl.col("month"))
        .sort("turbine", "time", "case")
    )
    lasted = pl.duration(seconds=pl.col("downtime_hours") * 3600).fill_null(INCIDENT)
    failed = entries.select("turbine", start_time=time - _LOGBOOK_SLACK, end_time=time + lasted)
    down = pl.concat([stoppages.select(SPAN), failed.filter(entries["source"] == "logbook")])
    could_fail = ~is_within(controls.select("turbine", "time"), down)
    if (cases["source"] == "stoppages").all():
        could_fail &= is_within(controls.select("turbine", "time"), coverage)
    if farm.training_end:
        could_fail &= controls["time"] < farm.training_end
    return pl.concat(
        frame.select("case", "turbine", "time", is_control=is_control)
        for frame, is_control in ((cases, False), (controls.filter(could_fail), True))
    )


def _with_downtime(failures: pl.DataFrame, faults: pl.DataFrame) -> pl.DataFrame:
    """Where the logbook gives no downtime, that of the fault stoppage at the time is taken."""
    return (
        failures.sort("turbine", "time")
        .join_asof(
            faults.select(
                "turbine", "end_time", "hours", time=pl.col("start_time") - _LOGBOOK_SLACK
            ).sort("turbine", "time"),
            on="time",
            by="turbine",
            check_sortedness=False,
        )
        .with_columns(
            pl.coalesce(
                "downtime_hours",
                pl.when(pl.col("time") <= pl.col("end_time") + _LOGBOOK_SLACK).then("hours"),
            )
        )
    )
