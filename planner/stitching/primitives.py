"""Linear-quadratic minimum-time (LQMT) primitives of order 2, 3 and 4.

A primitive of order p minimises ρ T + ∫ |r⁽ᵖ⁾|² dt. In the time s = t / T its coefficients are
linear in z = (Δr, v₀ T, a₀ T², j₀ T³, v₁ T), so its effort is zᵀ G z / T²ᵖ⁻¹, and the cost is ρ T
plus a polynomial in 1 / T. An open end leaves acceleration and jerk free; a closed end sets those
that the order controls to zero.
"""

import functools
import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, dot, load, scratch
from ..proofs.pieces import TERMS, Piece

OPEN, CLOSED = 0, 1
State: TypeAlias = tuple[Vec, Vec, Vec, Vec]
_LANES = 16
_EFFORTS = 7 * _LANES
_Effort: TypeAlias = tuple[float, float, float, float, float, float, float]


class Family(NamedTuple):
    """`basis[end, entry of z, power of s]` and `gram[end]` = G, for both kinds of end.

    Unless `priced`, a primitive keeps its shape and duration but costs only ρ T.
    """

    order: int
    time_weight: float
    priced: bool
    basis: Floats
    gram: Floats


class Ends(NamedTuple):
    """A primitive leaves `state` for `target` and `velocity`, with an `OPEN` or `CLOSED` end."""

    end: int
    state: State
    target: Vec
    velocity: Vec


@functools.lru_cache(maxsize=64)
def family(order: int, time_weight: float, priced: bool = True) -> Family:
    """Solve the boundary-value problem of each entry of z once."""
    terms = 2 * order
    powers = np.arange(terms)

    def at_end(derivative: int) -> Floats:
        return np.array([math.perm(k, derivative) for k in range(terms)], float)

    start = [math.factorial(d) * (powers == d) for d in range(order)]
    values = np.zeros((terms, 5))
    values[range(1, order), range(1, order)] = 1.0
    values[order, 0] = values[order + 1, 4] = 1.0
    effort = np.outer(at_end(order), at_end(order)) / np.maximum(
        np.add.outer(powers, powers) - terms + 1, 1
    )
    basis, gram = np.zeros((2, 5, TERMS)), np.zeros((2, 5, 5))
    for end in (OPEN, CLOSED):
        # Leaving derivative d free makes derivative 2p - 1 - d vanish at the end.
        higher = [d if end == CLOSED else terms - 1 - d for d in range(2, order)]
        solved = np.linalg.solve(np.array(start + [at_end(d) for d in (0, 1, *higher)]), values)
        basis[end, :, :terms], gram[end] = solved.T, solved.T @ effort @ solved
    return Family(order, time_weight, priced, basis, gram)


@inline
def _term(basis: Floats, z: tuple[Vec, Vec, Vec, Vec, Vec], k: int, scale: float) -> Vec:
    total = basis[0, k] * z[0] + basis[1, k] * z[1] + basis[2, k] * z[2]
    return scale * (total + basis[3, k] * z[3] + basis[4, k] * z[4])


@inline
def _boundary(ends: Ends, t: float) -> tuple[Vec, Vec, Vec, Vec, Vec]:
    p, v, a, j = ends.state
    return ends.target - p, t * v, (t * t) * a, (t * t * t) * j, t * ends.velocity


@inner
def primitive(kind: Family, ends: Ends, t: float) -> Piece:
    """Return the least-effort piece between `ends` that takes the time `t`."""
    (p, v, _, _), z = ends.state, _boundary(ends, t)
    basis, u = kind.basis[ends.end], 1.0 / t
    c2, c3 = _term(basis, z, 2, u * u), _term(basis, z, 3, u**3)
    c4, c5 = _term(basis, z, 4, u**4), _term(basis, z, 5, u**5)
    return p, v, c2, c3, c4, c5, _term(basis, z, 6, u**6), _term(basis, z, 7, u**7)


@inner
def primitive_cost(kind: Family, ends: Ends, t: float) -> float:
    """Return the cost of the same piece as `primitive`."""
    z, effort = _boundary(ends, t), 0.0
    for m in range(5 if kind.priced else 0):
        effort += dot(z[m], _term(kind.gram[ends.end], z, m, 1.0))
    return kind.time_weight * t + max(effort, 0.0) / t ** (2 * kind.order - 1)


