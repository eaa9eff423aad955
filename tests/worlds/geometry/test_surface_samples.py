"""Mesh sampling and mesh distance, against brute force."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from stitcher.core import InputError, StitcherWarning
from stitcher.worlds import World
from stitcher.worlds.geometry import surface_samples


def brute_distance(triangles, positions):
    """Take the best of the least-squares points on each triangle's plane, edges and corners."""
    best = np.full(len(positions), np.inf)
    for triangle in triangles:
        for subset in ([0], [1], [2], [0, 1], [1, 2], [0, 2], [0, 1, 2]):
            origin, basis = triangle[subset[0]], triangle[subset[1:]] - triangle[subset[0]]
            weights = (positions - origin) @ np.linalg.pinv(basis)
            inside = (weights >= 0).all(axis=1) & (weights.sum(axis=1) <= 1)
            distance = np.linalg.norm(positions - origin - weights @ basis, axis=1)
            best[inside] = np.minimum(best, distance)[inside]
    return best


def awkward_triangles(rng, count):
    """Return needles, caps, specks and plain triangles, turned every way."""
    flat = np.zeros((count, 3, 3))
    flat[:, 1, 0] = 10 ** rng.uniform(-1.5, 1, count)
    flat[:, 2, 0] = flat[:, 1, 0] * rng.uniform(-1, 2, count)
    flat[:, 2, 1] = 10 ** rng.uniform(-1.5, 0.5, count)
    flat[::7, 2, 1] = 1e-5
    flat[::11, 2, 1] = 0
    turned = flat @ np.linalg.qr(rng.normal(size=(count, 3, 3))).Q
    return turned + rng.uniform(-3, 3, (count, 1, 3))


def world_of(triangles):
    vertices = np.reshape(triangles, (-1, 3))
    return World.from_mesh(vertices, np.arange(len(vertices)).reshape(-1, 3))


def test_samples_lie_on_the_triangle_and_leave_no_wider_gap():
    rng, widest = np.random.default_rng(0), 0.0
    for triangle in awkward_triangles(rng, 200):
        world = world_of(triangle)
        assert brute_distance([triangle], world.points).max() < 1e-8
        places = rng.dirichlet([0.6] * 3, 3000) @ triangle
        widest = max(widest, KDTree(world.points).query(places)[0].max())
    assert 0.9 * world.gap < widest <= world.gap


@pytest.mark.parametrize("clearance", [0.02, 0.3, 1.0])
def test_keeping_the_point_clearance_keeps_the_clearance(clearance):
    rng = np.random.default_rng(1)
    for triangle in awkward_triangles(rng, 60):
        world = world_of(triangle)
        positions = rng.dirichlet([0.3] * 3, 3000) @ triangle + rng.normal(0, clearance, (3000, 3))
        too_close = positions[brute_distance([triangle], positions) < clearance]
        assert KDTree(world.points).query(too_close)[0].max() < world.point_clearance(clearance)


def test_a_door_barely_wider_than_twice_the_clearance_stays_open():
    jamb = np.array([[[0.31, 0, 0], [4, 0, 0], [0.31, 0, 3]], [[4, 0, 0], [4, 0, 3], [0.31, 0, 3]]])
    world = world_of([jamb, jamb * [-1, 1, 1]])
    middle = np.linspace([0, -1, 1.5], [0, 1, 1.5], 201)
    assert KDTree(world.points).query(middle)[0].min() > world.point_clearance(0.3)


@pytest.mark.parametrize("count", [1, 2, 5, 37, 300])
def test_distance_equals_brute_force(count):
    rng = np.random.default_rng(count)
    triangles = awkward_triangles(rng, count)
    near = triangles.mean(axis=1) + rng.normal(0, 0.01, (count, 3))
    positions = np.concatenate([rng.normal(0, 4, (500, 3)), near, triangles[:, 0]])
    expected = brute_distance(triangles, positions)
    np.testing.assert_allclose(world_of(triangles).distance(positions), expected, atol=1e-8)
    utm = np.array([5e5, 4.9e6, 100])
    far = world_of(triangles + utm)
    np.testing.assert_allclose(far.distance(positions + utm), expected, atol=1e-7)
    assert far.distance(far.points).max() < 1e-7


def test_a_large_mesh_is_sampled_more_coarsely_and_then_refused(monkeypatch):
    monkeypatch.setattr(surface_samples, "MAX_SAMPLES", 4000)
    triangle = np.array([[0, 0, 0], [10, 0, 0], [0, 10, 0]])
    with pytest.warns(StitcherWarning, match="within 0.1 m"):
        world = world_of(triangle)
    assert len(world.points) <= 4000
    assert world.point_clearance(0.3) == pytest.approx(0.1**0.5)
    with pytest.raises(InputError, match=r"10,000 × 10,000 × 0 m.*unit"):
        world_of(triangle * 1000)
