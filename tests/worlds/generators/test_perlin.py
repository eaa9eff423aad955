import itertools

import numpy as np
import pytest

from stitcher.core import InputError
from stitcher.worlds import load_world, perlin_world

SMALL = (12, 10, 4)


def volume(world):
    """By the divergence theorem, about a point of the floor, which then adds nothing."""
    return np.linalg.det(world.mesh.vertices[world.mesh.faces]).sum() / 6


def test_the_default_world():
    world = load_world("perlin:-3")
    assert world.name == "perlin:-3"
    assert world.bounds.tolist() == [[-25, -25, 0], [25, 25, 5]]
    assert volume(world) / (50 * 50 * 5) == pytest.approx(0.3, abs=0.01)
    assert world.point_clearance(0.3) < 0.31
    np.testing.assert_array_equal(world.points, perlin_world(-3).points)


def test_every_seed_has_its_own_repeatable_world():
    seeds = [0, 1, -1, 256, 1024, 10**6, 2**32, 2**64, -(2**64), 10**5000, 10**5000 + 1]
    probes = np.random.default_rng(0).uniform([-6, -5, 1], [6, 5, 4], (200, 3))
    prints = [perlin_world(seed, size=SMALL).distance(probes) for seed in seeds]
    for first, second in itertools.combinations(prints, 2):
        assert np.abs(first - second).mean() > 0.1
    np.testing.assert_array_equal(perlin_world(np.int8(-1), size=SMALL).distance(probes), prints[2])


@pytest.mark.parametrize("fill", [0, 0.05, 0.3, 0.6, 0.95])
@pytest.mark.parametrize("seed", range(3))
def test_obstacles_are_closed_and_fill_their_share_of_the_box(seed, fill):
    world = perlin_world(seed, size=SMALL, fill=fill, feature_size=3)
    vertices, faces = world.mesh.vertices, world.mesh.faces
    assert volume(world) / np.prod(SMALL) == pytest.approx(fill, abs=0.015)
    assert (vertices >= world.bounds[0]).all() and (vertices <= world.bounds[1]).all()

    edges = np.column_stack([faces.ravel(), np.roll(faces, 1, axis=1).ravel()])
    directed = set(map(tuple, edges.tolist()))
    open_edges = [edge for edge in directed if edge[::-1] not in directed]
    assert (vertices[open_edges][..., 2] == 0).all()
    floor = np.random.default_rng(0).uniform([-6, -5, 0], [6, 5, 0], (200, 3))
    assert world.distance(floor).max() < 1e-12


def test_feature_size_scales_the_obstacles():
    small = perlin_world(5, size=SMALL, feature_size=3)
    large = perlin_world(5, size=np.multiply(SMALL, 2), feature_size=6)
    np.testing.assert_allclose(large.mesh.vertices, 2 * small.mesh.vertices)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seed": 1.5}, "whole number"),
        ({"fill": 30}, "at most 0.95"),
        ({"fill": np.nan}, "finite"),
        ({"size": (50, 50)}, "3 numbers"),
        ({"size": (50, 50, 0)}, "at least"),
        ({"feature_size": 0}, "at least"),
        ({"size": (5000, 5000, 50)}, "smaller size"),
        ({"size": (5000, 5000, 5), "feature_size": 500}, "make it smaller"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        perlin_world(**settings)
