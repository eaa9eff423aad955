"""A binary min-heap of nodes in caller-owned arrays, with decrease-key."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .jit import inline


class Heap(NamedTuple):
    """`keys` and `nodes` are by position in the heap, and `places` is by node."""

    keys: Floats
    nodes: Ints
    places: Ints


def new_heap(count: int) -> Heap:
    """Make room for nodes 0 to `count` - 1."""
    return Heap(np.empty(count), np.empty(count, np.int32), np.empty(count, np.int32))


@inline
def _set(heap: Heap, place: int, key: float, node: int) -> None:
    heap.keys[np.uint64(place)], heap.nodes[np.uint64(place)] = key, node
    heap.places[np.uint64(node)] = place


@inline
def lift(heap: Heap, place: Any, key: Any, node: Any) -> None:
    """Give `node` the lower `key`. `place` is where it is now, or the heap's size to insert it."""
    while place > 0:
        above = (place - 1) >> 1
        if heap.keys[np.uint64(above)] <= key:
            break
        _set(heap, place, heap.keys[np.uint64(above)], heap.nodes[np.uint64(above)])
        place = above
    _set(heap, place, key, node)


@inline
def pop(heap: Heap, size: int) -> int:
    """Remove and return the node of least key from a heap of `size`; its place becomes -1."""
    top, last = heap.nodes[0], size - 1
    key, node, place = heap.keys[last], heap.nodes[last], 0
    while 2 * place + 1 < last:
        below = 2 * place + 1
        below += heap.keys[np.uint64(below + 1)] < heap.keys[np.uint64(below)]
        if key <= heap.keys[np.uint64(below)]:
            break
        _set(heap, place, heap.keys[np.uint64(below)], heap.nodes[np.uint64(below)])
        place = below
    _set(heap, place, key, node)
    heap.places[top] = -1
    return top
