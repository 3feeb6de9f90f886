"""One DBSCAN stage: a turbine's days by load and temperature, and which clusters run hot."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from turbine_dag.diagnosis.dbscan import dbscan_each
from turbine_dag.diagnosis.settings import DiagnosisSettings

Floats = NDArray[np.float64]

_RADIUS_SHARES = (1, 0.8, 0.6, 0.45, 0.3)
_FEWEST_POINTS = 3
_MAIN_SHARE = 0.25
"""A smaller cluster cannot stand for normal running: it may be a few cold starts."""
_SIGMAS = 3


@dataclass(frozen=True)
class Stage:
    """The arrays have one value for each day given."""

    radius: float
    min_points: int
    clusters: NDArray[np.int64]
    """Negative for a day in no cluster."""
    in_hot_cluster: NDArray[np.bool_]
    is_hot: NDArray[np.bool_]
    """Adds, if any cluster is hot, the days in no cluster that meet the same rule."""
    excess_c: Floats


def find_hot_clusters(
    load: Floats,
    temperature: Floats,
    ambient: Floats,
    start: tuple[float, int],
    settings: DiagnosisSettings,
) -> Stage:
    """Search DBSCAN's parameters, from `start` downward, for the most days in hot clusters.

    The physical rule: a cluster is hot if its median day is `min_excess_c`, and three of the main
    cluster's σ, warmer than the main cluster at the same load and air temperature. The main
    cluster is the coolest of those that hold a quarter of the days.
    """
    points = np.column_stack([_standard(load), _standard(temperature)])
    x = points[:, 0]
    terms = np.column_stack([np.ones(len(x)), x, x**2, x**3, _standard(ambient)])
    candidates = [
        (round(start[0] * share, 6), min_points)
        for min_points in dict.fromkeys([start[1], min(start[1], _FEWEST_POINTS)])
        for share in _RADIUS_SHARES
    ]
    if not _has_room_for_two_states(terms, temperature, settings):
        candidates = candidates[:1]
    stages = (
        Stage(radius, min_points, clusters, *_judge(clusters, terms, temperature, settings))
        for (radius, min_points), clusters in zip(
            candidates, dbscan_each(points, candidates), strict=True
        )
    )
    return max(stages, key=lambda stage: stage.in_hot_cluster.sum())


def _judge(
    clusters: NDArray[np.int64], terms: Floats, temperature: Floats, settings: DiagnosisSettings
) -> tuple[NDArray[np.bool_], NDArray[np.bool_], Floats]:
    is_hot = np.zeros(len(clusters), dtype=bool)
    members = [clusters == cluster for cluster in range(clusters.max() + 1)]
    large = [member for member in members if member.mean() >= _MAIN_SHARE]
    if not large or len(members) < 2:
        return is_hot, is_hot, np.full(len(clusters), np.nan)
    overall = _excess(terms, temperature, clusters >= 0)
    main = min(large, key=lambda member: float(np.median(overall[member])))
    excess = _excess(terms, temperature, main)
    limit = max(settings.min_excess_c, _SIGMAS * float(excess[main].std()))
    load = terms[:, 1]
    is_comparable = (load >= load[main].min()) & (load <= load[main].max())
    for member in members:
        compared = excess[member & is_comparable]
        if 2 * len(compared) >= member.sum() and np.median(compared) >= limit:
            is_hot |= member
    is_hot_stray = (clusters < 0) & is_comparable & (excess >= limit) & is_hot.any()
    return is_hot, is_hot | is_hot_stray, excess


def _has_room_for_two_states(
    terms: Floats, temperature: Floats, settings: DiagnosisSettings
) -> bool:
    """Most turbines have no days far above their cooler half, which spares them the search."""
    excess = _excess(terms, temperature, np.ones(len(terms), dtype=bool))
    for _ in range(3):
        excess = _excess(terms, temperature, excess <= np.median(excess))
    return bool(2 * (excess >= settings.min_excess_c).sum() >= settings.min_abnormal_days)


def _excess(terms: Floats, temperature: Floats, reference: NDArray[np.bool_]) -> Floats:
    return temperature - terms @ np.linalg.lstsq(terms[reference], temperature[reference])[0]


def _standard(values: Floats) -> Floats:
    return (values - values.mean()) / max(float(values.std()), 1e-6)
