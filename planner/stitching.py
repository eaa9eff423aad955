"""Stages 2 and 3 on a list of waypoints, with recovery when the graph disconnects."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core import InputError
from ..core.arrays import Floats
from .chain import Chain
from .cost_to_go import estimate_costs
from .features import FEATURES
from .graph import EXPANDED, PROVED, Graph, new_graph, velocity_samples
from .guidance import Guide, ask, estimate, features_of, guided_search, set_estimate
from .options import Options
from .pieces import TERMS
from .prepared import PreparedMap
from .primitives import Family, family
from .rules import Rules
from .search import Tactics, advance, slow_down, trace_back
from .spheres import new_spheres

STRETCHED, SPLIT, STOPPED = "stretched time", "added waypoints", "stopped at corners"
_MOST_EDGES = 400_000_000
_SPHERES = 256  # kept for each leg
_SLOWINGS = 12  # times that an edge is slowed for a sampled constraint before it is dropped
_NO_SPHERES = new_spheres(0, 0)
_spare_graphs = threading.local()


@dataclass
class Trail:
    """What a query leaves to look at: stage 1's polylines, and the last graph that it searched."""

    paths: list[Floats] = field(default_factory=list)
    search: tuple[Graph, Family, Tactics] | None = None


@dataclass
class Effort:
    """The work of one query so far: primitives generated, seconds by stage, and any trail."""

    edges: int = 0
    path: float = 0.0
    velocities: float = 0.0
    primitives: float = 0.0
    refinement: float = 0.0
    trail: Trail | None = None


