"""Stage 3 without the greedy rule: every way to a node keeps its own acceleration.

The tree of those ways grows exponentially, so it is walked depth first, by branch and bound. Each
layer of the graph then holds the children of one node at a time, and no more memory is needed.
"""

import math

from ...core.kernels.jit import hot_kernel, inline
from ..proofs.chain import Chain
from .edge_checks import Problem
from .graph import UNSEEN, WAITING, Graph, layer_size
from .search import check_best_edge, expand, front, write_path

MOST_PRIMITIVES = 200_000_000


@inline
def _branch(graph: Graph, problem: Problem, node: int) -> None:
    first = (node // len(graph.samples) + 1) * len(graph.samples)
    for child in range(first, first + len(graph.samples)):
        graph.status[child], graph.so_far[child], graph.priority[child] = UNSEEN, math.inf, math.inf
    expand(graph, problem, node)


@hot_kernel
def search_all(graph: Graph, problem: Problem, best: float, most: int, chain: Chain) -> float:
    """Put the cheapest way to the goal in `chain`, if it costs under `best`, and return the least.

    The search gives up once it has generated more than `most` primitives.
    """
    width, last = len(graph.samples), len(graph.waypoints) - 1
    _branch(graph, problem, 0)
    layer = 1
    while layer > 0 and graph.tally[0] <= most:
        first = layer * width
        slot, _ = front(graph.priority[first : first + layer_size(graph, layer)])
        node = first + slot
        if slot < 0 or graph.priority[node] >= best:
            layer -= 1
        elif graph.status[node] == WAITING:
            check_best_edge(graph, problem, node)
        elif layer == last:
            best = graph.so_far[node]
            write_path(graph, problem, node, chain)
        else:
            _branch(graph, problem, node)
            layer += 1
    return best
