"""A counting sort, for storing points by cell and edges by node."""

import numpy as np

from ..arrays import Ints
from .jit import kernel


def group(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Sort by key in linear time: the items with key k are `order[starts[k]:starts[k + 1]]`."""
    order, starts = np.empty(len(keys), np.int32), np.zeros(count + 1, np.int32)
    _sort(np.ascontiguousarray(keys, np.int32), order, starts)
    return order, starts


@kernel
def _sort(keys: Ints, order: Ints, starts: Ints) -> None:
    for n in range(len(keys)):
        starts[keys[n]] += 1
    for key in range(1, len(starts)):
        starts[key] += starts[key - 1]
    for n in range(len(keys) - 1, -1, -1):
        starts[keys[n]] -= 1
        order[starts[keys[n]]] = n
