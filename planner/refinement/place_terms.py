"""Refinement's terms on position: the clearance, and the points to pass."""

import math

from ...core.arrays import Floats
from ...core.kernels.directions import axis_vector, unit
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, cross, dot, load, norm
from ..maps.field import interpolate
from ..maps.space import Space, nearest, wall_gaps
from ..proofs.pieces import motion_at, read_piece
from .aims import Aims
from .barrier import curvature, price
from .normal_equations import ORDER, add_pull, add_term
from .spline import ROOM, Spline, span_piece

_DEEP = 16.0  # how much steeper the clearance is deep inside, so that no step cuts through a wall
_STILL = 0.01  # m²
WHEN, GRIP = 3, 4  # columns of `Spline.via`


@inline
def _share(c: Floats, s: float) -> float:
    return c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * c[5]))))


@inner
def add_spring(
    system: Floats, terms: Floats, span: int, s: float, way: Vec, stiffness: float, pull: Vec
) -> None:
    """Stiffen the position at time `s` of a span along `way`, and add `pull` to its gradient."""
    a, b, c = _share(terms[0], s), _share(terms[1], s), _share(terms[2], s)
    shares = (a, b, c, _share(terms[3], s), _share(terms[4], s), _share(terms[5], s))
    row = (a * way, b * way, c * way, shares[3] * way, shares[4] * way, shares[5] * way)
    add_term(system, span, row, 0.0, 0.0, stiffness)
    for i in range(ORDER):
        add_pull(system, span + i, shares[i] * pull, 0.0 * pull)


@inline
def _distance(space: Space, p: Vec, within: float, exact: bool) -> tuple[float, Vec]:
    """Estimate the distance to the points and, if it is less than `within`, its gradient."""
    step = space.step
    value, bow, slope = interpolate(space, p, True)
    distance = math.sqrt(max(value - bow, 0.0))
    if distance >= within + 0.2 * step:
        return distance, slope
    # The plain interpolant is smoother than the bound, which ripples from node to node.
    value, _, slope = interpolate(space, p, False)
    squared = value - step * step / 3.0
    if exact and squared < (within + 0.2 * step) ** 2:
        squared, point = nearest(space, p, within + 0.2 * step)
        slope = 2.0 * (p - point)
    distance = math.sqrt(max(squared, 1e-6))
    return distance, slope / (2.0 * distance)


@inline
def _abreast(spline: Spline, p: Vec, v: Vec, when: float, slid: float) -> tuple[Vec, float]:
    """Return where the trial passes abreast of `p`, and how much later than `when`, in spans.

    `v` is the motion at `p` in one span. Where that is little, the trial's own time counts too.
    """
    q = p
    for _ in range(4):
        span, s = span_at(spline, when + slid)
        q, w = motion_at(read_piece(spline.shapes[span]), s)[:2]
        change = (dot(q - p, v) + _STILL * slid) / (max(dot(w, v), 0.5 * dot(v, v)) + _STILL)
        q, slid = q - change * w, slid - change
        if abs(change) < 0.03:
            break
    return q, slid


