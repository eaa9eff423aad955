"""Scans that are noisy, and scans that only look as if they were in the wrong frame."""

import warnings

import numpy as np
import pytest

from stitcher.core import Lidar, StitcherWarning
from stitcher.core.lidar import PRESETS
from stitcher.planner import Navigator
from stitcher.sim.sensors.scanner import ray_directions

LEVEL = (0, 0, 0, 1)


def hits_on(box, lidar, position):
    """Return the offsets of the hits on a box, by the simulator's rays."""
    rays = ray_directions(lidar, 0)
    faces = (np.array(box) - position)[:, None] / np.where(rays == 0, 1e-30, rays)
    enter = faces.min(axis=0).max(axis=1)
    hit = (enter > 0) & (enter <= faces.max(axis=0).min(axis=1)) & (enter < lidar.reach)
    return rays[hit] * enter[hit, None]


@pytest.mark.parametrize("preset", ["mid360", "camera"])
def test_noise_does_not_thicken_a_wall(preset):
    lidar = Lidar.preset(preset, noise=0.08)
    rng = np.random.default_rng(0)
    start = np.array([0, 0, 1.5])
    navigator = Navigator([(-3, -3, 0), (3, 3, 3)], start, lidar=lidar)
    true = hits_on([(1, -2, 0), (2, 2, 3)], lidar, start)
    for _ in range(10):
        errors = rng.normal(0, lidar.noise, (len(true), 1))
        navigator.observe(
            start + true * (1 + errors / np.hypot.reduce(true, 1)[:, None]), start, LEVEL
        )
    depths = navigator.world().points[:, 0] - 1
    assert depths.min() > -0.14  # the hits themselves stand out by 0.3 m
    assert abs(np.median(depths)) < 0.03


def test_a_lone_noisy_hit_within_the_sure_range_is_kept():
    navigator = Navigator([(0, 0, 0), (9, 9, 4)], (2, 2, 2), lidar=Lidar(noise=0.08))
    navigator.observe([(7, 3, 2)], (2, 2, 2))
    np.testing.assert_allclose(navigator.world().points, [(7, 3, 2)], atol=1e-5)


@pytest.mark.parametrize("preset", ["mid360", "camera"])
def test_a_noisy_sensor_gets_through_a_narrow_corridor(rig, preset):
    walls = [rig.wall(-2, y, 12, y) for y in (-0.55, 0.55)]
    lidar = Lidar.preset(preset, noise=0.08)
    bounds = [(-1, -2, 0), (11, 2, 3)]
    flown = rig.flight(walls, bounds, (0, 0, 1.5), (8, 0, 1.5), lidar=lidar, seconds=6)
    assert flown.status == "arrived"


@pytest.mark.parametrize("noise", [0.02, 0.08])
def test_a_lack_of_room_names_the_noise_if_it_is_large(rig, noise):
    bounds = [(-1, -2, 0), (6, 2, 3)]
    wall = [rig.wall(3, -3, 3, 3)]
    flown = rig.flight(wall, bounds, (0, 0, 1.5), (2.85, 0, 1.5), lidar=Lidar(noise=noise))
    assert flown.status == "blocked"
    assert ("range noise of" in flown.navigator.reason) == (noise > 0.02)


WIDE_CAMERA = Lidar.preset("camera", elevation=(-0.5, 0.5), azimuth=(-1.2, 1.2), rays=120 * 400)


@pytest.mark.parametrize("lidar", [*PRESETS.values(), WIDE_CAMERA], ids=[*PRESETS, "wide"])
@pytest.mark.parametrize(
    ("box", "start"),
    [
        ([(-1, -1, -1), (1, 1, 0)], (0, 0, 1.5)),
        ([(0.4, -4, 0), (0.6, 4, 4)], (0, 0, 1.5)),
        ([(-0.1, -2, -0.5), (0.1, 2, 0.5)], (-4, 0, 0)),
        ([(-3, -3, -1), (1.5, 3, 0)], (0, 0, 1.5)),
    ],
)
def test_a_true_scan_gets_no_warning(lidar, box, start):
    navigator = Navigator([(-9, -9, -2), (9, 9, 4)], start, lidar=lidar)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        navigator.observe(hits_on(box, lidar, start) + start, start, LEVEL)
    assert not caught


@pytest.mark.parametrize("preset", ["sphere", "mid360", "spin32", "spin64"])
@pytest.mark.parametrize("start", [(9, 0, 1), (-8, 12, 1.5)])
def test_a_scan_in_the_sensors_frame_is_caught(preset, start):
    lidar = Lidar.preset(preset)
    rays = ray_directions(lidar, 0)
    in_a_room = rays / np.abs(rays / [3, 2, 1.5]).max(axis=1, keepdims=True)
    navigator = Navigator([(-20, -20, 0), (20, 20, 4)], start, lidar=lidar)
    with pytest.warns(StitcherWarning, match="world's frame"):
        navigator.observe(in_a_room, start, LEVEL)
