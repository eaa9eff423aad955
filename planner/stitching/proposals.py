"""Velocities that suit each waypoint, in place of the same samples at all of them.

A proposal is three numbers: the logarithm of its speed as a share of the top speed, and how far it
leans from the bisector into the turn and out of its plane, as tangents. Proposals only place the
graph's nodes. Every edge between them is still proved.
"""

import math

from ...core.arrays import Floats
from ...core.kernels.jit import hot_kernel, inline
from ...core.kernels.vectors import load, put, vec
from ..proofs.rules import speed_limit_near
from .cost_to_go import fill_bounds
from .edge_checks import Problem
from .graph import TOP_SPEED, Graph, reset
from .guidance import evaluate
from .surroundings import LEGS, put_surroundings, put_terms, top_speed, upright_frame

PROPOSALS = 10  # at each waypoint, besides rest
OUTPUTS = 3 * PROPOSALS


@hot_kernel
def describe_waypoints(
    problem: Problem,
    waypoints: Floats,
    layers: tuple[Floats, Floats, Floats],
    trained: Floats,
    rows: Floats,
    proposals: Floats,
) -> bool:
    """Fill a row for each interior waypoint, and its proposals if the network has `layers`.

    Returns False at once unless the row's first entries lie between the two rows of `trained`.
    """
    size = put_terms(problem, waypoints, rows[0])
    for n in range(trained.shape[1]):
        if not trained[0, n] <= rows[0, n] <= trained[1, n]:
            return False
    for layer in range(1, len(waypoints) - 1):
        row = rows[layer - 1]
        for n in range(LEGS):
            row[n] = rows[0, n]
        put_surroundings(problem.space, waypoints, layer, size, row)
        if len(layers[0]):
            evaluate(layers[0], layers[1], layers[2], row, proposals[layer - 1])
    return True


@inline
def _place(graph: Graph, problem: Problem, layer: int, top: float, proposals: Floats) -> None:
    width = len(graph.samples)
    ahead, inward, normal = upright_frame(graph.waypoints, layer)
    top = min(top, speed_limit_near(problem.rules, load(graph.waypoints, layer), 1e-6))
    for n in range(width - 1):
        pace, lean, rise = proposals[3 * n], proposals[3 * n + 1], proposals[3 * n + 2]
        velocity = vec(0.0, 0.0, 0.0)
        if abs(pace) + abs(lean) + abs(rise) < 1e6:  # anything else, NaN included, means rest
            speed = top * min(math.exp(min(pace, 0.0)), TOP_SPEED)
            way = ahead + lean * inward + rise * normal
            velocity = (speed / math.sqrt(1.0 + lean * lean + rise * rise)) * way
        put(graph.velocity, layer * width + 1 + n, velocity)


@hot_kernel
def place_proposals(
    graph: Graph, problem: Problem, waypoints: Floats, start: Floats, bound: int, proposals: Floats
) -> None:
    """As `estimate_costs`, with rest and a row of `proposals` at each interior waypoint."""
    reset(graph, waypoints, start)
    top = top_speed(problem, waypoints)
    for layer in range(1, len(waypoints) - 1):
        _place(graph, problem, layer, top, proposals[layer - 1])
    fill_bounds(graph, problem, bound)
