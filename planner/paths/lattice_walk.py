"""Breadth-first walks between the nodes of a small lattice."""

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.kernels.jit import kernel


def walk(free: Bools, source: Ints, target: Ints) -> Ints | None:
    """Return the (n, 3) corners of a shortest face-connected path through `free`, if any."""
    shape = tuple(size + 2 for size in free.shape)
    came = np.full(shape, -1, np.int8)
    came[1:-1, 1:-1, 1:-1] += free
    strides = np.array([shape[1] * shape[2], shape[2], 1])
    route = np.empty(came.size, np.int32)
    first, last = int((source + 1) @ strides), int((target + 1) @ strides)
    count = _spread(came.reshape(-1), np.concatenate([strides, -strides]), first, last, route)
    return np.stack(np.unravel_index(route[:count], shape), axis=1) - 1 if count else None


@kernel
def _spread(came: Ints, moves: Ints, source: int, target: int, queue: Ints) -> int:
    """Search back from `target`, then leave the path's corners in `queue` and count them.

    `came` holds -1 for a blocked node, 0 for a free one, and then one more than the move to it.
    """
    came[target], queue[0] = 1, target
    head, tail = 0, 1
    while head < tail and came[source] <= 0:
        for move in range(6):
            node = queue[head] + moves[move]
            if came[node] == 0:
                came[node], queue[tail] = move + 1, node
                tail += 1
        head += 1
    if came[source] <= 0:
        return 0
    count, node, heading = 0, source, 0
    while node != target:
        if came[node] != heading:
            heading, queue[count] = came[node], node
            count += 1
        node -= moves[heading - 1]
    queue[count] = target
    return count + 1
