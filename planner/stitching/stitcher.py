"""Stages 2 and 3 on a list of waypoints, with recovery when the graph disconnects."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core import InputError
from ...core.arrays import Floats
from ...core.kernels.jit import working_time
from ..errors import NoTrajectoryError
from ..options import Options
from ..paths.prepared_map import PreparedMap
from ..proofs.chain import Chain
from ..proofs.pieces import TERMS
from ..proofs.rules import Rules
from .cost_to_go import estimate_costs
from .edge_checks import Problem, Tactics, spheres_for, tactics_for
from .exhaustive import MOST_PRIMITIVES, search_all
from .features import FEATURES
from .graph import EXPANDED, PROVED, Graph, new_graph, velocity_samples
from .guidance import Guide, ask, estimate, features_of, guided_search, set_estimate
from .primitives import family
from .proposals import place_proposals
from .search import advance, slow_down, trace_back

STRETCHED, SPLIT, STOPPED = "stretched time", "added waypoints", "stopped at corners"
_MOST_EDGES = 400_000_000
_SLOWINGS = 12  # times that an edge is slowed for a sampled constraint before it is dropped
_spare_graphs = threading.local()


@dataclass
class Trail:
    """What a query leaves to look at: stage 1's polylines, and each graph that it searched."""

    paths: list[Floats] = field(default_factory=list)
    searches: list[tuple[Graph, Problem]] = field(default_factory=list)


@dataclass
class Effort:
    """The work of one query so far: primitives generated, seconds by stage, and any trail."""

    edges: int = 0
    path: float = 0.0
    velocities: float = 0.0
    primitives: float = 0.0
    refinement: float = 0.0
    trail: Trail | None = None

    @property
    def total(self) -> float:
        """The seconds of all stages."""
        return self.path + self.velocities + self.primitives + self.refinement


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
        tactics = tactics_for(self.options, stretch, full_stop)
        if guide.propose and not full_stop and len(waypoints) > 2:
            chain = self._search(waypoints, start, tactics, guide, weight, proposed=True)
            if chain is not None:
                return chain
        chain = self._search(waypoints, start, tactics, guide, weight)
        if chain is None and (guide.network or guide.function or weight > 1):
            # The order of expansion shapes the graph, so a wrong guess can disconnect it.
            chain = self._search(waypoints, start, tactics, Guide(guide.bound), 1.0)
        return chain

    def _search(
        self,
        waypoints: Floats,
        start: Floats,
        tactics: Tactics,
        guide: Guide,
        weight: float,
        proposed: bool = False,
    ) -> Chain | None:
        options, legs, proposals = self.options, len(waypoints) - 1, None
        pattern = (options.speeds, options.azimuths, options.elevations, tactics.full_stop)
        kind = family(self.order, options.time_weight, options.edge_cost == "lqmt")
        problem = Problem(self.map.space, self.rules, kind, tactics, spheres_for(options, legs))
        if proposed and guide.propose:
            began, proposals = working_time(), guide.propose(problem, waypoints, start)
            self.effort.velocities += working_time() - began
            if proposals is None:
                return None
            pattern = (proposals.shape[1] // 3, (0.0,), (0.0,), False)  # only for its width
        graph = self._graph(len(waypoints), pattern)
        if trail := self.effort.trail:
            graph = new_graph(len(waypoints), graph.samples)  # no later query may reuse it
            graph.durations.fill(math.nan)
            trail.searches.append((graph, problem))
        began = working_time()
        if proposals is None:
            estimate_costs(graph, problem, waypoints, start, guide.bound)
        else:
            place_proposals(graph, problem, waypoints, start, guide.bound, proposals)
        if weight > 1:
            graph.to_go[:] *= weight
        estimated = working_time()
        goal = self._find_goal(graph, problem, guide)
        chain = _trace(graph, problem, goal, legs) if goal >= 0 else None
        if chain is None:
            self.reached = int(np.flatnonzero(graph.status == EXPANDED)[-1]) // len(graph.samples)
        if not options.greedy:
            graph = Graph._make(x.copy() for x in graph) if trail else graph  # keep the greedy one
            chain = _improved(graph, problem, chain)
        self.effort.edges += int(graph.tally[0])
        self.effort.velocities += estimated - began
        self.effort.primitives += working_time() - estimated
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

    def _find_goal(self, graph: Graph, problem: Problem, guide: Guide) -> int:
        if self.allowed is None and guide.function is None:
            if guide.network is None:
                return advance(graph, problem, 0, False)
            return guided_search(graph, problem, guide.network, self.options.heuristic_clamp)
        legs = len(graph.waypoints) - 1
        slowings: dict[tuple[int, int], int] = {}
        node = advance(graph, problem, 0, True)
        while node >= 0:
            fresh = graph.status[node] == PROVED
            if fresh and self.allowed and not self.allowed(_trace(graph, problem, node, 1)):
                edge = (node, int(graph.parent[node]))
                slowings[edge] = slowings.get(edge, 0) + 1
                again = problem.tactics.stretch and slowings[edge] <= _SLOWINGS
                slow_down(graph, problem, node, 1 + 0.1 * slowings[edge] if again else math.inf)
                node = -1
            elif node == legs * len(graph.samples):
                break
            elif fresh and (guide.function or guide.network):
                self._estimate(graph, problem, guide, node)
                node = -1
            node = advance(graph, problem, node, True)
        return node

    def _estimate(self, graph: Graph, problem: Problem, guide: Guide, node: int) -> None:
        """Key a node by the guide's estimate, from Python."""
        x, options = np.empty(len(FEATURES)), self.options
        features_of(graph, problem, node, x)
        if guide.network:
            cost = estimate(guide.network, x, graph.to_go[node], options.time_weight)
        else:
            cost = ask(guide.function, graph, node, x, self.map.origin) if guide.function else 0.0
        set_estimate(graph, node, cost, options.heuristic_clamp)


def _trace(graph: Graph, problem: Problem, node: int, legs: int) -> Chain:
    chain = Chain(np.empty(legs), np.empty((legs, 3, TERMS)))
    trace_back(graph, problem, node, chain)
    return chain


def _improved(graph: Graph, problem: Problem, greedy: Chain | None) -> Chain | None:
    """Search every way through a graph. The greedy search's cost bounds it from the outset."""
    legs = len(graph.waypoints) - 1
    bound = math.inf if greedy is None else float(graph.so_far[legs * len(graph.samples)])
    chain = greedy or Chain(np.empty(legs), np.empty((legs, 3, TERMS)))
    cost = search_all(graph, problem, bound, MOST_PRIMITIVES, chain)
    if graph.tally[0] > MOST_PRIMITIVES:
        raise NoTrajectoryError(
            f"searching every way through {legs + 1} waypoints takes more than "
            f"{MOST_PRIMITIVES:,} primitives; switch greedy on, or plan a shorter route"
        )
    return chain if cost < math.inf else None
