"""Stage 3: A* over LQMT primitives, which checks an edge only once the search depends on it.

Expanding a node prices its edges. An open node is keyed by its cheapest edge not yet found illegal,
and that edge is proved when the node comes to the front. The first proved edge fixes the node's
acceleration, so the result equals that of checking every edge at once.
"""

import math

from ...core.arrays import Floats
from ...core.kernels.jit import hot_kernel, inline, kernel
from ...core.kernels.vectors import dot, load, norm, put, scratch
from ..proofs.chain import Chain
from ..proofs.pieces import Piece, motion_at, write_piece
from .edge_checks import Problem, keeps_clear, keeps_limits
from .graph import EXPANDED, PROVED, UNSEEN, WAITING, Graph, layer_size
from .primitives import CLOSED, OPEN, Ends, State, primitive, primitive_cost, solve_fan

_CHUNK = 64


@inline
def _state(graph: Graph, node: int) -> State:
    position = load(graph.waypoints, node // len(graph.samples))
    v, a, j = load(graph.velocity, node), load(graph.acceleration, node), load(graph.jerk, node)
    return position, v, a, j


@inline
def _end_of(graph: Graph, problem: Problem, node: int) -> int:
    layer, n = divmod(node, len(graph.samples))
    stops = problem.tactics.full_stop and n == len(graph.samples) - 1
    return CLOSED if stops or layer == len(graph.waypoints) - 1 else OPEN


@inline
def best_edge(graph: Graph, problem: Problem, node: int) -> tuple[Ends, float]:
    """Return the ends and the duration of a node's best edge."""
    width, parent = len(graph.samples), graph.parent[node]
    target, velocity = load(graph.waypoints, node // width), load(graph.velocity, node)
    duration = graph.durations[node, parent % width]
    return Ends(_end_of(graph, problem, node), _state(graph, parent), target, velocity), duration


@inline
def _rekey(graph: Graph, node: int) -> None:
    """Key a node by its cheapest remaining edge."""
    width = len(graph.samples)
    layer = node // width - 1
    best = math.inf
    for n in range(layer_size(graph, layer)):
        if graph.totals[node, n] < best:
            best, graph.parent[node] = graph.totals[node, n], layer * width + n
    graph.so_far[node], graph.priority[node] = best, best + graph.to_go[node]
    graph.status[node] = WAITING


@inline
def expand(graph: Graph, problem: Problem, node: int) -> None:
    """Generate the primitives from a node to the next waypoint."""
    width = len(graph.samples)
    layer, slot = node // width + 1, node % width
    graph.status[node], graph.priority[node] = EXPANDED, math.inf
    state, target = _state(graph, node), load(graph.waypoints, layer)
    durations, costs = scratch(_CHUNK), scratch(_CHUNK)
    first, last = layer * width, layer * width + layer_size(graph, layer)
    graph.tally[0] += last - first
    while first < last:
        end = _end_of(graph, problem, first)
        count = min(_CHUNK, last - first)
        if _end_of(graph, problem, first + count - 1) != end:
            count -= 1
        arrivals = graph.velocity[first : first + count]
        solve_fan(problem.kind, end, state, target, arrivals, durations, costs)
        for n in range(count):
            child, total = first + n, graph.so_far[node] + costs[n]
            if graph.status[child] == UNSEEN:
                graph.status[child] = WAITING
                for other in range(width):
                    graph.totals[child, other] = math.inf
            if graph.status[child] != EXPANDED:
                graph.totals[child, slot], graph.durations[child, slot] = total, durations[n]
                if total < graph.so_far[child]:
                    graph.so_far[child], graph.priority[child] = total, total + graph.to_go[child]
                    graph.parent[child], graph.status[child] = node, WAITING
        first += count


@inline
def check_best_edge(graph: Graph, problem: Problem, node: int) -> None:
    """Prove a node's best edge, or else stretch or drop it."""
    ends, duration = best_edge(graph, problem, node)
    leg, slot = divmod(graph.parent[node], len(graph.samples))
    end, state, target, _ = ends
    motion = dot(state[1], state[1]) + dot(state[2], state[2]) + dot(state[3], state[3])
    # From rest to rest a slow enough primitive is always legal; others soon swing too wide.
    straight = end == CLOSED and motion == 0.0
    total, t = math.inf, duration
    for attempt in range((160 if straight else 10) if problem.tactics.stretch else 1):
        piece = primitive(problem.kind, ends, t)
        if not keeps_limits(problem, piece, t):
            shortest = norm(target - state[0]) / problem.rules.speed
            t = max(t * (1.02 + 0.015 * min(attempt, 9)), shortest)
        elif attempt > 0:
            cost = primitive_cost(problem.kind, ends, t)
            total, graph.durations[node, slot] = graph.so_far[graph.parent[node]] + cost, t
            break
        elif keeps_clear(problem, leg, piece, t):
            _accept(graph, node, end, piece, t)
            return
        else:
            break
    graph.totals[node, slot] = total
    _rekey(graph, node)


@inline
def _accept(graph: Graph, node: int, end: int, piece: Piece, duration: float) -> None:
    graph.status[node] = PROVED
    if end == OPEN:
        _, _, acceleration, jerk, _ = motion_at(piece, duration)
        put(graph.acceleration, node, acceleration)
        put(graph.jerk, node, jerk)


@inline
def front(priority: Floats) -> tuple[int, float]:
    """Return the node of least priority, or -1 if none is open, and the runner-up's priority."""
    node, best, second = -1, math.inf, math.inf
    for n in range(len(priority)):
        if priority[n] < second:
            if priority[n] < best:
                node, best, second = n, priority[n], best
            else:
                second = priority[n]
    return node, second


@inline
def search_on(graph: Graph, problem: Problem, node: int, stepwise: bool) -> int:
    """Expand `node` and search on; node 0 begins the search, and -1 expands nothing.

    Returns the goal node once it is at the front with its edge proved, or -1 if the graph is
    disconnected. If `stepwise`, returns any such node, for the caller to expand or `slow_down`.
    """
    goal = (len(graph.waypoints) - 1) * len(graph.samples)
    while True:
        if node >= 0:
            expand(graph, problem, node)
        node, second = front(graph.priority)
        if node < 0:
            return -1
        while graph.status[node] == WAITING and graph.priority[node] <= min(second, 1e300):
            check_best_edge(graph, problem, node)
        if graph.status[node] == WAITING:
            node = -1
        elif stepwise or node == goal:
            return node


@hot_kernel
def advance(graph: Graph, problem: Problem, node: int, stepwise: bool) -> int:
    """`search_on`, for Python."""
    return search_on(graph, problem, node, stepwise)


@kernel
def slow_down(graph: Graph, problem: Problem, node: int, factor: float) -> None:
    """Make a node's best edge last `factor` times as long; an infinite factor drops it."""
    ends, duration = best_edge(graph, problem, node)
    parent = graph.parent[node]
    slot, total = parent % len(graph.samples), math.inf
    if factor < math.inf:
        duration *= factor
        total = graph.so_far[parent] + primitive_cost(problem.kind, ends, duration)
    graph.totals[node, slot], graph.durations[node, slot] = total, duration
    _rekey(graph, node)


@inline
def write_path(graph: Graph, problem: Problem, node: int, chain: Chain) -> None:
    """Fill a chain with as many edges as it holds, ending at `node`."""
    for leg in range(len(chain.durations) - 1, -1, -1):
        ends, duration = best_edge(graph, problem, node)
        write_piece(chain.pieces[leg], primitive(problem.kind, ends, duration))
        chain.durations[leg], node = duration, graph.parent[node]


@hot_kernel
def trace_back(graph: Graph, problem: Problem, node: int, chain: Chain) -> None:
    """`write_path`, for Python."""
    write_path(graph, problem, node, chain)
