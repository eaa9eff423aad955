import pickle

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from stitcher.core import InputError
from stitcher.worlds import World, forest_world
from stitcher.worlds.geometry import cloud_tiles

UTM = np.array([512_345.678, 5_412_345.678, 321.0])


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def brute_force(mesh, origin, ways, reach):
    """Solve origin + t way = a + u (b - a) + v (c - a) for every ray and triangle."""
    ranges = np.full(len(ways), np.inf)
    for a, b, c in mesh.vertices[mesh.faces] - origin:
        with np.errstate(all="ignore"):
            slope = ways @ np.cross(b - a, c - a)
            t = a @ np.cross(b - a, c - a) / slope
            u, v = ways @ np.cross(c - a, a) / slope, ways @ np.cross(a, b - a) / slope
            hit = (u >= 0) & (v >= 0) & (u + v <= 1) & (t > 0) & (t <= reach)
        ranges[hit] = np.minimum(ranges[hit], t[hit])
    return ranges


@pytest.mark.parametrize("seed", range(8))
def test_triangles_of_all_sizes_against_brute_force(seed):
    rng, shift, count = np.random.default_rng(seed), UTM * (seed % 2), (1, 300)[seed > 0]
    sizes = 10 ** rng.uniform(-1.5, 0.3, (count, 1, 1)) if seed else 5
    corners = rng.uniform(-4, 4, (count, 1, 3)) + sizes * rng.normal(size=(count, 3, 3)) + shift
    world = World.from_mesh(corners.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3))
    hits = 0
    for rays, reach in ((1, 9.0), (40, 1e3), (3000, 3.0), (3000, 50.0)):
        origin, ways = shift + rng.uniform(-5, 5, 3), unit(rng.normal(size=(rays, 3)))
        expected = brute_force(world.mesh, origin, ways, reach)
        np.testing.assert_allclose(world.cast(origin, ways, reach), expected, rtol=1e-8)
        hits += np.isfinite(expected).sum()
    assert hits > 50


def test_a_forest_against_brute_force():
    world, rng = forest_world(1, size=(12, 12, 4)), np.random.default_rng(0)
    origin, ways = np.array([0.3, 0.2, 1.5]), unit(rng.normal(size=(2000, 3)))
    expected = brute_force(world.mesh, origin, ways, 40)
    np.testing.assert_allclose(world.cast(origin, ways, 40), expected, rtol=1e-8)


@pytest.mark.parametrize("shift", [np.zeros(3), UTM])
@pytest.mark.parametrize("shape", [trimesh.creation.box(), trimesh.creation.icosphere(3)])
def test_no_ray_escapes_through_a_corner_or_an_edge(shape, shift):
    vertices, rng = shape.vertices + shift, np.random.default_rng(0)
    world, (a, b) = World.from_mesh(vertices, shape.faces), vertices[shape.edges.T]
    for origin in shift + np.vstack([np.zeros(3), rng.uniform(-0.4, 0.4, (5, 3))]):
        share = rng.random((len(a), 1))
        aims = np.vstack([a - origin, share * (a - origin) + (1 - share) * (b - origin)])
        np.testing.assert_allclose(world.cast(origin, unit(aims), 9), np.linalg.norm(aims, axis=1))


def test_a_ray_in_the_plane_of_a_triangle_passes():
    world = World.from_mesh([[1, -1, 0], [1, 1, 0], [2, 0, 0]], [[0, 1, 2]])
    assert np.isinf(world.cast([0, 0, 0], np.eye(3), 9)).all()


def wall(kind, spacing, rng):
    """Points in the plane x = 0, 6 m square."""
    steps = np.arange(-3, 3.001, spacing)
    flat = np.stack(np.meshgrid(steps, steps[:: 3 if kind == "rows" else 1]), -1).reshape(-1, 2)
    if kind == "jittered":
        flat += rng.uniform(-0.5, 0.5, flat.shape) * spacing
    if kind == "random":
        flat = rng.uniform(-3, 3, flat.shape)
    if kind == "repeated":
        flat = flat.repeat(40, axis=0)
    return np.column_stack([np.zeros(len(flat)), flat])


KINDS = ["grid", "jittered", "random", "rows", "repeated"]


@pytest.mark.parametrize("spacing", [0.05, 0.25])
@pytest.mark.parametrize("kind", KINDS)
def test_a_wall_of_points_stops_every_ray_at_its_plane(kind, spacing):
    rng = np.random.default_rng(1)
    turn = Rotation.random(rng=rng) if spacing < 0.1 else Rotation.identity()
    points = wall(kind, spacing, rng)
    world = World.from_points(turn.apply(points) + UTM)
    for origin in ([0.25, 0, 0], [-0.05, 1, 0.3], [3, 1, 1], [-30, 2, 5], [0.5, 20, 3]):
        aims = np.vstack([rng.uniform(-2, 2, (5000, 3)) * [0, 1, 1], points[::41] / 2]) - origin
        ranges = world.cast(turn.apply(origin) + UTM, turn.apply(unit(aims)), 50)
        off_plane = np.abs(origin[0] + ranges * unit(aims)[:, 0])
        assert off_plane.max() <= 0.0151  # a bead
        assert np.median(off_plane) < 1e-6 or abs(origin[0]) < abs(origin[1])
        away = turn.apply(unit(aims) * [-1, 1, 1])
        assert np.isinf(world.cast(turn.apply(origin) + UTM, away, 50)).all()


