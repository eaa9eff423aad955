"""What stage 3 searches under, and how it checks one edge: by proof, or on request by samples."""

import math
from typing import NamedTuple

from ...core.kernels.jit import inline, inner
from ..maps.space import Space, nearest, wall_gaps
from ..options import Options
from ..proofs.clearance import piece_is_clear, within_walls
from ..proofs.limits import holds_limits, holds_limits_at
from ..proofs.pieces import Piece, position_at
from ..proofs.rules import Rules
from ..proofs.spheres import Spheres, march_is_clear, new_spheres
from .primitives import Family

_FIELD, _MARCH, _SAMPLES = range(3)
_COLLISIONS = {"field": _FIELD, "spheres": _MARCH, "nearest": _MARCH, "samples": _SAMPLES}
_SPHERES = 256  # kept for each leg
_NO_SPHERES = new_spheres(0, 0)


class Tactics(NamedTuple):
    """How the search treats edges.

    Attributes:
        stretch: slow an edge that breaks a limit instead of dropping it.
        full_stop: each layer's last node is at rest with no acceleration or jerk.
        collision: how the clearance is checked.
        interval: between samples, s. At zero the limits are proved.
    """

    stretch: bool = False
    full_stop: bool = False
    collision: int = _FIELD
    interval: float = 0.0


class Problem(NamedTuple):
    """All that a search needs besides its graph. It adds to `spheres` as it goes."""

    space: Space
    rules: Rules
    kind: Family
    tactics: Tactics
    spheres: Spheres


def tactics_for(options: Options, stretch: bool, full_stop: bool) -> Tactics:
    """Return the tactics that check as the options say."""
    interval = options.sample_interval or 0.0
    return Tactics(stretch, full_stop, _COLLISIONS[options.collision], interval)


def spheres_for(options: Options, legs: int) -> Spheres:
    """Return room for the spheres that the options reuse."""
    if _COLLISIONS[options.collision] != _MARCH:
        return _NO_SPHERES
    return new_spheres(legs, _SPHERES * (options.collision == "spheres"))


@inline
def keeps_limits(problem: Problem, piece: Piece, duration: float) -> bool:
    """Check every limit but the clearance."""
    interval = problem.tactics.interval
    if interval == 0.0:
        return holds_limits(problem.rules, piece, duration)
    for n in range(math.ceil(duration / interval) + 1):
        if not holds_limits_at(problem.rules, piece, duration, min(n * interval, duration)):
            return False
    return True


@inline
def keeps_clear(problem: Problem, leg: int, piece: Piece, duration: float) -> bool:
    """Check the clearance."""
    if problem.tactics.collision == _FIELD:
        return piece_is_clear(problem.space, piece, duration, 0.0)
    if problem.tactics.collision == _MARCH:
        return march_is_clear(problem.space, problem.spheres, leg, piece, duration)
    return _samples_are_clear(problem.space, piece, duration, problem.tactics.interval)


@inner
def _samples_are_clear(space: Space, piece: Piece, duration: float, interval: float) -> bool:
    least = (1.0 - 1e-6) * space.clearance
    for n in range(math.ceil(duration / interval) + 1):
        p = position_at(piece, min(n * interval, duration))
        if not within_walls(wall_gaps(space, p), 0.0):
            return False
        if nearest(space, p, space.clearance)[0] < least * least:
            return False
    return True
