"""Ways on for a vehicle that the plan cannot move: away from a wall, or to a better view."""

import math

import numpy as np

from ...core.arrays import Floats
from ..maps.space import Space, measure_room
from ..paths.waypoints import sight_lines
from .sight import Eye

_TURN = math.pi * (3 - math.sqrt(5))  # successive multiples spread evenly round a circle
_COUNT = 200
_HEIGHTS = np.linspace(1, -1, _COUNT)
_ANGLES = _TURN * np.arange(_COUNT)
_WAYS = np.column_stack(
    [
        np.sqrt(1 - _HEIGHTS**2) * np.cos(_ANGLES),
        np.sqrt(1 - _HEIGHTS**2) * np.sin(_ANGLES),
        _HEIGHTS,
    ]
)


def ways_out(space: Space, here: Floats) -> Floats:
    """Return a few near places that have the clearance, and that are reached without losing any."""
    lack = measure_room(space, here[None].copy(), np.empty(1))
    for length in np.array([1.2, 2.0, 4.0]) * (0.3 * space.step - lack):
        places, room = here + length * _WAYS, np.empty(_COUNT)
        measure_room(space, places, room)
        good = (room > 0.1 * space.step) & sight_lines(
            space, np.tile(here, (_COUNT, 1)), places, lack - 0.01 * space.step
        )
        if good.any():
            return places[good][np.argsort(-room[good], kind="stable")[:: max(good.sum() // 8, 1)]]
    return np.empty((0, 3))


def viewpoint(space: Space, eye: Eye, here: Floats, unseen: Floats, attempt: int) -> Floats | None:
    """Return a place to fly to, within the sensor's slopes, from which to see more of `unseen`.

    Each attempt looks in other directions.
    """
    way, (down, up) = unseen - here, eye.elevation
    slope = math.atan2(way[2], math.hypot(*way[:2]))
    slope = min(max(slope, 0.3 * down), 0.3 * up) * (attempt % 3 < 2)
    angles = math.atan2(way[1], way[0]) + _TURN * (attempt + np.arange(12) * 5)
    ways = np.column_stack([np.cos(angles), np.sin(angles), np.full(len(angles), math.tan(slope))])
    for length in (5.0, 3.0, 1.5, 0.7, 0.3):
        places, room = here + length * ways, np.empty(len(ways))
        measure_room(space, places, room)
        good = (room > 0.5 * space.step) & sight_lines(
            space, np.tile(here, (len(ways), 1)), places, 0.0
        )
        if good.any():
            return places[good.argmax()]
    return None


def ways_back(here: Floats, before: Floats, clearance: float) -> Floats:
    """Return near places, first those that lie most nearly the way that the vehicle came."""
    ways = _WAYS[np.argsort(_WAYS @ (here - before), kind="stable")[:60:2]]
    return here + clearance * np.vstack([0.6 * ways, 0.25 * ways])
