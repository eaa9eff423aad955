"""Places from which the sensor would see more of the route, and barriers where none does."""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.vehicle import GRAVITY
from ...maps.space import Space
from ...paths.waypoints import sight_lines
from ..perception.known_free import KnownFree, SensorModel, mark_seen
from .room import GOLDEN_ANGLE, spread

_LENGTHS = np.array([0.15, 0.35, 0.7, 1.4, 2.8])  # m of a step to a view
_LEVEL_STEPS, _OTHER_STEPS = 24, 40  # directions; level ones are likeliest to be known free
# Where on a step it looks: its share of the way, and of the peak acceleration.
_POSES = np.array([(0.25, 0.9), (0.5, 0.0), (0.8, -0.9), (0.95, -0.8), (1.0, 0.0)])
_LATE_POSE = 2  # from which lines of sight are tried, for all of them
# A step of this length (m) or more reaches this acceleration (m/s²), and a shorter one this power.
_FULL_LENGTH, _PEAK, _POWER = 0.7, 6.0, 0.4
_SKIN = spread(26)  # the points that stand for the vehicle's ball
_SKIN_DEPTH = 0.85  # of its radius, as the smallest cubes reach in that far
_MOST_TARGETS = 30
_RAY_ROOM = 0.08  # m that a line of sight keeps from hits, about the gap between them
# Attempts like steps of 1, 2 and 4 times this (m) in turn, at this price for each factor of e off.
_LIKED, _DISLIKE = 0.6, 0.15
_INSIDE_VIEW = 0.05  # m by which a target must lie within the field of view
_BARRIER, _BARRIER_AWAY = 7, 4  # clearances to a barrier's sides, and from the vehicle to it
_SPARED = 1.25  # clearances that presumed points keep from the commitment and the stops


def viewpoints(
    space: Space, known: KnownFree, here: Floats, yaw: float, unseen: Floats, attempt: int
) -> Floats:
    """Return places to step to, first those whose step would show most of the `unseen` way.

    A step shows by where it leads, and by how it tilts the sensor. Later attempts go farther.
    """
    targets, worth = _targets(known, unseen)
    angles = GOLDEN_ANGLE * attempt + np.linspace(0, math.tau, _LEVEL_STEPS, endpoint=False)
    level = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    directions = np.vstack([level, spread(_OTHER_STEPS, GOLDEN_ANGLE * attempt)])
    lengths = np.repeat(_LENGTHS, len(directions))
    directions = np.tile(directions, (len(_LENGTHS), 1))
    places = here + lengths[:, None] * directions
    clear = sight_lines(space, np.tile(here, (len(places), 1)), places, 0.0)
    directions, lengths, places = directions[clear], lengths[clear], places[clear]

    origins = here + (lengths[:, None] * _POSES[:, 0])[..., None] * directions[:, None]
    pushes = _PEAK * np.minimum(lengths / _FULL_LENGTH, 1.0)[:, None] ** _POWER * _POSES[:, 1]
    thrusts = pushes[..., None] * directions[:, None] + [0.0, 0.0, GRAVITY]
    shown = _in_view(known.sensor, yaw, thrusts, targets - origins[:, :, None])
    step, target = np.nonzero(shown.any(axis=1))
    unhidden = np.zeros((len(places), len(targets)))
    unhidden[step, target] = sight_lines(
        space, origins[step, _LATE_POSE], targets[target], _RAY_ROOM - space.clearance
    )
    # A second pose that shows a target is insurance, as scans come at any moment of the step.
    gains = (np.minimum(shown.sum(axis=1), 2) ** 0.5 * unhidden) @ worth / worth.sum()
    liked = _LIKED * 2.0 ** ((attempt - 1) % 3)
    return places[np.argsort(_DISLIKE * np.abs(np.log(lengths / liked)) - gains, kind="stable")]


def _targets(known: KnownFree, unseen: Floats) -> tuple[Floats, Floats]:
    """Return unseen points on the balls about some places, and their worth, halved for each."""
    targets = (unseen[:, None] + _SKIN_DEPTH * known.radius * _SKIN).reshape(-1, 3)
    worth = np.repeat(0.5 ** np.arange(len(unseen)), len(_SKIN))
    mark_seen(known, targets, seen := np.empty(len(targets), bool))
    if seen[: len(_SKIN)].all():  # only a sliver is missing
        seen[: len(_SKIN)] = False
    return targets[~seen][:_MOST_TARGETS], worth[~seen][:_MOST_TARGETS]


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
    apart = np.linalg.norm(points[:, None] - spared, axis=2).min(axis=1) > _SPARED * space.clearance
    return points[~seen & apart & ((points > 0) & (points < space.size)).all(axis=1)]


def _in_view(sensor: SensorModel, yaw: float, thrusts: Floats, offsets: Floats) -> Floats:
    """Tell which (..., n, 3) offsets lie in the field of view, at each of (..., 3) thrusts."""
    up = thrusts / np.linalg.norm(thrusts, axis=-1, keepdims=True)
    left = np.cross(up, [math.cos(yaw), math.sin(yaw), 0.0])
    left /= np.linalg.norm(left, axis=-1, keepdims=True)
    ahead = np.cross(left, up)
    cos, sin = math.cos(sensor.pitch), math.sin(sensor.pitch)
    axes = cos * ahead - sin * up, left, sin * ahead + cos * up
    x, y, z = ((offsets @ axis[..., None])[..., 0] for axis in axes)
    ranges = np.sqrt(x * x + y * y + z * z) + 1e-9
    elevation = np.arcsin(z / ranges)
    azimuth = np.arctan2(y, x)
    margin = _INSIDE_VIEW / ranges
    within = (ranges > sensor.least + _INSIDE_VIEW) & (ranges < sensor.sure)
    for angle, (low, high), whole in (
        (elevation, sensor.elevation, 0.5 * math.pi),
        (azimuth, sensor.azimuth, math.pi),
    ):
        within &= ((angle > low + margin) | (low <= -whole)) & (
            (angle < high - margin) | (high >= whole)
        )
    return within
