"""Places to step to: out of the clearance, or where the sensor would see more of the route."""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.vehicle import GRAVITY
from ...maps.local_frame import TOLERANCE
from ...maps.space import Space, measure_room
from ...paths.waypoints import sight_lines
from ..perception.known_free import KnownFree, SensorModel, mark_seen

_TURN = math.pi * (3 - math.sqrt(5))  # successive multiples spread evenly round a circle
_LENGTHS = np.array([0.15, 0.35, 0.7, 1.4, 2.8])  # m of a step to a view
# Where on such a step it looks: its share of the way, and of the peak acceleration.
_POSES = np.array([(0.25, 0.9), (0.5, 0.0), (0.8, -0.9), (0.95, -0.8), (1.0, 0.0)])
_PEAK = 6.0  # m/s² that a step of 0.7 m or more reaches
_BARRIER, _BARRIER_AWAY = 7, 4  # clearances to a barrier's sides, and from the vehicle to it
_NEAR_ENOUGH = 0.2  # m from a stop to the place that stands for it, at most


def _spread(count: int, phase: float = 0.0) -> Floats:
    """Return unit vectors that are spread evenly."""
    heights, angles = np.linspace(1, -1, count), _TURN * np.arange(count) + phase
    level = np.sqrt(1 - heights**2)
    return np.column_stack([level * np.cos(angles), level * np.sin(angles), heights])


_WAYS, _SKIN = _spread(200), _spread(26)


