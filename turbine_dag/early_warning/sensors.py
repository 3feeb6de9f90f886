"""The `sensor_problems` table: sensors that are broken, have stepped, or drift."""

import polars as pl

from turbine_dag.early_warning.courses import course_of
from turbine_dag.early_warning.episodes import find_episodes
from turbine_dag.early_warning.tables import SENSOR_PROBLEMS
from turbine_dag.normal_behaviour.sensors import MIN_BAD_DAYS
from turbine_dag.normal_behaviour.watched import SENSOR, end_of
from turbine_dag.signals import signal
from turbine_dag.wording import day

_SYMPTOMS = {
    "no_reading": "has given empty, frozen or impossible values",
    "implausible": "has been too far from expected to be real",
    "unresponsive": "has not followed the load",
    "erratic": "has jumped about",
    "unlike_neighbours": "has disagreed with the other turbines",
}


def telling_days(faults: pl.DataFrame) -> pl.DataFrame:
    """Of one signal's days, the bad ones and the first of each run of good ones."""
    is_bad = pl.col("fault").is_not_null()
    return faults.filter(is_bad | is_bad.shift(fill_value=True).over("turbine"))


def broken_sensors(faults: pl.DataFrame) -> pl.DataFrame:
    """From `sensor_faults`. A sensor that never worked has no problem."""
    is_bad, when = pl.col("fault").is_not_null(), pl.col("date")
    problems = (
        faults.with_columns(
            good_days=(~is_bad).cum_sum().over(SENSOR), next_day=when.shift(-1).over(SENSOR)
        )
        .filter(is_bad, pl.col("good_days") > 0)
        .group_by(*SENSOR, "good_days")
        .agg(
            pl.col("fault").last(),
            since=when.first(),
            raised_at=end_of(when.get(MIN_BAD_DAYS - 1, null_on_oob=True)),
            cleared_at=end_of(pl.col("next_day").last()),
        )
        .drop_nulls("raised_at")
    )
    return _named(
        problems,
        [
            f"The {signal(name).label} sensor {_SYMPTOMS[fault]} since {day(since)}."
            for name, fault, since in problems["signal", "fault", "since"].rows()
        ],
    )


def straying_sensors(judged: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    """From the `comparisons` of directions and anemometers, with their budget."""
    episodes = find_episodes(judged, repairs)
    courses = [course_of(judged, e, not e["cleared_at"]) for e in episodes.iter_rows(named=True)]
    reasons = [
        f"The {signal(name).label} stepped by {size:+.0f}° against the other turbines on "
        f"{day(since)}. Check its north setting, and whether the encoder or vane was reset."
        if view == "direction_step"
        else f"The anemometer has read {abs(size):.0f} % {'high' if size > 0 else 'low'} against "
        f"the other turbines since {day(since)}, and the power curve has moved to match. "
        "Check it, and its mounting, before trusting this turbine's power curve."
        for name, view, size, since in ((c.signal, c.view, c.excess, c.since) for c in courses)
    ]
    since = pl.Series([course.since for course in courses], dtype=pl.Date)
    return _named(episodes.with_columns(fault="view", since=since), reasons)


def _named(problems: pl.DataFrame, reasons: list[str]) -> pl.DataFrame:
    raised = pl.col("raised_at").dt.strftime("%Y%m%d")
    return SENSOR_PROBLEMS.conform(
        problems.with_columns(
            alert_id=pl.concat_str(*SENSOR, raised, separator="-"),
            reason=pl.Series(reasons, dtype=pl.String),
        )
    )
