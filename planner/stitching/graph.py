"""The graph that stages 2 and 3 share: one layer of sampled velocities for each waypoint."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.directions import perpendicular, unit
from ...core.kernels.jit import inline
from ...core.kernels.vectors import Vec, cross, dot, load, norm, put, vec
from ..proofs.rules import Rules, speed_limit_near

# A proved node is `SCORED` once an estimate beyond its bound has been made of it.
UNSEEN, WAITING, PROVED, SCORED, EXPANDED = range(5)
# A sample exactly at the speed limit would be a tangency that no proof can decide.
TOP_SPEED = 1.0 - 1e-4
_SHORT_FLIGHT = 18.0  # m; its peak speed is just above the paper's limit, at the paper's ρ


class Graph(NamedTuple):
    """Node `layer * width + n` is velocity n at waypoint `layer`; velocity 0 is rest.

    The first and last layers hold one node each. Edge arrays are indexed by the node that an
    edge reaches and the index, within its layer, of the node that it leaves.

    Attributes:
        waypoints: (layers, 3).
        samples: (width, 3) velocities as shares of the speed limit, along the waypoint's bisector,
            towards the inside of its turn and normal to both.
        velocity, acceleration, jerk: (nodes, 3) each node's state. The last two come from its
            best edge, which is the paper's greedy rule.
        to_go: (nodes,) the heuristic.
        so_far: (nodes,) cost from the start by the best edge not yet found illegal.
        priority: (nodes,) `so_far + to_go` of open nodes, infinite for the others.
        parent, status: (nodes,) where the best edge leaves from, and how far the node has come.
        totals, durations: (nodes, width) cost from the start by each edge, and its duration.
        tally: (1,) primitives generated.
    """

    waypoints: Floats
    samples: Floats
    velocity: Floats
    acceleration: Floats
    jerk: Floats
    to_go: Floats
    so_far: Floats
    priority: Floats
    parent: Ints
    status: Ints
    totals: Floats
    durations: Floats
    tally: Ints


@functools.lru_cache(maxsize=64)
def velocity_samples(
    speeds: int, azimuths: tuple[float, ...], elevations: tuple[float, ...], full_stop: bool
) -> Floats:
    """Return rest, then `speeds` even steps up to the limit in each direction.

    With `full_stop` a second rest sample comes last, for the node that also has no acceleration.
    """
    directions = [
        (math.cos(e) * math.cos(a), math.cos(e) * math.sin(a), math.sin(e))
        for e in elevations
        for a in azimuths
    ]
    shares = np.minimum(np.arange(1, speeds + 1) / speeds, TOP_SPEED)
    moving = (shares[:, None, None] * np.array(directions)).reshape(-1, 3)
    return np.vstack([np.zeros((1, 3)), moving, np.zeros((int(full_stop), 3))])


def new_graph(layers: int, samples: Floats) -> Graph:
    """Allocate a graph, for `reset` to fill."""
    nodes = layers * len(samples)
    arrays = (
        np.empty((layers, 3)),
        samples,
        *np.empty((3, nodes, 3)),
        *np.empty((3, nodes)),
        *np.empty((2, nodes), np.int64),
        *np.empty((2, nodes, len(samples))),
        np.empty(1, np.int64),
    )
    return Graph._make(arrays)


@inline
def reset(graph: Graph, waypoints: Floats, start: Floats) -> None:
    """Begin a search. `start` holds the first node's velocity, acceleration and jerk."""
    for layer in range(len(waypoints)):
        put(graph.waypoints, layer, load(waypoints, layer))
    for node in range(len(graph.to_go)):
        share = 0.0 if node else 1.0
        put(graph.velocity, node, share * load(start, 0))
        put(graph.acceleration, node, share * load(start, 1))
        put(graph.jerk, node, share * load(start, 2))
        graph.so_far[node] = graph.priority[node] = math.inf if node else 0.0
        graph.to_go[node], graph.status[node] = 0.0, UNSEEN
    graph.tally[0] = 0


@inline
def layer_size(graph: Graph, layer: int) -> int:
    """Return the number of nodes at a waypoint."""
    return len(graph.samples) if 0 < layer < len(graph.waypoints) - 1 else 1


@inline
def frame_at(waypoints: Floats, layer: int) -> tuple[Vec, Vec, Vec]:
    """Return an interior waypoint's bisector, the inside of its turn, and their normal."""
    here = load(waypoints, layer)
    arriving = unit(here - load(waypoints, layer - 1), vec(1.0, 0.0, 0.0))
    leaving = unit(load(waypoints, layer + 1) - here, arriving)
    ahead = unit(arriving + leaving, perpendicular(arriving))
    inward = unit(leaving - dot(leaving, ahead) * ahead, perpendicular(ahead))
    return ahead, inward, cross(ahead, inward)


@inline
def reachable_speed(length: float, time_weight: float) -> float:
    """Return the peak speed of one primitive from rest to rest over a whole flight's length."""
    return 1.875 * (max(length, _SHORT_FLIGHT) ** 4 * time_weight / 3600.0) ** (1.0 / 6.0)


@inline
def place_velocities(graph: Graph, rules: Rules, time_weight: float) -> None:
    """Turn the samples into each interior waypoint's frame, and scale them to the speed limit.

    Under a limit that the flight cannot come near, they scale to the peak speed of one primitive
    over the whole length instead, as all but rest would otherwise be too fast to use.
    """
    width, length = len(graph.samples), 0.0
    for layer in range(1, len(graph.waypoints)):
        length += norm(load(graph.waypoints, layer) - load(graph.waypoints, layer - 1))
    peak = reachable_speed(length, time_weight)
    for layer in range(1, len(graph.waypoints) - 1):
        here = load(graph.waypoints, layer)
        ahead, inward, normal = frame_at(graph.waypoints, layer)
        speed = min(speed_limit_near(rules, here, 1e-6), max(peak, norm(load(graph.velocity, 0))))
        for n in range(width):
            s = speed * load(graph.samples, n)
            put(graph.velocity, layer * width + n, s[0] * ahead + s[1] * inward + s[2] * normal)
