import numpy as np
import pytest
from numba import njit
from numpy.polynomial import polynomial as poly
from scipy.spatial import KDTree

from stitcher.planner.maps.field_builder import build_field
from stitcher.planner.maps.space import build_space, distance_bound, nearest
from stitcher.planner.proofs.clearance import piece_is_clear
from stitcher.planner.proofs.pieces import padded, read_piece
from stitcher.planner.proofs.spheres import march_is_clear, new_spheres

SIZE = np.array([6.0, 5.0, 3.0])


@pytest.fixture(scope="module")
def cloud():
    points = np.random.default_rng(0).uniform(-1, SIZE + 1, (150, 3))
    return build_space(points, np.zeros(3), SIZE, 0.3, 0.1), KDTree(points)


@pytest.mark.parametrize(("step", "reach"), [(0.1, 0.5), (0.4, 1.9), (0.05, 1.0)])
def test_field_is_exact_at_nodes_up_to_rounding_down(cloud, step, reach):
    field = build_field(cloud[1].data, SIZE, step, reach)
    nodes = step * np.indices(field.shape).reshape(3, -1).T
    truth = np.minimum(cloud[1].query(nodes, distance_upper_bound=reach)[0], reach) ** 2
    shortfall = (truth - field.unit * field.grid.reshape(-1)) / field.unit
    assert shortfall.min() > -1e-6
    assert shortfall.max() < 3


def test_bound_is_below_the_distance_and_close_to_it(cloud):
    space, tree = cloud
    probes = np.random.default_rng(1).uniform(0, SIZE, (3000, 3))
    bound = np.sqrt(np.maximum([distance_bound(space, p) for p in probes], 0))
    truth = tree.query(probes)[0]
    assert (bound <= truth + 1e-9).all()
    assert np.median((truth - bound)[truth < 0.35]) < 1e-3


def test_nearest_agrees_with_a_kd_tree(cloud):
    space, tree = cloud
    for p in np.random.default_rng(2).uniform(0, SIZE, (200, 3)):
        assert np.sqrt(nearest(space, p, 0.8)[0]) == pytest.approx(min(tree.query(p)[0], 0.8))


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
