"""The open set of A*, and the nodes that it has closed, on a graph whose nodes are keys."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.heap import Heap, lift, new_heap, pop
from ...core.kernels.jit import inline

KEY, _VISIT, PARENT = range(3)
_NOW, _SEEN, _OPEN = range(3)
_COLUMN = ~(7 << 18)
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


class OpenSet(NamedTuple):
    """A hash table of nodes, and a heap of the open ones. It is used again without clearing.

    Attributes:
        nodes: (slots, 4) a node's key, the search that it belongs to and its parent's slot; the
            last column is `costs`.
        costs: the same memory as floats.
        tally: the present search's number, and how many nodes it has seen and has open.
    """

    nodes: Ints
    costs: Floats
    heap: Heap
    tally: Ints


def new_open_set(slots: int) -> OpenSet:
    """Make room for a search that sees half as many nodes as `slots`, a power of two."""
    nodes = np.zeros((slots, 4), np.int64)
    return OpenSet(nodes, nodes.view(np.float64), new_heap(slots), np.zeros(3, np.int64))


@inline
def begin(open_set: OpenSet) -> None:
    """Forget the last search."""
    open_set.tally[_NOW] += 1
    open_set.tally[_SEEN] = open_set.tally[_OPEN] = 0


@inline
def is_full(open_set: OpenSet) -> bool:
    """Tell whether the search must stop for want of room."""
    return 2 * open_set.tally[_SEEN] > len(open_set.nodes)


@inline
def _home(open_set: OpenSet, key: int) -> Any:
    # The blocks of one column go side by side, which spares most trips to memory.
    column = np.uint64(key >> 24 & _COLUMN) * _SCRAMBLE >> np.uint64(36)
    return np.int64(column) + (key >> 3) & len(open_set.nodes) - 1


@inline
def slot_of(open_set: OpenSet, key: int) -> tuple[int, bool]:
    """Return where a node is or would go, and whether it has been seen."""
    nodes, last = open_set.nodes, len(open_set.nodes) - 1
    slot = _home(open_set, key)
    while nodes[np.uint64(slot), _VISIT] == open_set.tally[_NOW]:
        if nodes[np.uint64(slot), KEY] == key:
            return slot, True
        slot = slot + 1 & last
    return slot, False


@inline
def cost_of(open_set: OpenSet, slot: int) -> float:
    """Return the cost from the start to a node that has been seen."""
    return open_set.costs[np.uint64(slot), 3]


@inline
def improves(open_set: OpenSet, slot: int, seen: bool, cost: float) -> bool:
    """Tell whether a cost is a node's best yet, and the node not yet expanded."""
    if seen:
        return cost < cost_of(open_set, slot) and open_set.heap.places[np.uint64(slot)] >= 0
    return open_set.tally[_SEEN] < len(open_set.nodes) - 1


@inline
def reach(
    open_set: OpenSet, slot: int, key: int, parent: int, cost: float, estimate: float
) -> None:
    """Record a better way to a node."""
    nodes, tally = open_set.nodes, open_set.tally
    if nodes[slot, _VISIT] == tally[_NOW]:
        place = open_set.heap.places[slot]
    else:
        place, nodes[slot, KEY], nodes[slot, _VISIT] = tally[_OPEN], key, tally[_NOW]
        tally[_SEEN] += 1
        tally[_OPEN] += 1
    nodes[slot, PARENT], open_set.costs[slot, 3] = parent, cost
    lift(open_set.heap, place, cost + estimate, slot)


@inline
def take_best(open_set: OpenSet) -> int:
    """Return the slot of the open node of least estimate, or -1 if none is open."""
    if open_set.tally[_OPEN] == 0:
        return -1
    open_set.tally[_OPEN] -= 1
    return pop(open_set.heap, open_set.tally[_OPEN] + 1)
