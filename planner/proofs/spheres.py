"""The paper's collision check: march through obstacle-free spheres, and reuse them."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import inner
from ...core.kernels.vectors import load, norm, put
from ..maps.space import Space, nearest, wall_gaps
from .clearance import TOLERANCE, within_walls
from .pieces import Piece, acceleration_bound, motion_at

_REACH = 1.0  # m beyond the clearance that one nearest-neighbour search looks
_WORTH_REUSING = 0.05  # m left in a sphere; with less, steps would shrink towards its surface
_STEPS = 20_000


class Spheres(NamedTuple):
    """Safe spheres by leg: `balls[leg, n]` is a centre and a radius, for n < `counts[leg]`."""

    balls: Floats
    counts: Ints


def new_spheres(legs: int, capacity: int) -> Spheres:
    """Make room for `capacity` spheres a leg. With none, every step searches the points."""
    return Spheres(np.empty((legs, capacity, 4)), np.zeros(legs, np.int64))


@inner
def _time_to_cover(distance: float, speed: float, acceleration: float) -> float:
    """Solve speed t + acceleration t² / 2 = distance."""
    return 2.0 * distance / (speed + math.sqrt(speed * speed + 2.0 * acceleration * distance))


@inner
def march_is_clear(space: Space, spheres: Spheres, leg: int, piece: Piece, duration: float) -> bool:
    """Prove that a piece keeps the clearance. A piece that grazes for too long is rejected."""
    balls = spheres.balls[leg]
    bend = acceleration_bound(piece, duration)
    t = 0.0
    for _ in range(_STEPS):
        p, v, _, _, _ = motion_at(piece, t)
        room = 0.0
        for n in range(spheres.counts[leg]):
            room = max(room, balls[n, 3] - space.clearance - norm(p - load(balls, n)))
        if room < _WORTH_REUSING:
            radius = math.sqrt(nearest(space, p, space.clearance + _REACH)[0])
            room = radius - space.clearance
            n = spheres.counts[leg]
            if n < len(balls) and room > 2.0 * _WORTH_REUSING:
                put(balls, n, p)
                balls[n, 3] = radius
                spheres.counts[leg] += 1
        gaps = wall_gaps(space, p)
        if not (room > -0.5 * TOLERANCE and within_walls(gaps, 0.5 * TOLERANCE)):
            return False
        step = _time_to_cover(room + TOLERANCE, norm(v), norm(bend))
        for axis in range(3):
            step = min(step, _time_to_cover(gaps[axis] + TOLERANCE, abs(v[axis]), bend[axis]))
        t += step
        if t >= duration:
            return True
    return False
