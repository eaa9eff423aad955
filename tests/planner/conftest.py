"""Small worlds, and an audit of trajectories that shares no code with the planner's proofs."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.polynomial import polynomial as poly
from scipy.spatial import KDTree

from stitcher.worlds import World

ROOM = np.array([[0.0, 0.0, 0.0], [12.0, 8.0, 3.0]])


def states(trajectory, step=1e-3):
    """Position to jerk of each piece as (4, n, 3), about `step` apart in time."""
    pieces = []
    for duration, piece in zip(trajectory.durations, trajectory.coefficients, strict=True):
        t = np.linspace(0, duration, min(int(duration / step) + 2, 4000))
        pieces.append(np.array([poly.polyval(t, poly.polyder(piece.T, d)).T for d in range(4)]))
    return pieces


def excesses(planner, trajectory):
    """By how much each limit and the clearance is exceeded; negative if it is held."""
    p, v, a, j = np.concatenate(states(trajectory), axis=1)
    limits, vehicle = planner.limits, planner.vehicle
    f, df = a + np.array([0, 0, 9.81]), j
    speed = np.linalg.norm(v, axis=1, keepdims=True)
    if planner.options.drag:
        gain = vehicle.drag_linear + vehicle.drag_quadratic * speed
        rising = (v * a).sum(axis=1, keepdims=True) / np.maximum(speed, 1e-12)
        f, df = f + gain * v, j + gain * a + vehicle.drag_quadratic * rising * v
    thrust = np.linalg.norm(f, axis=1)
    points, (low, high) = planner.world.points, planner.bounds
    nearest = KDTree(points).query(p)[0].min() if len(points) else np.inf
    return {
        "speed": speed.max() / limits.speed - 1,
        "thrust": max(thrust.max() / limits.thrust_max, limits.thrust_min / thrust.min()) - 1,
        "tilt": np.arctan2(np.hypot(f[:, 0], f[:, 1]), f[:, 2]).max() / limits.tilt - 1,
        "rate": (np.linalg.norm(np.cross(f, df), axis=1) / thrust**2).max() / limits.body_rate - 1,
        "clearance": planner.clearance - nearest,
        "bounds": planner.clearance - min((p - low).min(), (high - p).min()),
    }


def assert_legal(planner, trajectory, start, goal, *motion):
    """`motion` is the velocity, acceleration and jerk at the start, as far as they are not zero."""
    broken = {name: x for name, x in excesses(planner, trajectory).items() if not x <= 1e-6}
    assert not broken
    pieces = states(trajectory, step=1e9)
    smooth = 4 if planner.options.motor_limits else planner.options.order
    first = np.array([start, *motion, *np.zeros((3, 3))], float)
    last = np.array([goal, *np.zeros((3, 3))], float)
    np.testing.assert_allclose(pieces[0][:smooth, 0], first[:smooth], atol=1e-6, rtol=0)
    np.testing.assert_allclose(pieces[-1][:smooth, -1], last[:smooth], atol=1e-6, rtol=0)
    for before, after in pairwise(pieces):
        np.testing.assert_allclose(before[:smooth, -1], after[:smooth, 0], atol=1e-6, rtol=0)


def sheet(corner, u, v, spacing=0.05):
    """Points on the parallelogram at `corner` with sides `u` and `v`, edges included."""
    s, t = (np.linspace(0, 1, int(np.ceil(np.linalg.norm(x) / spacing)) + 1) for x in (u, v))
    return (np.array(corner) + s[:, None, None] * u + t[None, :, None] * v).reshape(-1, 3)


def wall_with_hole(x, y0, y1, z0=0.0, z1=3.0):
    """A wall across `ROOM`, one point thick, open from y0 to y1 and from z0 to z1."""
    parts = [sheet((x, 0, 0), (0, y0, 0), (0, 0, 3)), sheet((x, y1, 0), (0, 8 - y1, 0), (0, 0, 3))]
    if z0 > 0:
        parts.append(sheet((x, y0, 0), (0, y1 - y0, 0), (0, 0, z0)))
    if z1 < 3:
        parts.append(sheet((x, y0, z1), (0, y1 - y0, 0), (0, 0, 3 - z1)))
    return np.vstack(parts)


@pytest.fixture(scope="session")
def kit():
    return SimpleNamespace(
        room=ROOM,
        states=states,
        excesses=excesses,
        assert_legal=assert_legal,
        sheet=sheet,
        wall_with_hole=wall_with_hole,
    )


@pytest.fixture(scope="session")
def empty():
    return World.from_points(np.empty((0, 3)), bounds=[[-20, -20, 0], [20, 20, 10]])


@pytest.fixture(scope="session")
def maze():
    """Thirty short walls at random angles in a 24 × 24 × 3 m box."""
    rng, walls = np.random.default_rng(1), []
    for _ in range(30):
        angle, length = rng.uniform(0, np.pi), rng.uniform(1, 5)
        along = length * np.array([np.cos(angle), np.sin(angle), 0])
        walls.append(sheet((*rng.uniform(2, 22, 2), 0), along, (0, 0, rng.uniform(1.5, 3)), 0.1))
    return World.from_points(np.vstack(walls), bounds=[[0, 0, 0], [24, 24, 3]])


@pytest.fixture(params=["paper", "refined", "flight"])
def profile(request):
    return request.param
