import numpy as np
import pytest
from sklearn.cluster import dbscan

from turbine_dag.diagnosis.dbscan import dbscan_each

PARAMETERS = [(0.5, 5), (0.2, 7), (0.09, 3), (0.09, 1), (1e-4, 2), (9, 3), (9, 999)]


@pytest.mark.parametrize(("size", "decimals"), [(1, 9), (20, 9), (600, 9), (600, 1)])
def test_the_labels_are_scikit_learns(size, decimals):
    random = np.random.default_rng(size)
    points = random.normal(size=(size, 2)) * [1, 0.2] + random.choice([0, 1.2], (size, 1))
    points = points.round(decimals) * 1.01  # Coarse values repeat, but lie on no radius.
    for (radius, least), found in zip(PARAMETERS, dbscan_each(points, PARAMETERS), strict=True):
        assert found.tolist() == dbscan(points, radius, min_samples=least)[1].tolist()
