"""A search with what each stage made, for looking at."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.jit import kernel
from .chain import Chain
from .graph import PROVED, Graph
from .mission import read_mission
from .pieces import padded, read_piece
from .planner import Planner
from .primitives import CLOSED, OPEN, Family
from .result import SearchResult
from .search import Tactics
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


def search_in_stages(planner: Planner, mission: Mapping[str, Any]) -> Stages:
    """Do what `planner.search(**mission)` does, and keep what it made along the way."""
    given = dict(mission)
    state = given.pop("velocity", None), given.pop("acceleration", None), given.pop("jerk", None)
    query = planner._query(read_mission(state=state, **given))
    query.effort.trail = trail = Trail()
    result, origin = query.run(planner.limits.yaw_rate), query.map.origin
    candidates, verdicts = np.empty((0, _SAMPLES, 3)), np.empty(0, np.int64)
    if trail.search:
        candidates, verdicts = _candidates(*trail.search)
    chain = Chain(result.trajectory.durations.copy(), padded(result.trajectory.coefficients))
    chain.pieces[:, :, 0] -= origin
    spheres = new_spheres(1, _SPHERES)
    _cover(query.map.space, spheres, chain)
    balls = spheres.balls[0, : spheres.counts[0]] + np.append(origin, 0.0)
    return Stages(result, [x + origin for x in trail.paths], candidates + origin, verdicts, balls)


def _candidates(graph: Graph, kind: Family, tactics: Tactics) -> tuple[Floats, Ints]:
    width = len(graph.samples)
    node, slot = np.nonzero(np.isfinite(graph.durations))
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
    accepted = (graph.parent[node] == parent) & (graph.status[node] >= PROVED)
    verdicts = np.select([accepted, np.isinf(graph.totals[node, slot])], [ACCEPTED, REJECTED])
    return graph.waypoints[layer - 1, None] + points, verdicts


@kernel
def _cover(space: Space, spheres: Spheres, chain: Chain) -> None:
    for n in range(len(chain.durations)):
        march_is_clear(space, spheres, 0, read_piece(chain.pieces[n]), chain.durations[n])