@pytest.mark.parametrize("spacing", [0.05, 0.1])
@pytest.mark.parametrize("kind", KINDS[:3])
@pytest.mark.parametrize("layers", [1, 3])
def test_a_door_of_70_cm_stays_open(kind, spacing, layers):
    rng = np.random.default_rng(2)
    points = np.vstack(
        [wall(kind, spacing, rng) + np.array([k * spacing, 0.05, 0]) for k in range(layers)]
    )
    points = points[(np.abs(points[:, 1]) > 0.3499) | (np.abs(points[:, 2]) > 1)]
    turn = Rotation.from_euler("z", 0.5)
    world = World.from_points(turn.apply(points))
    for origin in ([-2, 0, 0], [-1, 1.5, 0.5], [0, 0, 0], [-0.25, 0.5, 0]):
        ways = unit(rng.uniform(-1, 1, (8000, 3)) - origin)
        ranges = world.cast(turn.apply(origin), turn.apply(ways), 20)
        hits = (origin + ways * ranges[:, None])[np.isfinite(ranges)]
        assert 0.33 < np.abs(hits[np.abs(hits[:, 2]) < 0.5, 1]).min() < 0.4


def test_a_room_of_points_holds_every_ray_even_at_its_corners():
    rng, half = np.random.default_rng(3), np.array([2, 1.5, 1])
    points = trimesh.sample.sample_surface(trimesh.creation.box(2 * half), 8000, seed=3)[0]
    world = World.from_points(points + rng.normal(0, 0.005, points.shape))
    for origin in rng.uniform(-1, 1, (4, 3)) * (half - 0.25):
        ways = unit(rng.normal(size=(10_000, 3)))
        hits = origin + ways * world.cast(origin, ways, 9)[:, None]
        off_wall = (half - np.abs(hits)).min(axis=1)
        assert off_wall.min() > -0.03 and off_wall.max() < 0.15 and np.median(off_wall) < 0.01


def test_a_cloud_against_brute_force():
    """No hit comes before the first of all triangles among the points, nor after a small one."""
    rng = np.random.default_rng(4)
    points = rng.uniform(-0.5, 0.5, (14, 3))
    faces = np.array([(a, b, c) for a in range(14) for b in range(a) for c in range(b)])
    sides = np.linalg.norm(points[faces] - points[np.roll(faces, 1, axis=1)], axis=2).max(axis=1)
    world, origin = World.from_points(points), np.array([3.0, 1, 0.5])
    ways = unit(rng.uniform(-0.7, 0.7, (3000, 3)) - origin)
    every, small = (
        brute_force(World.from_mesh(points, some).mesh, origin, ways, 9)
        for some in (faces, faces[sides < 0.6])
    )
    on_bead = np.linalg.norm(np.cross(ways[:, None], points - origin), axis=2).min(axis=1) < 0.015
    ranges = world.cast(origin, ways, 9)
    assert (ranges >= every - 1e-9)[~on_bead].all()
    assert np.isfinite(small).sum() > 300
    assert np.isfinite(ranges[np.isfinite(small) | on_bead]).all()


@pytest.mark.parametrize("count", [1, 2, 50])
def test_points_in_a_line_are_seen_where_they_are(count):
    points = np.array([4.0, 0, 0]) + np.arange(count)[:, None] * [0, 0.1, 0.1]
    world = World.from_points(points)
    ranges = world.cast([0, 0, 0], unit(points), 20)
    np.testing.assert_allclose(ranges, np.linalg.norm(points, axis=1))
    assert np.isinf(world.cast([0, 0, 0], unit(points + np.array([0, 0.1, -0.1])), 20)).all()


def test_tiles_leave_no_seam_and_join_only_what_is_in_reach(monkeypatch):
    monkeypatch.setattr(cloud_tiles, "_POINTS", 1000)
    rng, steps = np.random.default_rng(5), np.arange(-40, 40, 0.4)
    floor = np.stack(np.meshgrid(steps, steps, [0.0]), -1).reshape(-1, 3)
    tiles = cloud_tiles.CloudTiles(floor + UTM)
    for origin in ([-8, -8, 2], [20, 7, 1], [-8, -8, 2], [500, 0, 1]):
        ways = unit(rng.normal(size=(5000, 3)))
        depth = np.where(ways[:, 2] < 0, -origin[2] / ways[:, 2], np.inf)
        ranges = tiles.cast(UTM + origin, ways, 15)
        assert np.isinf(ranges[(depth > 15.5) | (origin[0] > 40)]).all()
        near = (depth < 15) & (origin[0] < 40)
        assert np.abs(origin[2] + ranges[near] * ways[near, 2]).max(initial=0) <= 0.0151
        assert len(tiles._scenes) < 16


def test_nothing_to_hit_and_bad_arguments():
    empty, world = World.from_points([], [[0, 0, 0], [1, 1, 1]]), World.from_points([[2, 0, 0]])
    assert np.isinf(empty.cast([0, 0, 0], np.eye(3), 5)).all()
    assert world.cast([0, 0, 0], np.empty((0, 3)), 5).shape == (0,)
    assert np.isinf(world.cast([0, 0, 0], np.eye(3), 1.9)).all()
    assert pickle.loads(pickle.dumps(world)).cast([0, 0, 0], np.eye(3), 5)[0] == pytest.approx(2)
    for ways in ([[0, 0, 0]], [[2, 0, 0]], [[np.nan, 0, 1]], [1, 0, 0]):
        with pytest.raises(InputError, match="directions"):
            world.cast([0, 0, 0], ways, 5)
