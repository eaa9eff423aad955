"""Stage 2: a lower bound on each node's cost to the goal, by backward dynamic programming."""

import math

from ..core.jit import inline, inner, kernel
from ..core.vectors import Vec, dot, load, norm, scratch
from .graph import Graph, layer_size, place_velocities
from .primitives import Family
from .rules import Rules, acceleration_box

NONE, PAPER, TIGHT = 0, 1, 2
_LANES = 16


@inline
def minimum_time(distance: float, v0: float, v1: float, most: float) -> float:
    """Return the bang-bang time of a double integrator whose acceleration is at most `most`."""
    sign = 1.0 if 2.0 * most * distance > (v0 + v1) * abs(v1 - v0) else -1.0
    peak = math.sqrt(max(sign * most * distance + 0.5 * (v0 * v0 + v1 * v1), 0.0))
    return (2.0 * peak - sign * (v0 + v1)) / most


@inline
def _edge_time(step: Vec, v0: Vec, v1: Vec, box: Vec) -> float:
    x, y = minimum_time(step[0], v0[0], v1[0], box[0]), minimum_time(step[1], v0[1], v1[1], box[1])
    return max(x, y, minimum_time(step[2], v0[2], v1[2], box[2]))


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


@inner
def _fan_bound(graph: Graph, rules: Rules, kind: Family, heuristic: int, node: int) -> float:
    """Return the least, over a node's edges, of the edge's bound plus the bound beyond it."""
    width, weight = len(graph.samples), kind.time_weight
    layer = node // width + 1
    step = load(graph.waypoints, layer) - load(graph.waypoints, layer - 1)
    v0, box, length = load(graph.velocity, node), acceleration_box(rules), dot(step, step)
    shortest = norm(step) / rules.speed if heuristic == TIGHT else 0.0
    fastest, coast, aside = scratch(_LANES), scratch(_LANES), scratch(_LANES)
    rates, bounds = scratch(_LANES), scratch(_LANES)
    best, size = math.inf, layer_size(graph, layer)
    for first in range(layer * width, layer * width + size, _LANES):
        count = min(_LANES, layer * width + size - first)
        for n in range(_LANES):
            v1 = load(graph.velocity, first + min(n, count - 1))
            # The proofs' tolerance lets a legal edge be this much quicker.
            time = (1.0 - 1e-6) * max(_edge_time(step, v0, v1, box), shortest)
            mean = 0.5 * (v0 + v1)
            bounds[n], fastest[n] = weight * time, 1.0 / max(time, 1e-9)
            coast[n] = dot(step, mean) / max(length, 1e-300)
            aside[n] = max(dot(mean, mean) - coast[n] * coast[n] * length, 0.0)
            rates[n] = min(fastest[n], max(coast[n], 0.0) + 0.3)
        if heuristic == TIGHT and kind.order == 3:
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
        for n in range(count):
            best = min(best, bounds[n] + graph.to_go[first + n])
    return best


@kernel
def estimate_costs(graph: Graph, rules: Rules, kind: Family, heuristic: int) -> None:
    """Place the graph's velocities and fill `to_go`.

    `PAPER` bounds an edge by ρ times the double integrator's minimum time. `TIGHT` also counts
    the speed limit and, for order 3, the effort. Both are consistent.
    """
    place_velocities(graph, rules, kind.time_weight)
    width = len(graph.samples)
    for node in range(len(graph.to_go)):
        graph.to_go[node] = 0.0
    if heuristic != NONE:
        for layer in range(len(graph.waypoints) - 2, -1, -1):
            for node in range(layer * width, layer * width + layer_size(graph, layer)):
                graph.to_go[node] = _fan_bound(graph, rules, kind, heuristic, node)
