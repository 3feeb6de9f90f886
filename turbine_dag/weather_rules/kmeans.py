"""k-means with k chosen by a vote of cluster indices, in the manner of NbClust."""

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import KMeans
from sklearn.metrics import calinski_harabasz_score, davies_bouldin_score, silhouette_score
from threadpoolctl import threadpool_limits

from turbine_dag.weather_rules.tables import KMEANS_POINTS


def voted_centroids(points: NDArray[np.float64], max_clusters: int) -> NDArray[np.float64]:
    """The centroids of the winning k, the lowest first, from at most 1,000 evenly spread rows.

    Silhouette, Calinski–Harabasz, Davies–Bouldin and the elbow each rank every k, and the best sum
    of ranks wins. Weather has no true clusters, and on it a vote for favourites alone jumps
    between the smallest and the largest k when one failure is added.
    """
    points = points[np.lexsort([*points.T, points.mean(axis=1)])]
    taken = min(len(points), KMEANS_POINTS)
    points = points[((np.arange(taken) + 0.5) * len(points) / taken).astype(int)]
    largest = min(max_clusters, len(np.unique(points.round(3), axis=0)), len(points) // 3)
    if largest < 2:
        return points.mean(axis=0, keepdims=True)
    with threadpool_limits(1):  # Threads change the order of the sums, and so the result.
        fits = [KMeans(k, n_init=3, random_state=0).fit(points) for k in range(2, largest + 1)]
        merits = [
            [sign * index(points, fit.labels_) for fit in fits]
            for index, sign in (
                (silhouette_score, 1),
                (calinski_harabasz_score, 1),
                (davies_bouldin_score, -1),
            )
        ]
    inertia = np.array([points.var(axis=0).sum() * len(points), *(fit.inertia_ for fit in fits)])
    below_chord = np.linspace(inertia[0], inertia[-1], len(inertia)) - inertia
    ranks = np.argsort(np.argsort([*merits, below_chord[1:]], axis=1, kind="stable"), axis=1)
    centroids = fits[int(ranks.sum(axis=0).argmax())].cluster_centers_
    return centroids[np.argsort(centroids.mean(axis=1))]
