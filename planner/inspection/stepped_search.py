"""Stage 3, one expansion at a time, for an agent that chooses the order."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import InputError, Trajectory
from ...core.arrays import Floats, Ints
from ...core.kernels.jit import hot_kernel
from ..planner import Planner
from ..proofs.chain import Chain
from ..proofs.pieces import TERMS
from ..proofs.spheres import new_spheres
from ..queries.mission import AT_REST, read_mission
from ..stitching.cost_to_go import estimate_costs
from ..stitching.edge_checks import Problem, Tactics
from ..stitching.features import FEATURES, describe
from ..stitching.graph import PROVED, SCORED, WAITING, Graph, new_graph, velocity_samples
from ..stitching.primitives import family
from ..stitching.search import advance, check_best_edge, expand, trace_back


class SteppedSearch:
    """The planner's stage 3 without recovery, paused before each expansion. For one thread.

    After `begin` or `expand`, rows 0 to `count` - 1 describe the best open nodes in order of cost
    so far plus the planner's bound. All of them have a proved edge.

    Attributes:
        features: (rows, len(FEATURES)) float32, zero past `count`. Each step overwrites it.
        count: the rows in use. Zero means that the goal can no longer be reached.
    """

    def __init__(self, planner: Planner, rows: int) -> None:
        self._query = query = planner._query(read_mission((0, 0, 0), (0, 0, 0)))
        if query.constraints.sampled:
            raise InputError("a stepped search cannot take sampled constraints; leave them out")
        options, self._planner = planner.options, planner
        self._kind = family(4 if options.motor_limits else options.order, options.time_weight)
        self._samples = velocity_samples(
            options.speeds, options.azimuths, options.elevations, False
        )
        self._problem = Problem(
            query.map.space, query.rules, self._kind, Tactics(), new_spheres(0, 0)
        )
        self._graphs: dict[tuple[int, bool], tuple[Graph, Floats]] = {}
        self._nodes = np.zeros(rows, np.int64)
        self.features = np.zeros((rows, len(FEATURES)), np.float32)
        self.count = 0

    def __getstate__(self) -> dict[str, Any]:
        # These two hold the map, which the planner brings back.
        return {name: x for name, x in vars(self).items() if name not in ("_query", "_problem")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__init__(state["_planner"], len(state["features"]))
        vars(self).update(state)

    def places(self) -> Floats:
        """Return (n, 3) roomy points spread evenly over the largest connected region."""
        return self._planner._roomy_places(0.5) + self._query.map.origin

    def waypoints(self, start: ArrayLike, goal: ArrayLike) -> Floats:
        """Return stage 1's (n, 3) waypoints, with both ends, or raise a `PlanningError`."""
        query = self._planner._query(read_mission(start, goal))
        return query.find_waypoints(query.checked_stops()) + query.map.origin

    def best(self, waypoints: Floats) -> tuple[float, int]:
        """Return A*'s cost, infinite if the graph is disconnected, and the primitives it takes."""
        return self._solve(waypoints - self._query.map.origin, AT_REST)

    def begin(self, waypoints: Floats) -> None:
        """Start a search through two or more `waypoints`, and expand its first node."""
        self._graph, self._table = self._reset(waypoints - self._query.map.origin, AT_REST, False)
        self._goal = (len(waypoints) - 1) * len(self._samples)
        self._step(0)

    def expand(self, row: int) -> None:
        """Expand the node in a row, which must not be the goal."""
        if not 0 <= row < self.count or self.is_goal(row):
            raise InputError(f"row {row} holds no node to expand", row)
        self._step(int(self._nodes[row]))

    @property
    def edges(self) -> int:
        """The primitives generated so far."""
        return int(self._graph.tally[0])

    def is_goal(self, row: int) -> bool:
        """Tell whether a row holds the goal. Choosing it ends the search."""
        return self._nodes[row] == self._goal

    def node(self, row: int) -> tuple[int, int]:
        """Return a row's node and the one that its edge leaves; together they name its state."""
        return int(self._nodes[row]), int(self._graph.parent[self._nodes[row]])

    def cost_so_far(self, row: int) -> float:
        """Return the cost from the start to a row's node."""
        return float(self._graph.so_far[self._nodes[row]])

    def cost_to_go(self, row: int) -> float:
        """Return the true cost from a row's state to the goal, by a search; infinite if none."""
        if self.is_goal(row):
            return 0.0
        graph, node = self._graph, self._nodes[row]
        state = np.array([graph.velocity[node], graph.acceleration[node], graph.jerk[node]])
        return self._solve(graph.waypoints[node // len(self._samples) :], state)[0]

    def trajectory(self, row: int) -> Trajectory:
        """Return the proved trajectory from the start to a row's node."""
        node = int(self._nodes[row])
        legs = node // len(self._samples)
        chain = Chain(np.empty(legs), np.empty((legs, 3, TERMS)))
        trace_back(self._graph, self._problem, node, chain)
        chain.pieces[:, :, 0] += self._query.map.origin
        return Trajectory(chain.durations, chain.pieces[:, :, : 2 * self._kind.order])

    def _reset(self, local: Floats, state: Floats, aside: bool) -> tuple[Graph, Floats]:
        if (key := (len(local), aside)) not in self._graphs:
            graph = new_graph(len(local), self._samples)
            self._graphs[key] = graph, np.empty((len(graph.to_go), len(FEATURES)))
        graph, query = self._graphs[key][0], self._query
        local = np.ascontiguousarray(local)
        estimate_costs(graph, self._problem, local, state, query.guide.bound)
        return self._graphs[key]

    def _solve(self, local: Floats, state: Floats) -> tuple[float, int]:
        graph, _ = self._reset(local, state, True)
        goal = advance(graph, self._problem, 0, False)
        return float(graph.so_far[goal]) if goal >= 0 else math.inf, int(graph.tally[0])

    def _step(self, node: int) -> None:
        self.count = _step(
            self._graph, self._problem, node, self._table, self._nodes, self.features
        )


@hot_kernel
def _step(
    graph: Graph, problem: Problem, chosen: int, table: Floats, nodes: Ints, features: Floats
) -> int:
    """Expand a node, prove what it reaches, and list the best open nodes. Return their number."""
    expand(graph, problem, chosen)
    count = 0
    for node in range(len(graph.priority)):
        while graph.status[node] == WAITING and graph.priority[node] < math.inf:
            check_best_edge(graph, problem, node)
        if graph.status[node] == PROVED:
            describe(graph, problem, node, table[node])
            graph.status[node] = SCORED
        if graph.status[node] == SCORED:
            row, count = count, min(count + 1, len(nodes))
            while row > 0 and graph.priority[nodes[row - 1]] > graph.priority[node]:
                if row < len(nodes):
                    nodes[row] = nodes[row - 1]
                row -= 1
            if row < len(nodes):
                nodes[row] = node
    for row in range(len(nodes)):
        for column in range(features.shape[1]):
            features[row, column] = table[nodes[row], column] if row < count else 0.0
    return count
