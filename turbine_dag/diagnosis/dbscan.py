"""DBSCAN (Ester et al. 1996) in the plane, for several parameters at once.

It gives scikit-learn's labels. That lists every pair of neighbours, which grows with the square
of a turbine's days, and the days are clustered anew on each run.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

_MOST_CELLS = 1_000_000


def dbscan_each(
    points: NDArray[np.float64], parameters: Sequence[tuple[float, int]]
) -> Iterator[NDArray[np.int64]]:
    """Each point's cluster, or -1, for each radius and least number of points."""
    most = min(max(min_points for _, min_points in parameters), len(points) + 1)
    distances, neighbours = KDTree(points).query(points, range(1, most + 1))
    none = len(points)
    for radius, min_points in parameters:
        is_core = distances[:, min(min_points, most) - 1] <= radius
        clusters = np.full(len(points), none)
        if is_core.any():
            clusters[is_core] = _chains(points.compress(is_core, axis=0), radius)
        # Any other point has so few neighbours that all are listed. It joins their first cluster.
        rest = np.flatnonzero(~is_core)
        around = clusters.take(neighbours[rest], mode="clip")
        clusters[rest] = around.min(axis=1, where=distances[rest] <= radius, initial=none)
        yield np.where(clusters == none, -1, clusters)


def _chains(points: NDArray[np.float64], radius: float) -> NDArray[np.int64]:
    """Numbers the groups that steps of up to `radius` connect, in the order of the points."""
    patches, is_near_another = _patches(points, radius)
    near = np.flatnonzero(is_near_another)
    links = patches[near][KDTree(points[near]).query_pairs(radius, output_type="ndarray")].T
    links = links[:, links[0] != links[1]]
    graph = coo_array((np.ones(links.shape[1], bool), tuple(links)), (patches.max() + 1,) * 2)
    count, group_of_patch = connected_components(graph, directed=False)
    groups, first = group_of_patch[patches], np.full(count, len(points))
    np.minimum.at(first, groups, np.arange(len(points)))
    return first.argsort().argsort()[groups]


def _patches(
    points: NDArray[np.float64], radius: float
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Each point's patch of touching grid cells, and whether another patch may be within reach.

    The cells are so small that points in touching ones are neighbours, and neighbours are at
    most three cells apart.
    """
    places = [(axis - axis.min()) * (8**0.5 / radius) for axis in points.T]
    if np.prod([axis.max() + 1 for axis in places]) > _MOST_CELLS:
        return np.arange(len(points)), np.ones(len(points), bool)
    cells = tuple(axis.astype(np.intp) for axis in places)
    is_held = np.zeros([axis.max() + 1 for axis in cells], bool)
    is_held[cells] = True
    patches, count = ndimage.label(is_held, np.ones((3, 3)))
    lowest = ndimage.minimum_filter(np.where(is_held, patches, count), 7)
    return patches[cells], (lowest != ndimage.maximum_filter(patches, 7))[cells]