def ways_out(space: Space, here: Floats) -> Floats:
    """Return a few near places that have the clearance, and that are reached without losing any."""
    lack = measure_room(space, here[None].copy(), np.empty(1))
    for length in np.array([1.2, 2.0, 4.0]) * (0.3 * space.step - lack):
        places, room = here + length * _WAYS, np.empty(len(_WAYS))
        measure_room(space, places, room)
        good = (room > 0.1 * space.step) & sight_lines(
            space, np.tile(here, (len(_WAYS), 1)), places, lack - 0.01 * space.step
        )
        if good.any():
            return places[good][np.argsort(-room[good], kind="stable")[:: max(good.sum() // 8, 1)]]
    return np.empty((0, 3))


def stand_in(space: Space, stop: Floats) -> Floats | None:
    """Return the nearest place that can stand for a stop which noisy hits have crowded."""
    if (stop < -TOLERANCE).any() or (stop > np.array(space.size) + TOLERANCE).any():
        return None
    most, room = min(0.5 * space.clearance, _NEAR_ENOUGH), np.empty(len(_WAYS))
    for share in (0.2, 0.4, 0.6, 0.8, 1.0):
        measure_room(space, places := stop + share * most * _WAYS, room)
        if room.max() > (0.1 * space.clearance if share < 1.0 else 0.0):
            return places[room.argmax()]
    return None


def viewpoints(
    space: Space, known: KnownFree, here: Floats, yaw: float, unseen: Floats, attempt: int
) -> Floats:
    """Return places to step to, first those whose step would show most of the `unseen` way.

    A step shows by where it leads, and by how it tilts the sensor. Later attempts go farther.
    """
    targets = (unseen[:, None] + 0.85 * known.radius * _SKIN).reshape(-1, 3)
    worth = np.repeat(0.5 ** np.arange(len(unseen)), len(_SKIN))
    mark_seen(known, targets, seen := np.empty(len(targets), bool))
    if seen[: len(_SKIN)].all():  # only a sliver is missing
        seen[: len(_SKIN)] = False
    targets, worth = targets[~seen][:30], worth[~seen][:30]

    angles = _TURN * attempt + np.linspace(0, math.tau, 24, endpoint=False)
    level = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    ways = np.vstack([level, _spread(40, _TURN * attempt)])
    ways, lengths = np.tile(ways, (len(_LENGTHS), 1)), np.repeat(_LENGTHS, len(ways))
    clear = sight_lines(space, np.tile(here, (len(ways), 1)), here + lengths[:, None] * ways, 0.0)
    ways, lengths = ways[clear], lengths[clear]
    places = here + lengths[:, None] * ways

    origins = here + (lengths[:, None] * _POSES[:, 0])[..., None] * ways[:, None]
    pushes = _PEAK * np.minimum(lengths / 0.7, 1.0)[:, None] ** 0.4 * _POSES[:, 1]
    thrusts = pushes[..., None] * ways[:, None] + [0.0, 0.0, GRAVITY]
    shown = _in_view(known.sensor, yaw, thrusts, targets - origins[:, :, None])
    # The rays must also get there. That is tried for the step's late poses together.
    near, far = np.nonzero(shown.any(axis=1))
    open_ = np.zeros((len(ways), len(targets)))
    open_[near, far] = sight_lines(space, origins[near, 2], targets[far], 0.08 - space.clearance)
    gains = (np.minimum(shown.sum(axis=1), 2) ** 0.5 * open_) @ worth / worth.sum()
    liked = 0.6 * 2.0 ** ((attempt - 1) % 3)
    return places[np.argsort(0.15 * np.abs(np.log(lengths / liked)) - gains, kind="stable")]


def shunned(space: Space, known: KnownFree, unseen: Floats, spared: Floats) -> Floats:
    """Return points that bar the way through the unseen space about a stretch of a plan."""
    points = (
        unseen[1::2, None] + np.multiply.outer([1, 2], space.clearance * _SKIN).reshape(-1, 3)
    ).reshape(-1, 3)
    return _presumable(space, known, np.vstack([unseen, points]), spared)


def barrier(space: Space, known: KnownFree, here: Floats, rise: float, spared: Floats) -> Floats:
    """Return points that bar a climb through unseen space: a level square, over or under `here`."""
    across = space.clearance * np.arange(-_BARRIER, _BARRIER + 1)
    height = math.copysign(_BARRIER_AWAY * space.clearance, rise)
    square = np.stack(np.meshgrid(across, across, height), axis=-1).reshape(-1, 3)
    return _presumable(space, known, here + square, spared)


def _presumable(space: Space, known: KnownFree, points: Floats, spared: Floats) -> Floats:
    """Return the points that no scan sees through, and that leave the `spared` places free."""
    mark_seen(known, points, seen := np.empty(len(points), bool))
    apart = np.linalg.norm(points[:, None] - spared, axis=2).min(axis=1) > 1.25 * space.clearance
    return points[~seen & apart & ((points > 0) & (points < space.size)).all(axis=1)]


def _in_view(sensor: SensorModel, yaw: float, thrusts: Floats, offsets: Floats) -> Floats:
    """Tell which (..., n, 3) offsets lie in the field of view, at each of (..., 3) thrusts."""
    up = thrusts / np.linalg.norm(thrusts, axis=-1, keepdims=True)
    left = np.cross(up, [math.cos(yaw), math.sin(yaw), 0.0])
    left /= np.linalg.norm(left, axis=-1, keepdims=True)
    ahead, (cos, sin) = np.cross(left, up), (math.cos(sensor.pitch), math.sin(sensor.pitch))
    axes = cos * ahead - sin * up, left, sin * ahead + cos * up
    x, y, z = ((offsets @ axis[..., None])[..., 0] for axis in axes)
    ranges = np.sqrt(x * x + y * y + z * z) + 1e-9
    elevation, azimuth, margin = np.arcsin(z / ranges), np.arctan2(y, x), 0.05 / ranges
    within = (ranges > sensor.least + 0.05) & (ranges < sensor.sure)
    for angle, (low, high), whole in (
        (elevation, sensor.elevation, 0.5 * math.pi),
        (azimuth, sensor.azimuth, math.pi),
    ):
        within &= ((angle > low + margin) | (low <= -whole)) & (
            (angle < high - margin) | (high >= whole)
        )
    return within
