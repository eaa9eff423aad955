import math
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from stitcher.core import InputError, Lidar
from stitcher.core.lidar import PRESETS
from stitcher.sim.sensors.scanner import Scanner, ray_directions, sensor_pose
from stitcher.worlds import World

HALF, HERE = np.array([2.0, 2.5, 1.5]), np.array([0.3, -0.2, 0.1])
LIDARS = {
    **PRESETS,
    "wedge": Lidar(rays=3000, elevation=(-0.1, 0.2), azimuth=(-1, 2)),
    "fan": Lidar(rays=800, beams=40, elevation=(0.1, 0.5), azimuth=(-1, 0.5)),
    "askew": Lidar(rays=2400, beams=40, pinhole=True, elevation=(0.1, 0.6), azimuth=(-0.2, 0.9)),
}


@pytest.fixture(scope="module")
def room():
    box = trimesh.creation.box(2 * HALF)
    return World.from_mesh(box.vertices, box.faces)


def scanner(room, lidar, seed=0):
    return partial(Scanner(lidar).scan, room, rng=np.random.default_rng(seed))


def to_walls(ways):
    with np.errstate(divide="ignore"):
        return ((HALF - np.sign(ways) * HERE) / np.abs(ways)).min(axis=1)


def in_view(lidar, rng, count=20_000):
    """Random directions, of which some lie on each edge of the field of view."""
    up, around = (
        low + (high - low) * rng.uniform(-0.02, 1.02, count).clip(0, 1)
        for low, high in (lidar.elevation, lidar.azimuth)
    )
    return np.column_stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])


@pytest.mark.parametrize("name", LIDARS)
def test_every_scan_covers_the_field_of_view_at_the_gap(name):
    lidar = LIDARS[name]
    probes = in_view(lidar, np.random.default_rng(0))
    for scan in (0, 1, 2, 35, 10**6) if lidar.beams is None else (0,):
        rays = ray_directions(lidar, scan)
        assert rays.shape == (lidar.rays, 3)
        np.testing.assert_allclose(np.linalg.norm(rays, axis=1), 1, atol=1e-12)
        holes = KDTree(rays).query(probes)[0] / lidar.gap
        # The middle of a square of rays is 0.71 gaps from them. A lattice's rim is ragged.
        assert 0.4 < np.percentile(holes, 95) < 0.75
        assert holes.max() < (1.5 if lidar.beams is None else 0.71)


@pytest.mark.parametrize("name", [name for name in LIDARS if not LIDARS[name].pinhole])
def test_no_ray_leaves_the_field_of_view(name):
    lidar = LIDARS[name]
    x, y, z = ray_directions(lidar, 7).T
    for angles, (low, high) in ((np.arcsin(z), lidar.elevation), (np.arctan2(y, x), lidar.azimuth)):
        assert low - 1e-6 <= angles.min() <= angles.max() <= high + 1e-6


def test_the_camera_is_87_by_58_degrees_with_square_pixels():
    x, y, z = ray_directions(Lidar.preset("camera"), 0).reshape(120, 212, 3).T
    np.testing.assert_allclose(
        np.degrees(np.arctan([np.max(y / x), np.max(z / x)])), [43.5, 29], 0.01
    )
    np.testing.assert_allclose(np.diff(y / x, axis=0), np.diff(z / x, axis=1).mean(), rtol=0.05)


def test_the_mid360_fills_in_and_a_spinning_sensor_repeats(room):
    lidar = Lidar.preset("mid360", noise=0)
    sensor, probes = scanner(room, lidar), in_view(lidar, np.random.default_rng(0))
    hits = np.vstack([sensor(HERE, np.eye(3)) for _ in range(10)])
    holes = KDTree(hits / np.linalg.norm(hits, axis=1, keepdims=True)).query(probes)[0]
    assert len(hits) == 200_000
    assert np.percentile(holes, 95) < 0.8 * lidar.gap / math.sqrt(10)
    sensor = scanner(room, Lidar.preset("spin32", noise=0))
    np.testing.assert_array_equal(sensor(HERE, np.eye(3)), sensor(HERE, np.eye(3)))


