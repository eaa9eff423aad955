"""Planning time by component. Kernels hold no clock, so stage 3's checks are timed by a replay."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Bools, Ints
from ...core.kernels.jit import hot_kernel
from ..planner import Planner
from ..stitching.edge_checks import Problem, keeps_clear, keeps_limits
from ..stitching.graph import Graph
from .search_trail import UNCHECKED, edge_at, edge_verdicts, search_with_trail

_REPEATS = 5
_BUILD, _LIMITS, _CLEARANCE = range(3)


class Components(NamedTuple):
    """Milliseconds, each the least of several runs. `search` is stage 3 less its two checks."""

    path: float
    velocities: float
    search: float
    limits: float
    collisions: float


def time_components(planner: Planner, start: ArrayLike, goal: ArrayLike) -> Components:
    """Time one query. Slowing an edge in a recovery counts as search."""
    runs = [planner.search(start, goal).stage_ms for _ in range(_REPEATS)]
    path, velocities, stage3, _ = np.min(runs, axis=0).tolist()
    _, trail = search_with_trail(planner, {"start": start, "goal": goal})
    limits, collisions = sum((_time_checks(*search) for search in trail.searches), np.zeros(2))
    search = max(stage3 - limits - collisions, 0.0)
    return Components(path, velocities, search, limits, collisions)


def _time_checks(graph: Graph, problem: Problem) -> np.ndarray:
    node, slot, verdicts = edge_verdicts(graph)
    edges = np.column_stack([node, slot])[verdicts != UNCHECKED]
    passed = np.zeros(len(edges), bool)

    def net(edges: Ints, check: int) -> float:
        def run(what: int) -> float:
            return _least_ms(lambda: _replay(graph, problem, edges, what, passed))

        idle = run(_BUILD)
        return max(run(check) - idle, 0.0)

    limits = net(edges, _LIMITS)
    return np.array([limits, net(edges[passed], _CLEARANCE)])


def _least_ms(job: Callable[[], None]) -> float:
    times = []
    for _ in range(_REPEATS):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return 1e3 * min(times)


@hot_kernel
def _replay(graph: Graph, problem: Problem, edges: Ints, check: int, passed: Bools) -> None:
    """Build each edge, a row of a node and a slot, and apply one check."""
    width = len(graph.samples)
    for leg in range(len(problem.spheres.counts)):
        problem.spheres.counts[leg] = 0
    for n in range(len(edges)):
        piece, t = edge_at(graph, problem, edges[n, 0], edges[n, 1])
        if check == _LIMITS:
            passed[n] = keeps_limits(problem, piece, t)
        elif check == _CLEARANCE:
            passed[n] = keeps_clear(problem, edges[n, 0] // width - 1, piece, t)
        else:
            passed[n] = piece[5][0] > 0.0
