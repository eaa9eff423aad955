"""A search with what each stage made, for looking at."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import inline, kernel
from ...core.kernels.vectors import put
from ..maps.space import Space
from ..planner import Planner
from ..proofs.chain import Chain
from ..proofs.pieces import Piece, padded, position_at, read_piece
from ..proofs.spheres import Spheres, march_is_clear, new_spheres
from ..queries.mission import read_mission
from ..result import SearchResult
from ..stitching.edge_checks import Problem
from ..stitching.graph import PROVED, Graph
from ..stitching.primitives import primitive
from ..stitching.search import best_edge
from ..stitching.stitcher import Trail

UNCHECKED, REJECTED, ACCEPTED = range(3)
_SAMPLES, _SPHERES = 17, 4096


class Stages(NamedTuple):
    """A plan and its making, in the world's coordinates.

    Attributes:
        paths: stage 1's (n, 3) polyline from each stop to the next, before it was thinned.
        candidates: (m, 17, 3) points along each primitive of the last greedy search.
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
    query = planner._query(read_mission(**mission))
    query.effort.trail = trail = Trail()
    return planner._run(query.mission, query), trail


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
    node, slot, verdicts = edge_verdicts(graph)
    points = np.empty((len(node), _SAMPLES, 3))
    _sample_edges(graph, problem, np.column_stack([node, slot]), points)
    return points, verdicts


@inline
def edge_at(graph: Graph, problem: Problem, node: int, slot: int) -> tuple[Piece, float]:
    """Return a generated edge's piece and duration. This makes it the node's parent."""
    width = len(graph.samples)
    graph.parent[node] = (node // width - 1) * width + slot
    ends, t = best_edge(graph, problem, node)
    return primitive(problem.kind, ends, t), t


@kernel
def _sample_edges(graph: Graph, problem: Problem, edges: Ints, points: Floats) -> None:
    for n in range(len(edges)):
        piece, duration = edge_at(graph, problem, edges[n, 0], edges[n, 1])
        for k in range(_SAMPLES):
            put(points[n], k, position_at(piece, duration * k / (_SAMPLES - 1)))


@kernel
def _cover(space: Space, spheres: Spheres, chain: Chain) -> None:
    for n in range(len(chain.durations)):
        march_is_clear(space, spheres, 0, read_piece(chain.pieces[n]), chain.durations[n])
