"""Worlds of boxes, a sensor that casts rays at them, and a flight that follows commitments."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.core import Lidar
from stitcher.planner import Limits, Navigator

PERIOD, DELAY = 0.1, 0.05


def directions(lidar, rng):
    """Evenly spread rays in the sensor's frame, as a Fibonacci lattice at a random phase."""
    n, (low, high), (right, left) = np.arange(lidar.rays), np.sin(lidar.elevation), lidar.azimuth
    z = low + (high - low) * (n + rng.random()) / lidar.rays
    azimuth = right + (left - right) * ((n * 0.6180339887 + rng.random()) % 1)
    return np.column_stack(
        [np.sqrt(1 - z * z) * np.cos(azimuth), np.sqrt(1 - z * z) * np.sin(azimuth), z]
    )


def scan(boxes, lidar, origin, attitude, rng):
    rays = attitude.apply(directions(lidar, rng))
    ranges, inverse = (
        np.full(len(rays), np.inf),
        np.ascontiguousarray(1 / np.where(rays == 0, 1e-30, rays).T),
    )
    for low, high in np.reshape(boxes, (-1, 2, 3)):
        a, b = (low - origin)[:, None] * inverse, (high - origin)[:, None] * inverse
        enter, leave = np.minimum(a, b).max(axis=0), np.maximum(a, b).min(axis=0)
        np.minimum(ranges, enter, out=ranges, where=(enter <= leave) & (enter > 0))
    ranges += lidar.noise * np.clip(rng.normal(size=len(rays)), -3, 3)
    hit = (ranges < lidar.reach) & (ranges > lidar.least_range)
    return origin + rays[hit] * ranges[hit, None]


def distance(boxes, points):
    low, high = np.reshape(boxes, (-1, 2, 1, 3)).transpose(1, 0, 2, 3)
    return np.linalg.norm(np.maximum(np.maximum(low - points, points - high), 0), axis=2).min(
        initial=np.inf
    )


def attitude_at(plan, t):
    x, y, z = plan.sample(t, 2) + np.array([0, 0, 9.81])
    tilt = Rotation.from_quat([-y, x, 0, np.linalg.norm([x, y, z]) + z])
    return tilt * Rotation.from_euler("z", float(plan.sample_yaw(t)))


def assert_safe(plan, boxes, limits):
    """A commitment ends at rest, holds the limits and never lets the body touch the true world."""
    t = np.linspace(0, plan.duration, int(plan.duration / 0.004) + 2)
    p, v, a, j = (plan.sample(t, n) for n in range(4))
    assert np.abs([*v[-1], *a[-1], plan.sample_yaw(t[-1], 1)]).max() < 1e-6
    assert distance(boxes, p) >= 0.19
    assert np.linalg.norm(v, axis=1).max() <= limits.speed * (1 + 1e-6)
    assert np.abs(plan.sample_yaw(t, 1)).max() <= limits.yaw_rate * (1 + 1e-6)
    return a + np.array([0, 0, 9.81]), j


def assert_smooth(plan, order):
    """The pieces join in the position and its first derivatives, `order` in all."""
    joins = np.cumsum(plan.durations)[:-1]
    for n in range(order):
        np.testing.assert_allclose(
            plan.sample(joins - 1e-10, n), plan.sample(joins + 1e-10, n), atol=1e-4
        )


def flight(
    boxes,
    bounds,
    start,
    goal,
    *,
    seconds=60,
    seed=0,
    tamper=None,
    via=(),
    lidar="sphere",
    period=PERIOD,
    **options,
):
    """Fly until arrival or a rest that is blocked. `boxes` and `goal` may be functions of time."""
    sensor, rng = (
        Lidar.preset(lidar) if isinstance(lidar, str) else lidar,
        np.random.default_rng(seed),
    )
    options = {"profile": "fastest", "limits": Limits(), **options}
    navigator = options.pop("navigator", None) or Navigator(bounds, start, lidar=sensor, **options)
    position, attitude = np.array(start, float), Rotation.from_euler("z", options.get("yaw", 0.0))
    plans, limits = [], options["limits"]
    for now in np.arange(0, seconds, period):
        world, target = (x(now) if callable(x) else x for x in (boxes, goal))
        mounted = attitude * Rotation.from_euler("y", sensor.pitch)
        scans = [(scan(world, sensor, position, mounted, rng), position, mounted.as_quat())]
        for reading in tamper(now, scans[0]) if tamper else scans:
            navigator.observe(*reading)
        plans.append(plan := navigator.replan(target, now + DELAY, via=via))
        assert_smooth(plan, 4 if "flight" in options["profile"] else 3)
        f, jerk = assert_safe(plan, world, limits)
        if options["profile"] in ("fastest", "refined"):  # the others count the drag
            thrust = np.linalg.norm(f, axis=1)
            assert (
                limits.thrust_min - 1e-5 <= thrust.min() <= thrust.max() <= limits.thrust_max + 1e-5
            )
            assert (f[:, 2] / thrust).min() >= np.cos(limits.tilt) - 1e-6
            assert (
                np.linalg.norm(np.cross(f, jerk), axis=1) / thrust**2
            ).max() <= limits.body_rate + 1e-5
        position, attitude = plan.sample(period - DELAY), attitude_at(plan, period - DELAY)
        settled = navigator.status != "moving" and not plan.sample(0, 1).any()
        if settled and not (callable(boxes) and navigator.status == "blocked"):
            break
    for before, after in pairwise(plans):
        for n in range(4 if "flight" in options["profile"] else 3):
            np.testing.assert_allclose(before.sample(period, n), after.sample(0, n), atol=1e-5)
        for n in range(2):
            np.testing.assert_allclose(
                before.sample_yaw(period, n), after.sample_yaw(0, n), atol=1e-6
            )
    path = np.vstack([plan.sample(np.linspace(0, period, 60)) for plan in plans])
    return SimpleNamespace(
        navigator=navigator,
        status=navigator.status,
        path=path,
        plans=plans,
        time=period * len(plans),
    )


def wall(x0, y0, x1, y1, top=3.0):
    """A wall 0.2 m thick, from (x0, y0) to (x1, y1) along one axis."""
    return [(x0 - 0.1, y0 - 0.1, -1), (x1 + 0.1, y1 + 0.1, top + 1)]


@pytest.fixture(scope="session")
def rig():
    return SimpleNamespace(
        flight=flight,
        wall=wall,
        scan=scan,
        distance=distance,
        assert_smooth=assert_smooth,
        assert_safe=assert_safe,
        attitude_at=attitude_at,
    )