@inner
def clearance_terms(spline: Spline, space: Space, aims: Aims, span: int, build: bool) -> float:
    """Return the price of one span's clearance, skipping samples that are known to be clear.

    A trial is sampled abreast of the spline's own samples. So sliding along the path is free, as
    it should be, and no sample catches on the corner that the path goes round.
    """
    samples, barrier = math.ceil(aims.density * spline.widths[span]), aims.clearance
    weight, size = (
        aims.scale * spline.widths[span] / samples,
        max(space.clearance, 3.0 * space.step),
    )
    room, reach, drift, total, n = spline.slack[span, ROOM], barrier.reach * size, 0.0, 0.0, 0
    piece, slid = span_piece(spline.basis, spline.control[0], span, 1.0), 0.0
    for k in range(1, 6):
        drift += k * norm(piece[k]) / samples
    while n < samples:
        s = (n + 0.5) / samples
        p, v = motion_at(piece, s)[:2]
        if not build:
            p, slid = _abreast(spline, p, v, span + s, slid)
        distance, away = _distance(space, p, space.clearance + room + reach, aims.exact)
        gaps, spare = wall_gaps(space, p), math.inf
        for side in range(4):
            if side < 3:  # where the box is thin, the barrier fits in it
                shrink = min(0.25 * space.size[side] / (reach + room), 1.0)
                gap = gaps[side] + reach - shrink * (reach + 0.3 * room)
                slope = (1.0 if 2.0 * p[side] > space.size[side] else -1.0) * axis_vector(side)
            else:
                deep = max(0.85 * space.clearance - distance, 0.0)
                gap = distance - space.clearance - room - _DEEP * deep
                slope = (-1.0 - _DEEP if deep else -1.0) * away
            spare = min(spare, gap - reach)
            if gap >= reach:
                continue
            cost, force, slack = price(barrier, -gap / size)
            total += weight * cost
            if build:
                across = slope - (dot(slope, v) / (dot(v, v) + _STILL)) * v
                stiffness = (
                    weight * curvature(barrier, slack, barrier.height / slack) / (size * size)
                )
                pull = (weight * force / size) * across
                add_spring(spline.system, spline.basis[span], span, s, across, stiffness, pull)
                if aims.crease:
                    # Between two points the distance has a crease, which a step must not cross.
                    aside, held = cross(across, unit(v, 0.0 * v)), aims.crease * stiffness
                    add_spring(spline.system, spline.basis[span], span, s, aside, held, 0.0 * v)
        n += 1 + int(min(max(0.0, spare / drift), samples))
    return total


@inline
def span_at(spline: Spline, when: float) -> tuple[int, float]:
    """Split a span's index plus the time within it."""
    span = min(max(int(when), 0), len(spline.widths) - 1)
    return span, min(max(when - span, 0.0), 1.0)


@inline
def _nearest_pass(spline: Spline, points: Floats, n: int, target: Vec) -> tuple[float, Vec, Vec]:
    """Find when the path passes a via point, in its turn. Return that, the miss and the tangent."""
    via, when = spline.via, spline.via[n, WHEN]
    first = 0.55 * when + 0.45 * (via[n - 1, WHEN] if n else 0.0)
    last = 0.55 * when + 0.45 * (via[n + 1, WHEN] if n + 1 < len(via) else len(spline.widths))
    later, miss, v = when, target, target
    for _ in range(6):
        when = later
        span, s = span_at(spline, when)
        p, v, a, _, _ = motion_at(span_piece(spline.basis, points, span, 1.0), s)
        miss = p - target
        pace = math.sqrt(dot(v, v) + abs(dot(miss, a)) + 1e-3 * dot(a, a) + 1e-12)
        v = v / pace
        later = min(max(when - min(max(dot(miss, v) / pace, -0.5), 0.5), first), last)
    return when, miss, v if first < when < last else 0.0 * v


@inner
def via_terms(spline: Spline, aims: Aims, points: Floats, build: bool) -> float:
    """Return the price of missing the via points."""
    via, total = spline.via, 0.0
    for n in range(len(via)):
        when, miss, along = _nearest_pass(spline, points, n, load(via, n))
        stiffness = aims.scale * aims.limits.stiffness * via[n, GRIP]
        total += 0.5 * stiffness * dot(miss, miss)
        span, s = span_at(spline, when)
        for axis in range(3 if build else 0):
            # A miss along the path costs nothing, as the pass then comes earlier or later.
            way, pull = (
                axis_vector(axis) - along[axis] * along,
                stiffness * miss[axis] * axis_vector(axis),
            )
            add_spring(spline.system, spline.basis[span], span, s, way, stiffness, pull)
            via[n, WHEN] = when
    return total
