import numpy as np
import pytest
from scipy.spatial.distance import cdist

from stitcher.worlds import World


@pytest.mark.parametrize("count", [1, 31, 32, 33, 64, 65, 5000])
def test_a_large_clouds_distances_equal_brute_force(count, monkeypatch):
    monkeypatch.setattr("stitcher.worlds.world._LARGE_CLOUD", 0)
    rng, origin = np.random.default_rng(count), np.array([5e5, 5e6, 400])
    points = origin + np.round(rng.uniform(0, (40, 30, 1), (count, 3)))  # some are repeated
    places = np.vstack([points[:5], origin + rng.uniform(-30, 70, (300, 3))])
    found = World.from_points(points).distance(places)
    np.testing.assert_allclose(found, cdist(places, points).min(axis=1), rtol=1e-12)
