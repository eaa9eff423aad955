"""A search with what each stage made, for looking at."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.jit import kernel
from .chain import Chain
from .checking import Problem
from .graph import PROVED, Graph
from .mission import read_mission
from .pieces import padded, read_piece
from .planner import Planner
from .primitives import CLOSED, OPEN
from .result import SearchResult
from .space import Space
from .spheres import Spheres, march_is_clear, new_spheres
from .stitching import Trail

UNCHECKED, REJECTED, ACCEPTED = range(3)
_SAMPLES, _SPHERES = 17, 4096


class Stages(NamedTuple):
    """A plan and its making, in the world's coordinates.

    Attributes:
        paths: stage 1's (n, 3) polyline from each stop to the next, before it was thinned.
        candidates: (m, 17, 3) points along each primitive of the last search.
        verdicts: (m,) what that search made of each; most never needed checking.
        spheres: (k, 4) centres and radii of the safe spheres that cover the plan.
    """

    result: SearchResult
    paths: list[Floats]
    candidates: Floats
    verdicts: Ints
    spheres: Floats


def search_with_trail(planner: Planner, mission: Mapping[str, Any]) -> tuple[SearchResult, Trail]:
    """Do what `planner.search(**mission)` does, and keep what it made, in the map's own frame."""
    given = dict(mission)
    state = given.pop("velocity", None), given.pop("acceleration", None), given.pop("jerk", None)
    query = planner._query(read_mission(state=state, **given))
    query.effort.trail = trail = Trail()
    return query.run(planner.limits.yaw_rate), trail


def search_in_stages(planner: Planner, mission: Mapping[str, Any]) -> Stages:
    """Plan a mission, and return each stage's work as points to draw."""
    (result, trail), origin = search_with_trail(planner, mission), planner._map.origin
    candidates, verdicts = np.empty((0, _SAMPLES, 3)), np.empty(0, np.int64)
    if trail.searches:
        candidates, verdicts = _candidates(*trail.searches[-1])
    chain = Chain(result.trajectory.durations.copy(), padded(result.trajectory.coefficients))
    chain.pieces[:, :, 0] -= origin
    spheres = new_spheres(1, _SPHERES)
    _cover(planner._map.space, spheres, chain)
    balls = spheres.balls[0, : spheres.counts[0]] + np.append(origin, 0.0)
    return Stages(result, [x + origin for x in trail.paths], candidates + origin, verdicts, balls)


def edge_verdicts(graph: Graph) -> tuple[Ints, Ints, Ints]:
    """Return each generated edge's node, its parent's place in the layer, and its verdict."""
    width = len(graph.samples)
    node, slot = np.nonzero(np.isfinite(graph.durations))
    accepted = (graph.parent[node] % width == slot) & (graph.status[node] >= PROVED)
    rejected = np.isinf(graph.totals[node, slot])
    return node, slot, np.select([accepted, rejected], [ACCEPTED, REJECTED], UNCHECKED)


def _candidates(graph: Graph, problem: Problem) -> tuple[Floats, Ints]:
    width, kind, tactics = len(graph.samples), problem.kind, problem.tactics
    node, slot, verdicts = edge_verdicts(graph)
    layer, t = node // width, graph.durations[node, slot, None]
    parent = (layer - 1) * width + slot
    stops = (layer == len(graph.waypoints) - 1) | (tactics.full_stop & (node % width == width - 1))
    z = (
        graph.waypoints[layer] - graph.waypoints[layer - 1],
        *(
            t**k * x[parent]
            for k, x in enumerate((graph.velocity, graph.acceleration, graph.jerk), 1)
        ),
        t * graph.velocity[node],
    )
    basis = kind.basis[np.where(stops, CLOSED, OPEN)]
    powers = np.linspace(0.0, 1.0, _SAMPLES)[:, None] ** np.arange(basis.shape[2])
    points = np.einsum("emk,sk,mea->esa", basis, powers, np.array(z), optimize=True)
    return graph.waypoints[layer - 1, None] + points, verdicts


@kernel
def _cover(space: Space, spheres: Spheres, chain: Chain) -> None:
    for n in range(len(chain.durations)):
        march_is_clear(space, spheres, 0, read_piece(chain.pieces[n]), chain.durations[n])
