"""The quintic B-spline that refinement shapes, and the linear system of one of its steps.

The unknowns are the control points and τ, the logarithm of the flight time. Knots are fixed shares
of the flight time, and the path slides along them. The curve is continuous up to snap.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.jit import inline, inner, kernel
from ...core.kernels.vectors import Vec, dot, load, put, scratch, vec
from ..proofs.pieces import Piece

ORDER = 6  # control points that shape one span
BAND = 3 * ORDER
# Columns of `system` after the band: the coupling with τ, the gradient and the step.
COUPLING, GRADIENT, STEP = BAND, BAND + 1, BAND + 2


class Spline(NamedTuple):
    """A spline and its working arrays.

    Attributes:
        widths: (spans,) each span's share of the flight time.
        basis: (spans, 6, 6) coefficient k, in the span's own time from 0 to 1, of its point i.
        stiffness: (spans, 6, 6) the integral of squared jerk as a quadratic form, at unit duration.
        control: (2, spans + 5, 3) the control points, and a trial of them.
        start: (held, 3) position, velocity, ... at the start. As many points are held at each end.
        via: (n, 4) points to pass, and when: a span's index plus the time within it.
        system: (3 (spans + 5) + 1, 21) the normal equations. Entry (r, c) of the band is at
            `[r, 17 - r + c]`, and the last row is τ's.
    """

    widths: Floats
    basis: Floats
    stiffness: Floats
    control: Floats
    start: Floats
    via: Floats
    system: Floats


def new_spline(widths: Floats, start: Floats, goal: Floats, via: Floats) -> Spline:
    """Make a spline that ends at rest at `goal`."""
    spans = len(widths)
    control = np.empty((2, spans + ORDER - 1, 3))
    control[:] = goal
    basis, stiffness = np.zeros((2, spans, ORDER, ORDER))
    knots = np.concatenate([np.zeros(ORDER), np.cumsum(widths), np.full(ORDER - 1, widths.sum())])
    _fill_basis(knots, basis, stiffness)
    system = np.empty((3 * control.shape[1] + 1, STEP + 1))
    return Spline(widths, basis, stiffness, control, start, via, system)


@kernel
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
def add_row(
    system: Floats,
    terms: Floats,
    span: int,
    s: float,
    dt: float,
    slopes: tuple[Vec, Vec, Vec, Vec, Vec],
    by_time: float,
    residual: float,
    weight: float,
) -> None:
    """Add weight × residual² / 2 to the normal equations.

    The residual is taken at time `s` of a span that lasts `dt`. `slopes` is its gradient by
    position, velocity, ... snap there, and `by_time` its derivative by τ.
    """
    p, u = slopes[0], 1.0 / dt
    v, a, j, n = u * slopes[1], u**2 * slopes[2], u**3 * slopes[3], u**4 * slopes[4]
    powers = (
        p,
        s * p + v,
        s * (s * p + 2.0 * v) + 2.0 * a,
        s * (s * (s * p + 3.0 * v) + 6.0 * a) + 6.0 * j,
        s * (s * (s * (s * p + 4.0 * v) + 12.0 * a) + 24.0 * j) + 24.0 * n,
        s * (s * (s * (s * (s * p + 5.0 * v) + 20.0 * a) + 60.0 * j) + 120.0 * n),
    )
    row = scratch(BAND)
    for i in range(ORDER):
        slope = vec(0.0, 0.0, 0.0)
        for k in range(ORDER):
            slope = slope + terms[i, k] * powers[k]
        row[3 * i], row[3 * i + 1], row[3 * i + 2] = slope[0], slope[1], slope[2]
    for r in range(BAND):
        line, scaled = system[3 * span + r], weight * row[r]
        for c in range(r + 1):
            line[np.uint64(BAND - 1 - r + c)] += scaled * row[np.uint64(c)]
        line[COUPLING] += scaled * by_time
        line[GRADIENT] += scaled * residual
    system[-1, COUPLING] += weight * by_time * by_time
    system[-1, GRADIENT] += weight * by_time * residual


@inner
def add_effort(spline: Spline, points: Floats, total: float, weight: float, build: bool) -> float:
    """Return `weight` times the integral of squared jerk; if `build`, add it to the system."""
    system, scale, effort = spline.system, weight / total**5, 0.0
    for span in range(len(spline.widths)):
        origin = load(points, span)
        for i in range(ORDER):
            pull = vec(0.0, 0.0, 0.0)
            for j in range(1, ORDER):
                pull = pull + (scale * spline.stiffness[span, i, j]) * (
                    load(points, span + j) - origin
                )
            effort += dot(pull, load(points, span + i) - origin)
            for axis in range(3 if build else 0):
                line = system[3 * (span + i) + axis]
                line[GRADIENT] += 2.0 * pull[axis]
                line[COUPLING] -= 5.0 * pull[axis]
                for j in range(i + 1):
                    line[BAND - 1 - 3 * (i - j)] += 2.0 * scale * spline.stiffness[span, i, j]
    if build:
        system[-1, GRADIENT] -= 5.0 * effort
        system[-1, COUPLING] += 12.5 * effort
    return effort


@inner
def _fold_start(spline: Spline, total: float) -> None:
    """Account for the first points' following τ."""
    system, held = spline.system, 3 * len(spline.start)
    rates = spline.control[1]
    pin_start(spline, rates, total, True)
    for c in range(held):
        rate = rates[c // 3, c % 3]
        system[-1, GRADIENT] += rate * system[c, GRADIENT]
        system[-1, COUPLING] += rate * (2.0 * system[c, COUPLING] + rate * system[c, BAND - 1])
        for r in range(c + 1, min(c + BAND, len(system) - 1)):
            system[r, COUPLING] += rate * system[r, BAND - 1 - r + c]


@inner
def solve_step(spline: Spline, total: float, damping: float, free_time: bool) -> float:
    """Solve the system by banded Cholesky into its `STEP` column. Return the predicted slope."""
    system = spline.system
    first, last = 3 * len(spline.start), len(system) - 1 - 3 * len(spline.start)
    _fold_start(spline, total)
    curvature, slope, drop = system[-1, COUPLING], system[-1, GRADIENT], 0.0
    for r in range(first, last):
        line, begin = system[r], max(first, r - BAND + 1)
        line[BAND - 1] += damping
        shift = BAND - 1 - r
        for c in range(begin, r + 1):
            other, value = system[c], line[np.uint64(shift + c)]
            for k in range(begin, c):
                value -= line[np.uint64(shift + k)] * other[np.uint64(BAND - 1 - c + k)]
            if c < r:
                value *= other[BAND - 1]
                line[np.uint64(shift + c)] = value
                line[COUPLING] -= value * other[COUPLING]
                line[GRADIENT] -= value * other[GRADIENT]
            else:
                line[BAND - 1] = 1.0 / math.sqrt(value)  # the diagonal is kept inverted
        line[COUPLING] *= line[BAND - 1]
        line[GRADIENT] *= line[BAND - 1]
        curvature -= line[COUPLING] * line[COUPLING]
        slope -= line[COUPLING] * line[GRADIENT]
        drop += line[GRADIENT] * line[GRADIENT]
    stretch = -slope / curvature if free_time else 0.0
    system[-1, STEP] = stretch
    for r in range(last - 1, first - 1, -1):
        value = -system[r, GRADIENT] - stretch * system[r, COUPLING]
        for below in range(r + 1, min(r + BAND, last)):
            value -= system[below, BAND - 1 - below + r] * system[below, STEP]
        system[r, STEP] = value * system[r, BAND - 1]
    return stretch * slope - drop


@inner
def clear_system(system: Floats) -> None:
    """Zero the normal equations."""
    for r in range(len(system)):
        for c in range(STEP + 1):
            system[r, c] = 0.0