@inline
def _cost(weight: float, e: _Effort, t: float) -> float:
    """Return ρ t + Σ e[k] / t^(k + 1)."""
    u = 1.0 / t
    high = e[4] + u * (e[5] + u * e[6])
    return weight * t + u * (e[0] + u * (e[1] + u * (e[2] + u * (e[3] + u * high))))


@inline
def _newton(weight: float, e: _Effort, t: float) -> float:
    """Take one bounded Newton step on the cost, in log t."""
    slope = (-e[0], -2 * e[1], -3 * e[2], -4 * e[3], -5 * e[4], -6 * e[5], -7 * e[6])
    curve = (e[0], 4 * e[1], 9 * e[2], 16 * e[3], 25 * e[4], 36 * e[5], 49 * e[6])
    first, second = _cost(weight, slope, t), _cost(weight, curve, t)
    return t * (1.0 - first / max(second, 8.0 * abs(first)))


@inline
def _lane(effort: Floats, n: int) -> _Effort:
    e0, e1, e2 = effort[n], effort[_LANES + n], effort[2 * _LANES + n]
    e3, e4, e5 = effort[3 * _LANES + n], effort[4 * _LANES + n], effort[5 * _LANES + n]
    return e0, e1, e2, e3, e4, e5, effort[6 * _LANES + n]


@inline
def _minimise(weight: float, effort: Floats, times: Floats, costs: Floats) -> None:
    """Minimise every lane's cost.

    The cost can have several local minima, so Newton's method starts both from the guess in
    `times` and from the best of a ladder of durations. The loops over lanes are innermost and
    free of branches, which lets the compiler vectorise them.
    """
    trials, found = scratch(_LANES), scratch(_LANES)
    for n in range(_LANES):
        costs[n], trials[n], found[n] = math.inf, 256.0, 1.0
    for rung in range(20):
        ratio = 0.25 if rung < 6 else 0.82
        for n in range(_LANES):
            # No duration above cost / ρ can be the best: the fine rungs start there.
            t = ratio * (costs[n] / weight if rung == 6 else trials[n])
            cost = _cost(weight, _lane(effort, n), t)
            trials[n], found[n] = t, t if cost < costs[n] else found[n]
            costs[n] = cost if cost < costs[n] else costs[n]
    for _ in range(5):
        for n in range(_LANES):
            times[n] = _newton(weight, _lane(effort, n), times[n])
            found[n] = _newton(weight, _lane(effort, n), found[n])
    for n in range(_LANES):
        guessed = _cost(weight, _lane(effort, n), times[n])
        climbed = _cost(weight, _lane(effort, n), found[n])
        times[n], costs[n] = (times[n], guessed) if guessed < climbed else (found[n], climbed)


@inner
def solve_fan(
    kind: Family,
    end: int,
    state: State,
    target: Vec,
    velocities: Floats,
    durations: Floats,
    costs: Floats,
) -> None:
    """Fill in the best duration and its cost from one state to each of `velocities` at `target`."""
    p, v, a, j = state
    z, gram, top = (target - p, v, a, j), kind.gram[end], 2 * kind.order - 2
    shared = scratch(TERMS)
    for k in range(TERMS):
        shared[k] = 0.0
    for m in range(kind.order):
        for n in range(kind.order):
            shared[top - m - n] += gram[m, n] * dot(z[m], z[n])
    effort, times, least = scratch(_EFFORTS), scratch(_LANES), scratch(_LANES)
    for first in range(0, len(velocities), _LANES):
        count = min(_LANES, len(velocities) - first)
        for n in range(_LANES):
            arrival = load(velocities, first + min(n, count - 1))
            for k in range(7):
                effort[k * _LANES + n] = shared[k]
            for m in range(kind.order):
                effort[(top - m - 1) * _LANES + n] += 2.0 * gram[m, 4] * dot(z[m], arrival)
            effort[(top - 2) * _LANES + n] += gram[4, 4] * dot(arrival, arrival)
            # Coasting makes a valley too narrow for the ladder, where the top two terms cancel.
            coast = -2.0 * effort[top * _LANES + n] / effort[(top - 1) * _LANES + n]
            times[n] = coast if 1e-6 < coast < 1e6 else 1.0
        _minimise(kind.time_weight, effort, times, least)
        for n in range(count):
            durations[first + n] = times[n]
            costs[first + n] = least[n] if kind.priced else kind.time_weight * times[n]
