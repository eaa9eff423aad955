"""Stage 2: a lower bound on each node's cost to the goal, by backward dynamic programming."""

import math

from ...core.arrays import Floats
from ...core.flatness import triple
from ...core.kernels.jit import hot_kernel, inline
from ...core.kernels.vectors import Vec, dot, load, norm, scratch
from ..proofs.rules import acceleration_box
from .edge_checks import Problem
from .graph import Graph, layer_size, place_velocities, reset

NONE, PAPER, TIGHT = 0, 1, 2
_LANES = 16
_Lanes = tuple[Floats, Floats, Floats]


@inline
def minimum_time(distance: float, v0: float, v1: float, most: float) -> float:
    """Return the bang-bang time of a double integrator whose acceleration is at most `most`."""
    sign = 1.0 if 2.0 * most * distance > (v0 + v1) * abs(v1 - v0) else -1.0
    peak = math.sqrt(max(sign * most * distance + 0.5 * (v0 * v0 + v1 * v1), 0.0))
    return (2.0 * peak - sign * (v0 + v1)) * (1.0 / most)


@inline
def _convex_cost(
    weight: float, length: float, coast: float, aside: float, u: float
) -> tuple[float, float, float]:
    """Return φ(u) = ρ / u + 120 u³ (aside + length max(u - coast, 0)²) and two derivatives.

    With free accelerations at both ends, the least squared jerk over T = 1 / u is
    120 u³ |Δr u - (v₀ + v₁) / 2|². Dropping its part from going too slowly leaves φ convex.
    """
    t, over = 1.0 / u, max(u - coast, 0.0)
    miss, dmiss = aside + length * over * over, 2.0 * length * over
    ddmiss = 2.0 * length if over > 0.0 else 0.0
    return (
        weight * t + 120.0 * u * u * u * miss,
        120.0 * u * u * (3.0 * miss + u * dmiss) - weight * t * t,
        120.0 * u * (6.0 * miss + u * (6.0 * dmiss + u * ddmiss)) + 2.0 * weight * t * t * t,
    )


@inline
def _add_effort(weight: float, step: Vec, v0: Vec, targets: _Lanes, bounds: Floats) -> None:
    """Raise each bound, so far ρ times a least duration, to the least of φ over longer ones."""
    (xs, ys, zs), length = targets, dot(step, step)
    fastest, coast, aside, rates = (
        scratch(_LANES),
        scratch(_LANES),
        scratch(_LANES),
        scratch(_LANES),
    )
    (dx, dy, dz), (x0, y0, z0), per_length = triple(step), triple(v0), 1.0 / max(length, 1e-300)
    for n in range(_LANES):
        x, y, z = 0.5 * (x0 + xs[n]), 0.5 * (y0 + ys[n]), 0.5 * (z0 + zs[n])
        fastest[n] = weight / max(bounds[n], 1e-9 * weight)
        coast[n] = (dx * x + dy * y + dz * z) * per_length
        aside[n] = max(x * x + y * y + z * z - coast[n] * coast[n] * length, 0.0)
        rates[n] = min(fastest[n], max(coast[n], 0.0) + 0.3)
    for _ in range(5):
        for n in range(_LANES):
            u = rates[n]
            _, slope, curve = _convex_cost(weight, length, coast[n], aside[n], u)
            rates[n] = min(max(u - slope / curve, 0.5 * u), fastest[n])
    for n in range(_LANES):
        # A convex function lies above its tangent, whether or not Newton has converged.
        u = rates[n]
        cost, slope, _ = _convex_cost(weight, length, coast[n], aside[n], u)
        bounds[n] = max(bounds[n], cost - max(slope * u, slope * (u - fastest[n])))


@inline
def _back_up(graph: Graph, problem: Problem, heuristic: int, layer: int) -> None:
    """Apply Bellman's equation to one layer. The loops over lanes are written to vectorise."""
    rules, kind = problem.rules, problem.kind
    width, weight = len(graph.samples), kind.time_weight
    step = load(graph.waypoints, layer + 1) - load(graph.waypoints, layer)
    dx, dy, dz = triple(step)
    ax, ay, az = rules.assumed if rules.assumed[0] > 0.0 else triple(acceleration_box(rules))
    shortest = norm(step) / rules.speed if heuristic == TIGHT else 0.0
    xs, ys, zs, bounds = scratch(_LANES), scratch(_LANES), scratch(_LANES), scratch(_LANES)
    end = (layer + 1) * width + layer_size(graph, layer + 1)
    for first in range((layer + 1) * width, end, _LANES):
        for n in range(_LANES):
            xs[n], ys[n], zs[n] = triple(load(graph.velocity, min(first + n, end - 1)))
        for node in range(layer * width, layer * width + layer_size(graph, layer)):
            v0 = load(graph.velocity, node)
            x0, y0, z0 = triple(v0)
            for n in range(_LANES):
                time = max(minimum_time(dx, x0, xs[n], ax), minimum_time(dy, y0, ys[n], ay))
                time = max(max(time, minimum_time(dz, z0, zs[n], az)), shortest)
                # The proofs' tolerance lets a legal edge be this much quicker.
                bounds[n] = (1.0 - 1e-6) * weight * time
            if heuristic == TIGHT and kind.order == 3 and kind.priced:
                _add_effort(weight, step, v0, (xs, ys, zs), bounds)
            best = math.inf if first == (layer + 1) * width else graph.to_go[node]
            for n in range(min(_LANES, end - first)):
                best = min(best, bounds[n] + graph.to_go[first + n])
            graph.to_go[node] = best


@inline
def fill_bounds(graph: Graph, problem: Problem, heuristic: int) -> None:
    """Fill `to_go` for the velocities that the graph has."""
    if heuristic != NONE:
        for layer in range(len(graph.waypoints) - 2, -1, -1):
            _back_up(graph, problem, heuristic, layer)


@hot_kernel
def estimate_costs(
    graph: Graph, problem: Problem, waypoints: Floats, start: Floats, heuristic: int
) -> None:
    """Reset the graph, place its velocities and fill `to_go`.

    `PAPER` bounds an edge by ρ times the double integrator's minimum time. `TIGHT` also counts
    the speed limit and, for order 3, the effort. Both are consistent.
    """
    reset(graph, waypoints, start)
    place_velocities(graph, problem.rules, problem.kind.time_weight)
    fill_bounds(graph, problem, heuristic)
