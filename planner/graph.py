"""The graph that stages 2 and 3 share: one layer of sampled velocities for each waypoint."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.jit import inline, inner
from ..core.vectors import cross, dot, load, norm, put, vec
from .directions import perpendicular, unit
from .rules import Rules, speed_limit_near

# A sample exactly at the speed limit would be a tangency that no proof can decide.
_TOP_SPEED = 1.0 - 1e-4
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
        tally: primitives generated, and primitives checked.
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
    shares = np.minimum(np.arange(1, speeds + 1) / speeds, _TOP_SPEED)
    moving = (shares[:, None, None] * np.array(directions)).reshape(-1, 3)
    return np.vstack([np.zeros((1, 3)), moving, np.zeros((int(full_stop), 3))])


def new_graph(waypoints: Floats, samples: Floats, start: Floats) -> Graph:
    """Allocate a graph. `start` holds the first node's velocity, acceleration and jerk."""
    nodes = len(waypoints) * len(samples)
    states = np.zeros((3, nodes, 3))
    states[:, 0] = start
    costs, marks = np.empty((3, nodes)), np.zeros((3, nodes), np.int64)
    edges = np.empty((2, nodes, len(samples)))
    return Graph(
        waypoints,
        samples,
        states[0],
        states[1],
        states[2],
        costs[0],
        costs[1],
        costs[2],
        marks[0],
        marks[1],
        edges[0],
        edges[1],
        marks[2, :2],
    )


@inline
def layer_size(graph: Graph, layer: int) -> int:
    """Return the number of nodes at a waypoint."""
    return len(graph.samples) if 0 < layer < len(graph.waypoints) - 1 else 1


@inner
def place_velocities(graph: Graph, rules: Rules, time_weight: float) -> None:
    """Turn the samples into each interior waypoint's frame, and scale them to the speed limit.

    Under a limit that the flight cannot come near, they scale to the peak speed of one primitive
    over the whole length instead, as all but rest would otherwise be too fast to use.
    """
    width, length = len(graph.samples), 0.0
    for layer in range(1, len(graph.waypoints)):
        length += norm(load(graph.waypoints, layer) - load(graph.waypoints, layer - 1))
    peak = 1.875 * (max(length, _SHORT_FLIGHT) ** 4 * time_weight / 3600.0) ** (1.0 / 6.0)
    for layer in range(1, len(graph.waypoints) - 1):
        here = load(graph.waypoints, layer)
        arriving = unit(here - load(graph.waypoints, layer - 1), vec(1.0, 0.0, 0.0))
        leaving = unit(load(graph.waypoints, layer + 1) - here, arriving)
        ahead = unit(arriving + leaving, perpendicular(arriving))
        inward = unit(leaving - dot(leaving, ahead) * ahead, perpendicular(ahead))
        normal = cross(ahead, inward)
        speed = min(speed_limit_near(rules, here, 1e-6), max(peak, norm(load(graph.velocity, 0))))
        for n in range(width):
            s = speed * load(graph.samples, n)
            put(graph.velocity, layer * width + n, s[0] * ahead + s[1] * inward + s[2] * normal)