@dataclass
class Stitcher:
    """Stages 2 and 3 of one query. `allowed` judges the constraints that are only sampled."""

    map: PreparedMap
    rules: Rules
    options: Options
    order: int
    guide: Guide
    allowed: Callable[[Chain], bool] | None
    effort: Effort
    reached: int = field(default=0, init=False)  # the last waypoint that the last search got to

    def stitch(
        self, waypoints: Floats, start: Floats
    ) -> tuple[Chain, Floats, tuple[str, ...]] | None:
        """Return a proved chain, the waypoints that it passes and the recovery that it took.

        `start` holds the velocity, acceleration and jerk at the first waypoint.
        """
        if (chain := self.search(waypoints, start, False, False)) is not None:
            return chain, waypoints, ()
        if not self.options.recovery:
            return None
        # A waypoint in the middle of the leg that failed holds the primitives closer to it.
        denser, recovery = waypoints, (STRETCHED,)
        for _ in range(3):
            if (chain := self.search(denser, start, True, False)) is not None:
                return chain, denser, recovery
            middle = denser[self.reached : self.reached + 2].mean(axis=0)
            denser, recovery = np.insert(denser, self.reached + 1, middle, 0), (STRETCHED, SPLIT)
        if (chain := self.search(waypoints, start, True, True)) is not None:
            return chain, waypoints, (STRETCHED, STOPPED)
        return None

    def search(
        self, waypoints: Floats, start: Floats, stretch: bool, full_stop: bool
    ) -> Chain | None:
        """Search one graph, and return its best chain unless it is disconnected."""
        guide, weight = self.guide, self.options.heuristic_weight
        tactics = Tactics(stretch, full_stop, self.options.collision != "field")
        chain = self._search(waypoints, start, tactics, guide, weight)
        if chain is None and (guide.network or guide.function or weight > 1):
            # The order of expansion shapes the graph, so a wrong guess can disconnect it.
            chain = self._search(waypoints, start, tactics, Guide(guide.bound), 1.0)
        return chain

    def _search(
        self, waypoints: Floats, start: Floats, tactics: Tactics, guide: Guide, weight: float
    ) -> Chain | None:
        options, began = self.options, time.perf_counter()
        pattern = (options.speeds, options.azimuths, options.elevations, tactics.full_stop)
        graph, kind = self._graph(len(waypoints), pattern), family(self.order, options.time_weight)
        if trail := self.effort.trail:
            graph = new_graph(len(waypoints), graph.samples)  # no later query may reuse it
            graph.durations.fill(math.nan)
            trail.search = graph, kind, tactics
        estimate_costs(graph, waypoints, start, self.rules, kind, guide.bound)
        if weight > 1:
            graph.to_go[:] *= weight
        estimated = time.perf_counter()
        goal = self._find_goal(graph, tactics, guide)
        chain = self._trace(graph, tactics, goal, len(waypoints) - 1) if goal >= 0 else None
        if chain is None:
            self.reached = int(np.flatnonzero(graph.status == EXPANDED)[-1]) // len(graph.samples)
        self.effort.edges += int(graph.tally[0])
        self.effort.velocities += estimated - began
        self.effort.primitives += time.perf_counter() - estimated
        return chain

    def _graph(self, layers: int, pattern: tuple[Any, ...]) -> Graph:
        """Return a graph to search. Each thread reuses small ones, unless users' code may run."""
        spare: dict[Any, Graph] = {} if self.allowed or self.guide.function else vars(_spare_graphs)
        if graph := spare.get(key := (layers, pattern)):
            return graph
        samples = velocity_samples(*pattern)
        if (edges := layers * len(samples) ** 2) > _MOST_EDGES:
            raise InputError(
                f"{len(samples):,} velocities at each of {layers:,} waypoints make more "
                f"than {_MOST_EDGES:,} edges; sample fewer speeds or directions"
            )
        graph = new_graph(layers, samples)
        if edges < 10_000 and len(spare) < 100:
            spare[key] = graph
        return graph

    def _find_goal(self, graph: Graph, tactics: Tactics, guide: Guide) -> int:
        legs, kind = len(graph.waypoints) - 1, family(self.order, self.options.time_weight)
        reuse = self.options.collision == "spheres"
        spheres = new_spheres(legs, _SPHERES * reuse) if tactics.march else _NO_SPHERES
        problem = (graph, self.map.space, self.rules, kind, tactics, spheres)
        if self.allowed is None and guide.function is None:
            if guide.network is None:
                return advance(*problem, 0, False)
            return guided_search(*problem, guide.network, self.options.heuristic_clamp)
        slowings: dict[tuple[int, int], int] = {}
        node = advance(*problem, 0, True)
        while node >= 0:
            fresh = graph.status[node] == PROVED
            if fresh and self.allowed and not self.allowed(self._trace(graph, tactics, node, 1)):
                edge = (node, int(graph.parent[node]))
                slowings[edge] = slowings.get(edge, 0) + 1
                again = tactics.stretch and slowings[edge] <= _SLOWINGS
                slow_down(
                    graph, kind, tactics, node, 1 + 0.1 * slowings[edge] if again else math.inf
                )
                node = -1
            elif node == legs * len(graph.samples):
                break
            elif fresh and (guide.function or guide.network):
                self._estimate(graph, guide, node)
                node = -1
            node = advance(*problem, node, True)
        return node

    def _estimate(self, graph: Graph, guide: Guide, node: int) -> None:
        """Key a node by the guide's estimate, from Python."""
        x, options = np.empty(len(FEATURES)), self.options
        features_of(graph, self.map.space, self.rules, options.time_weight, node, x)
        if guide.network:
            cost = estimate(guide.network, x, graph.to_go[node], options.time_weight)
        else:
            cost = ask(guide.function, graph, node, x, self.map.origin) if guide.function else 0.0
        set_estimate(graph, node, cost, options.heuristic_clamp)

    def _trace(self, graph: Graph, tactics: Tactics, node: int, legs: int) -> Chain:
        chain = Chain(np.empty(legs), np.empty((legs, 3, TERMS)))
        trace_back(graph, family(self.order, self.options.time_weight), tactics, node, *chain)
        return chain
