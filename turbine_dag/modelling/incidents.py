"""The unit of evidence. Turbines stop together, so their stops are not counted one by one."""

from datetime import timedelta

import numpy as np
import polars as pl

INCIDENT = timedelta(hours=24)


def incident_starts(times: pl.Series, within: timedelta = INCIDENT) -> pl.Series:
    """For each time, in any order, when its incident began. Null stays null.

    An incident is whatever begins, on any turbine, `within` so long of its first event. It does
    not chain on from the later ones, which would join all of a large farm's events into one.
    """
    distinct = times.drop_nulls().unique().sort()
    if distinct.is_empty():
        return times
    beyond = distinct.search_sorted(distinct + within, side="right").to_numpy()
    first, place = np.empty(len(distinct), np.int64), 0
    while place < len(distinct):
        first[place : beyond[place]], place = place, beyond[place]
    return times.replace(distinct, distinct.gather(first))


def count_incidents(times: pl.Series) -> int:
    return incident_starts(times).drop_nulls().n_unique()
