"""The quintic B-spline that refinement shapes.

The unknowns are the control points and τ, the logarithm of the flight time. Knots are fixed shares
of the flight time, and the path slides along them. The curve is continuous up to snap.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.jit import hot_kernel, inline, inner
from ...core.kernels.vectors import Vec, dot, load, put, vec
from ..proofs.pieces import TERMS, Piece
from .normal_equations import COUPLING, GRADIENT, ORDER, add_even, add_pull, new_system

SAMPLES = 4  # of the limits, in a span
KINDS = 9  # of limit: speed, most and least thrust, tilt, body rate and four rotors
ROOM = KINDS


class Spline(NamedTuple):
    """A spline and its working arrays.

    Attributes:
        widths: (spans,) each span's share of the flight time.
        basis: (spans, 6, 6) coefficient k, in the span's own time from 0 to 1, of its point i.
        stiffness: (spans, 6, 6) the integral of squared jerk as a quadratic form, at unit duration.
        control: (2, spans + 5, 3) the control points, and a trial of them.
        shapes: (spans, 3, 8) the trial's spans as pieces that last one second.
        start: (held, 3) position, velocity, ... at the start. As many points are held at each end.
        via: (n, 5) points to pass; when, as a span's index plus the time within it; and the grip
            on them, 1/m².
        slack: (spans, 10) how far within each limit a span aims, and last, beyond the clearance.
        duals: (spans, 5, 9, 4) for each sampled limit: its multiplier, and at the last step the
            barrier's own, its curvature and its value.
        system: the `normal_equations`.
    """

    widths: Floats
    basis: Floats
    stiffness: Floats
    control: Floats
    shapes: Floats
    start: Floats
    via: Floats
    slack: Floats
    duals: Floats
    system: Floats


def new_spline(widths: Floats, start: Floats, goal: Floats, via: Floats) -> Spline:
    """Make a spline that ends at rest at `goal`."""
    spans, start = len(widths), np.ascontiguousarray(start)
    control = np.empty((2, spans + ORDER - 1, 3))
    control[:] = goal
    basis, stiffness = np.zeros((2, spans, ORDER, ORDER))
    knots = np.concatenate([np.zeros(ORDER), np.cumsum(widths), np.full(ORDER - 1, widths.sum())])
    _fill_basis(knots, basis, stiffness)
    slack, duals = np.zeros((spans, KINDS + 1)), np.zeros((spans, SAMPLES + 1, KINDS, 4))
    shapes, system = np.empty((spans, 3, TERMS)), new_system(control.shape[1])
    return Spline(widths, basis, stiffness, control, shapes, start, via, slack, duals, system)


@hot_kernel
def _fill_basis(knots: Floats, basis: Floats, stiffness: Floats) -> None:
    for span in range(len(basis)):
        # The Cox-de Boor recursion, on polynomials.
        terms, left = basis[span], knots[span + ORDER - 1]
        width = knots[span + ORDER] - left
        terms[ORDER - 1, 0] = 1.0
        for degree in range(1, ORDER):
            for i in range(ORDER - degree, ORDER):
                low, high = knots[span + i], knots[span + i + degree]
                for k in range(degree, -1, -1):
                    rising = (left - low) * terms[i, k] + (width * terms[i, k - 1] if k else 0.0)
                    terms[i - 1, k] += terms[i, k] - rising / (high - low)
                    terms[i, k] = rising / (high - low)
        for i in range(ORDER):
            for j in range(ORDER):
                for k in range(3, ORDER):
                    for m in range(3, ORDER):
                        jerks = k * (k - 1) * (k - 2) * m * (m - 1) * (m - 2) / (k + m - 5)
                        stiffness[span, i, j] += terms[i, k] * terms[j, m] * jerks / width**5


@inline
def _coefficient(terms: Floats, points: Floats, span: int, k: int, scale: float) -> Vec:
    # Differences keep the far-off origin from costing digits.
    origin, total = load(points, span), vec(0.0, 0.0, 0.0)
    for i in range(1, ORDER):
        total = total + terms[i, k] * (load(points, span + i) - origin)
    return scale * total


@inner
def span_piece(basis: Floats, points: Floats, span: int, duration: float) -> Piece:
    """Return one span as a polynomial piece of the given duration."""
    terms, u, zero = basis[span], 1.0 / duration, vec(0.0, 0.0, 0.0)
    return (
        load(points, span) + _coefficient(terms, points, span, 0, 1.0),
        _coefficient(terms, points, span, 1, u),
        _coefficient(terms, points, span, 2, u**2),
        _coefficient(terms, points, span, 3, u**3),
        _coefficient(terms, points, span, 4, u**4),
        _coefficient(terms, points, span, 5, u**5),
        zero,
        zero,
    )


@inner
def pin_start(spline: Spline, points: Floats, total: float, rate: bool) -> None:
    """Set the first points so as to match the start state, or to their derivatives by τ."""
    terms, scale = spline.basis[0], 1.0
    for k in range(len(spline.start)):
        rest = (k * scale if rate else scale) * load(spline.start, k)
        for i in range(k):
            rest = rest - terms[i, k] * load(points, i)
        put(points, k, rest / terms[k, k])
        scale *= total * spline.widths[0] / (k + 1)


@inner
def add_effort(spline: Spline, points: Floats, total: float, weight: float, pulls: float) -> float:
    """Return the integral of squared jerk, and add `weight` times it to the system.

    With `pulls` at zero instead of one, it only resists a change.
    """
    system, scale, effort = spline.system, 1.0 / total**5, 0.0
    for span in range(len(spline.widths)):
        origin, stiffness = load(points, span), spline.stiffness[span]
        for i in range(ORDER):
            pull = vec(0.0, 0.0, 0.0)
            for j in range(1, ORDER):
                pull = pull + (scale * stiffness[i, j]) * (load(points, span + j) - origin)
            effort += dot(pull, load(points, span + i) - origin)
            if weight:
                add_pull(system, span + i, (2.0 * weight * pulls) * pull, (-5.0 * weight) * pull)
                for j in range(i, ORDER):
                    add_even(system, span + i, j - i, 2.0 * weight * scale * stiffness[i, j])
    if weight:
        system[-1, GRADIENT] -= 5.0 * weight * effort
        system[-1, COUPLING] += 12.5 * weight * effort
    return effort
