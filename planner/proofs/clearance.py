"""Proof that a piece keeps the clearance at all times.

A chord from a to b lies in the safe spheres of its two ends, where

    d²((1 - s) a + s b) >= (1 - s) d²(a) + s d²(b) - s (1 - s) |b - a|²,

and a curve strays from its chord by at most max|acceleration| Δt² / 8. The piece is bisected in
time until every chord passes. A sample that is too close rejects it; so does running out of work.
"""

from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, dot, norm, scratch
from ..maps.space import Space, distance_bound, nearest, wall_gaps
from .pieces import Piece, acceleration_bound, line, position_at

TOLERANCE = 1e-7  # m by which a proved piece may come closer than the clearance
_DEPTH = 32
_SAMPLES = 20_000


@inline
def _squared_distance(space: Space, p: Vec, clearance: float) -> float:
    """Return a lower bound on d² that is exact wherever the fields cannot decide."""
    bound = distance_bound(space, p)
    step = space.step
    # The bound falls short of d² by less than 1.74 d step, so below that a collision is certain.
    certain = clearance > 0.87 * step and bound < clearance * (clearance - 1.74 * step)
    if not certain and bound < (clearance + 0.02 * step) ** 2:
        return nearest(space, p, clearance + 0.5 * step)[0]
    return bound


@inline
def _chord_bound(near: float, far: float, length: float) -> float:
    """Return the least d² on a chord, from d² at its ends and its squared length."""
    if abs(near - far) >= length:
        return min(near, far)
    lead = length + near - far
    return near - lead * lead / (4.0 * length)


@inline
def within_walls(gaps: Vec, margin: float) -> bool:
    """Tell whether `wall_gaps` are all `margin` or more. NaN is not."""
    least = margin - TOLERANCE
    return gaps[0] >= least and gaps[1] >= least and gaps[2] >= least


@inner
def piece_is_clear(space: Space, piece: Piece, duration: float, margin: float) -> bool:
    """Prove that a piece keeps the clearance, plus `margin`, from the points and the walls."""
    clearance = space.clearance + margin
    least = clearance - TOLERANCE
    bend = 0.125 * acceleration_bound(piece, duration)
    total_bend = norm(bend)
    times, squares = scratch(_DEPTH), scratch(_DEPTH)  # ends of the chords still to prove
    t, here = 0.0, piece[0]
    squared = _squared_distance(space, here, clearance)
    depth, probe = 0, duration
    for _ in range(_SAMPLES):
        there = position_at(piece, probe)
        times[depth], squares[depth] = probe, _squared_distance(space, there, clearance)
        if not (squares[depth] >= least * least and within_walls(wall_gaps(space, there), margin)):
            return False
        while True:
            span = (times[depth] - t) ** 2
            closest = _chord_bound(squared, squares[depth], dot(there - here, there - here))
            if not (
                closest >= (least + span * total_bend) ** 2
                and within_walls(wall_gaps(space, here) - span * bend, margin)
                and within_walls(wall_gaps(space, there) - span * bend, margin)
            ):
                break
            if depth == 0:
                return True
            t, here, squared = times[depth], there, squares[depth]
            depth -= 1
            there = position_at(piece, times[depth])
        if depth == _DEPTH - 1:
            return False
        probe = 0.5 * (t + times[depth])
        depth += 1
    return False


@inline
def in_sight(space: Space, a: Vec, b: Vec, margin: float) -> bool:
    """Prove that the segment from `a` to `b` keeps the clearance plus `margin`."""
    return piece_is_clear(space, line(a, b), 1.0, margin)
