"""Whatever is known free is truly free. The truth is the exact geometry of boxes and balls."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from stitcher.core import Lidar
from stitcher.core.lidar import PRESETS
from stitcher.planner.navigation.exploration.steps import is_place_free
from stitcher.planner.navigation.perception.known_free import (
    FRINGE,
    STRIDE,
    KnownFree,
    new_memo,
    sensor_model,
)
from stitcher.planner.navigation.perception.perceived import ball_radius
from stitcher.planner.navigation.perception.scans import ScanHistory
from stitcher.planner.navigation.perception.start_pad import StartPad
from stitcher.sim.sensors.scanner import ray_directions

THINNEST, BODY, CLEARANCE = 0.2, 0.19, 0.3
RADIUS = ball_radius(BODY, CLEARANCE)
PROBES = 150  # for each solid


class Solid(NamedTuple):
    """A box with these half sides, or a ball whose radius is the largest of them."""

    centre: np.ndarray
    half: np.ndarray
    axes: np.ndarray
    is_ball: bool

    def distance(self, points):
        local = (points - self.centre) @ self.axes
        if self.is_ball:
            return np.maximum(np.linalg.norm(local, axis=-1) - self.half.max(), 0)
        return np.linalg.norm(np.maximum(np.abs(local) - self.half, 0), axis=-1)

    def ranges(self, origin, rays):
        start = (origin - self.centre) @ self.axes
        ways = np.einsum("ij,in->jn", self.axes, rays)
        with np.errstate(all="ignore"):
            if self.is_ball:
                along = -np.einsum("i,in->n", start, ways)
                enter = along - np.sqrt(along**2 - start @ start + self.half.max() ** 2)
                return np.where(enter > 0, enter, np.inf)
            faces = [(side * self.half - start)[:, None] / ways for side in (-1, 1)]
        enter = np.minimum(*faces).max(axis=0)
        return np.where((enter > 0) & (enter <= np.maximum(*faces).min(axis=0)), enter, np.inf)

    def probes(self, rng):
        """Places whose ball just touches the solid or just misses it, most by edges and corners."""
        ways = unit(rng.normal(size=(PROBES, 3)))
        if self.is_ball:
            surface = self.half.max() * ways
        else:
            outside = ways * 1.5 * np.linalg.norm(self.half)
            surface = np.clip(outside, -self.half, self.half)
            ways = unit(outside - surface)
        gaps = RADIUS * rng.uniform(0.4, 1.6, (PROBES, 1))
        return self.centre + (surface + gaps * ways) @ self.axes.T


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@st.composite
def scenes(draw):
    """Solids as (share of the sure range, sides, is a ball), a count of scans, and a seed."""
    sides = st.tuples(*(st.floats(n * THINNEST, 2.0) | st.just(n * THINNEST) for n in (1, 1, 2)))
    solids = st.tuples(st.floats(0.0, 1.3), sides, st.booleans())
    return (
        draw(st.lists(solids, min_size=1, max_size=4)),
        draw(st.integers(1, 5)),
        draw(st.integers(0, 2**32)),
    )


def build(shapes, lidar, rng):
    """Place solids in and about the field of view of a level sensor at (0, 0, 0)."""
    solids = []
    for share, sides, is_ball in shapes:
        half = np.array(sides) / 2
        up, left = (rng.uniform(a - 0.2, b + 0.2) for a, b in (lidar.elevation, lidar.azimuth))
        way = np.array([np.cos(up) * np.cos(left), np.cos(up) * np.sin(left), np.sin(up)])
        away = CLEARANCE + np.linalg.norm(half) + share**2 * sensor_model(lidar, THINNEST).sure
        axes = Rotation.random(None, rng).as_matrix() if rng.random() < 0.7 else np.eye(3)
        solids.append(Solid(away * way, half, axes, is_ball))
    return solids


def look(solids, lidar, count, rng):
    """Scan from poses near (0, 0, 0) that have the clearance."""
    history = ScanHistory(lidar)
    for n in range(count):
        origin = rng.normal(0, 0.4, 3)
        if min(solid.distance(origin) for solid in solids) < CLEARANCE:
            origin = np.zeros(3)
        turn = Rotation.from_rotvec(rng.normal(0, 0.3, 3)).as_matrix()
        rays = np.einsum("ij,nj->in", turn, ray_directions(lidar, n))
        ranges = np.min([solid.ranges(origin, rays) for solid in solids], axis=0)
        hit = (ranges <= lidar.reach) & (rng.random(lidar.rays) >= lidar.dropouts)
        ranges = ranges[hit] + rng.normal(0, lidar.noise, hit.sum())
        history.add(np.ascontiguousarray((rays[:, hit] * ranges).T), origin, turn.T)
    return history


def evidence(history, lidar, sensor):
    far = np.full((1, 3), 1e3)  # the pad is assumed and not seen, so it is kept out of this
    pad = StartPad(lidar, far[0], RADIUS, CLEARANCE).shape
    return KnownFree(sensor, history.scans, history.relevant, RADIUS, pad, far, new_memo())


def room_where_known_free(scene, lidar, sensor):
    """Return the true distance from the solids of each probe that is known free."""
    shapes, count, seed = scene
    rng = np.random.default_rng(seed)
    solids = build(shapes, lidar, rng)
    history = look(solids, lidar, count, rng)
    known = evidence(history, lidar, sensor)
    probes = np.vstack([solid.probes(rng) for solid in solids])
    free = probes[[is_place_free(known, probe) for probe in probes]]
    return np.min([solid.distance(free) for solid in solids], axis=0)


def check(lidar, sensor, examples):
    """Assert the guarantee for a `lidar` that the navigator takes for `sensor`."""
    rooms = []

    # The seed lays out a scene, and shrinking it would only give another.
    @settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=[HealthCheck.too_slow],
    )
    @given(scenes())
    def holds(scene):
        rooms.extend(room := room_where_known_free(scene, lidar, sensor))
        assert (room >= RADIUS - FRINGE).all(), "not truly free"

    holds()
    return np.array(rooms)


@pytest.mark.parametrize(
    "flaws", [{}, {"dropouts": 0.3}, {"dropouts": 0.1, "noise": 0.08}], ids=str
)
@pytest.mark.parametrize("preset", PRESETS)
def test_what_is_known_free_is_truly_free(preset, flaws):
    lidar = Lidar.preset(preset, **flaws)
    rooms = check(lidar, sensor_model(lidar, THINNEST), examples=30)
    assert (rooms < 1.5 * RADIUS).sum() > 30, "too little near the solids was known free to tell"


def test_the_fringe_is_no_part_of_the_body():
    assert np.hypot(BODY, STRIDE / 2) < RADIUS - FRINGE


@pytest.mark.parametrize(
    ("lidar", "weakened"),
    [
        (Lidar(), {"edge": 0.0}),
        (Lidar(rays=1500), {"sure": 8.0}),
        (Lidar.preset("mid360"), {"spherical": True}),
        (Lidar(dropouts=0.8), sensor_model(Lidar(), THINNEST)._asdict()),
    ],
    ids=["no edges", "too far", "no blind sides", "no dropouts"],
)
def test_a_weakened_check_is_found_out(lidar, weakened):
    with pytest.raises(AssertionError, match="not truly free"):
        check(lidar, sensor_model(lidar, THINNEST)._replace(**weakened), examples=200)


def test_a_corner_that_reaches_into_the_view_from_below():
    lidar = Lidar.preset("mid360")
    sensor = sensor_model(lidar, THINNEST)
    # A cube stands on a corner. Its top corner is 8 cm within the view, where few rays meet it.
    axes = Rotation.align_vectors([[0, 0, 1]], [[1, 1, 1]])[0].as_matrix()
    rays = ray_directions(lidar, 0)
    for azimuth in np.linspace(0, 6, 40):
        tip = np.array([10 * np.cos(azimuth), 10 * np.sin(azimuth), 0.08])
        tip[2] += 10 * np.tan(lidar.elevation[0])
        cube = Solid(tip - [0, 0, 0.5 * np.sqrt(3)], np.full(3, 0.5), axes, False)
        ranges = cube.ranges(np.zeros(3), rays.T)
        hit = np.isfinite(ranges)
        history = ScanHistory(lidar)
        history.add(rays[hit] * ranges[hit, None], np.zeros(3), np.eye(3))
        known = evidence(history, lidar, sensor)
        assert not is_place_free(known, tip + np.array([0, 0, 0.16]))
        assert is_place_free(known, tip + np.array([0, 0, 0.6]))