@pytest.mark.parametrize("name", PRESETS)
def test_hits_are_in_the_sensors_frame(room, name):
    lidar, turn = Lidar.preset(name, noise=0), Rotation.from_rotvec([0.3, -0.5, 1.1])
    rays = ray_directions(lidar, 0)
    hits = scanner(room, lidar)(HERE, turn.as_matrix())
    np.testing.assert_allclose(hits, rays * to_walls(turn.apply(rays))[:, None], atol=1e-9)


def test_least_range_and_reach(room):
    lidar = Lidar(least_range=1.8, reach=2.5)
    true = to_walls(ray_directions(lidar, 0))
    ranges = np.linalg.norm(scanner(room, lidar)(HERE, np.eye(3)), axis=1)
    np.testing.assert_allclose(ranges, true[(true >= 1.8) & (true <= 2.5)])


def test_noise_and_dropouts_follow_the_settings_and_the_seed(room):
    lidar = Lidar(noise=0.03, dropouts=0.2)
    hits, again, other = (scanner(room, lidar, seed)(HERE, np.eye(3)) for seed in (1, 1, 2))
    ranges = np.linalg.norm(hits, axis=1)
    errors = ranges - to_walls(hits / ranges[:, None])
    assert len(hits) == pytest.approx(16_000, abs=250)
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.03), abs=1e-3)
    assert np.array_equal(hits, again) and not np.array_equal(hits, other)


@pytest.mark.parametrize("dropouts", [0.02, 0.1, 0.5])
def test_the_gap_grows_with_the_holes_that_dropouts_leave(room, dropouts):
    lidar = Lidar(dropouts=dropouts)
    hits = scanner(room, lidar)(HERE, np.eye(3))
    tree = KDTree(hits / np.linalg.norm(hits, axis=1, keepdims=True))
    assert (
        0.6
        < np.percentile(tree.query(in_view(lidar, np.random.default_rng(1)))[0], 99.9) / lidar.gap
        < 1.1
    )


def test_a_positive_pitch_looks_down_ahead():
    body = Rotation.random(rng=3)
    mounted = body * Rotation.from_euler("y", -0.7)
    np.testing.assert_allclose(
        sensor_pose(body.as_quat(), Lidar(pitch=-0.7))[0], mounted.as_matrix()
    )
    facing_y = [0, 0, math.sqrt(0.5), math.sqrt(0.5)]
    rotation, quaternion = sensor_pose(facing_y, Lidar(pitch=0.3))
    np.testing.assert_allclose(rotation[:, 0], [0, math.cos(0.3), -math.sin(0.3)], atol=1e-12)
    np.testing.assert_allclose(rotation[:, 1], [-1, 0, 0], atol=1e-12)
    np.testing.assert_allclose(Rotation.from_quat(quaternion).as_matrix(), rotation, atol=1e-12)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"pitch": 20}, "pitch .rad"),
        ({"dropouts": 5}, "a share"),
        ({"beams": 64}, "try 19968 rays"),
        ({"beams": 1}, "beams"),
        ({"pinhole": True}, "needs beams"),
        ({"pinhole": True, "beams": 100}, "field of view"),
        ({"pinhole": "yes"}, "true or false"),
    ],
)
def test_bad_fields(fields, message):
    with pytest.raises(InputError, match=message):
        Lidar(**fields)


def test_a_rotation_must_be_one(room):
    for rotation in ([0, 0, 0, 1], 2 * np.eye(3)):
        with pytest.raises(InputError, match="rotation"):
            scanner(room, Lidar())(HERE, rotation)


def test_rays_are_not_loaded_until_they_are_cast():
    code = (
        "import sys, stitcher.sim.sensors.scanner\n"
        "assert not {'pybullet', 'stitcher.worlds.geometry.rays'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
