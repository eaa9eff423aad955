import numpy as np
import pytest
from numba import njit
from numpy.polynomial import polynomial as poly
from scipy.spatial import KDTree

from stitcher.planner.maps.updates import build_space
from stitcher.planner.proofs.clearance import piece_is_clear
from stitcher.planner.proofs.pieces import padded, read_piece
from stitcher.planner.proofs.spheres import march_is_clear, new_spheres

SIZE = np.array([6.0, 5.0, 3.0])


@pytest.fixture(scope="module")
def cloud():
    points = np.random.default_rng(0).uniform(-1, SIZE + 1, (150, 3))
    return build_space(points, np.zeros(3), SIZE, 0.3, 0.1), KDTree(points)


@njit
def verdicts(space, reused, fresh, rows, duration):
    piece = read_piece(rows)
    return (
        piece_is_clear(space, piece, duration, 0.0),
        march_is_clear(space, reused, 0, piece, duration),
        march_is_clear(space, fresh, 0, piece, duration),
    )


def test_field_and_sphere_checks_agree_with_brute_force(cloud):
    space, tree = cloud
    rng, spheres, outcomes = np.random.default_rng(3), new_spheres(1, 256), []
    for _ in range(1500):
        duration, terms = rng.uniform(0.05, 2), rng.integers(2, 9)
        piece = rng.normal(size=(3, terms)) * 0.5 / duration ** np.arange(terms)
        piece[:, 0] = rng.uniform(0, SIZE)
        path = poly.polyval(np.linspace(0, duration, 1500), piece.T).T
        room = min(tree.query(path)[0].min() - 0.3, path.min(), (SIZE - path).min())
        found = verdicts(space, spheres, new_spheres(1, 0), padded(piece), duration)
        if room < -1e-6 or room > 1e-3:
            assert found == (room > 0,) * 3
            outcomes.append(room > 0)
    assert 0.1 < np.mean(outcomes) < 0.9
    assert spheres.counts[0] > 10


@pytest.mark.parametrize(("offset", "clear"), [(1e-4, True), (-1e-5, False)])
def test_a_fast_graze_between_any_samples_is_decided(offset, clear):
    space = build_space(np.array([[3.017, 2.0, 1.5]]), np.zeros(3), SIZE, 0.3, 0.1)
    piece = padded(np.array([[0.5, 500.0], [2.3 + offset, 0], [1.5, 0]]))
    assert verdicts(space, new_spheres(1, 256), new_spheres(1, 0), piece, 0.01) == (clear,) * 3


def test_nan_is_never_clear(cloud):
    piece = padded(np.array([[1.0, np.nan], [1, 0], [1, 0]]))
    assert not any(verdicts(cloud[0], new_spheres(1, 8), new_spheres(1, 0), piece, 1.0))
