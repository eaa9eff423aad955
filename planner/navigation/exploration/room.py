"""Places near by that have the clearance, for a vehicle or a stop that lacks it."""

import math

import numpy as np

from ....core.arrays import Floats
from ...maps.local_frame import TOLERANCE
from ...maps.space import Space, measure_room
from ...paths.waypoints import sight_lines

GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # its multiples spread evenly round a circle
# In lattice steps: the room that an escape aims at, the least that will do, and rounding's share.
_AIMED_ROOM, _LEAST_ROOM, _SLACK = 0.3, 0.1, 0.01
_STRETCHES = (1.2, 2.0, 4.0)  # of the shortest escape, for corners, where none leads straight away
_OFFERED = 8  # escapes, spread from the roomiest down
_NEAR_ENOUGH = 0.2  # m from a stop to the place that stands for it, and at most half the clearance
_SHARES = (0.2, 0.4, 0.6, 0.8, 1.0)  # of that, tried in turn
_STAND_IN_ROOM = 0.1  # clearances of room that spare it the next noisy hit, if they can be had


def spread(count: int, phase: float = 0.0) -> Floats:
    """Return unit vectors that are spread evenly."""
    heights = np.linspace(1, -1, count)
    angles = GOLDEN_ANGLE * np.arange(count) + phase
    level = np.sqrt(1 - heights**2)
    return np.column_stack([level * np.cos(angles), level * np.sin(angles), heights])


_DIRECTIONS = spread(200)


def escapes(space: Space, here: Floats) -> Floats:
    """Return a few near places that have the clearance, and that are reached without losing any."""
    lack = measure_room(space, here[None].copy(), np.empty(1))
    starts = np.tile(here, (len(_DIRECTIONS), 1))
    for length in np.array(_STRETCHES) * (_AIMED_ROOM * space.step - lack):
        places = here + length * _DIRECTIONS
        measure_room(space, places, room := np.empty(len(places)))
        reached = sight_lines(space, starts, places, lack - _SLACK * space.step)
        good = reached & (room > _LEAST_ROOM * space.step)
        if good.any():
            order = np.argsort(-room[good], kind="stable")
            return places[good][order[:: max(good.sum() // _OFFERED, 1)]]
    return np.empty((0, 3))


def stand_in(space: Space, stop: Floats) -> Floats | None:
    """Return the nearest place that can stand for a stop which noisy hits have crowded."""
    if (stop < -TOLERANCE).any() or (stop > np.array(space.size) + TOLERANCE).any():
        return None
    most = min(0.5 * space.clearance, _NEAR_ENOUGH)
    for share in _SHARES:
        places = stop + share * most * _DIRECTIONS
        measure_room(space, places, room := np.empty(len(places)))
        if room.max() > (_STAND_IN_ROOM * space.clearance if share < 1.0 else 0.0):
            return places[room.argmax()]
    return None
