"""A coarse plan view of what has been seen at the vehicle's height: free, wall or unknown.

It only informs the choice among ways on. No proof rests on it.
"""

import math

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.kernels.jit import hot_kernel, inline
from ....core.kernels.vectors import scratch

CELL = 0.3  # m
# A cell only ever moves up this list. LIKELY lies between hits in a line, as on a grazed wall.
UNKNOWN, LIKELY, FREE, WALL = range(4)
_MOST_CELLS = 4096  # along an axis, beyond which the plan wraps round
_REACH = 30.0  # m
# The layer, in m above the bounds' floor: under lintels. Higher up it moves with the sensor.
_LAYER, _STOREY, _BAND = 1.6, 3.2, (-0.7, 0.2)
_BEARINGS, _RAYS = 256, 3  # sectors in each of which the nearest hit counts, and lines in each
_STRAIGHT, _LONGEST = 0.06, 6.0  # m by which three hits may leave a line, and that it may span


class FloorPlan:
    """The states of square cells in the map's frame.

    Attributes:
        known: how many cells have been seen.
    """

    def __init__(self, size: tuple[float, float, float]) -> None:
        self._cells = np.ceil(np.array(size[:2]) / CELL).astype(int) + 1
        self._states = np.zeros(np.minimum(self._cells, _MOST_CELLS), np.int8)
        self._size, self.known = size, 0

    def add(self, offsets: Floats, origin: Floats) -> None:
        """Take in a scan's hits, given as offsets from the sensor."""
        self.known += _add(self._states, self._size, offsets, origin)

    def window(self, centre: Floats, reach: float) -> tuple[Ints, Floats]:
        """Return the cells' states about a place, and the position of the first cell's middle.

        The window ends at the bounds, and has a rim of walls one cell wide.
        """
        first, last = np.clip(
            (centre[:2] + np.array([[-reach], [reach]])) // CELL, 0, self._cells - 1
        )
        along = (
            np.arange(a, b + 1, dtype=int) % _MOST_CELLS for a, b in zip(first, last, strict=True)
        )
        inside = self._states.take(next(along), axis=0).take(next(along), axis=1)
        states = np.full(np.add(inside.shape, 2), WALL, np.int8)
        states[1:-1, 1:-1] = inside
        return states, (first - 0.5) * CELL


@inline
def _raise(states: Ints, size: tuple[float, float, float], x: float, y: float, state: int) -> bool:
    """Raise the state of the cell at a place, and tell whether it is newly seen."""
    if not (0.0 <= x <= size[0] and 0.0 <= y <= size[1]):
        return False
    i, j = int(x / CELL) % _MOST_CELLS, int(y / CELL) % _MOST_CELLS
    before = states[i, j]
    states[i, j] = max(before, state)
    return before < FREE <= state


@hot_kernel
def _add(states: Ints, size: tuple[float, float, float], offsets: Floats, origin: Floats) -> int:
    nearest, xs, ys, new = scratch(_BEARINGS), scratch(_BEARINGS), scratch(_BEARINGS), 0
    for n in range(_BEARINGS):
        nearest[n] = math.inf
    # What lies within the clearance of the bounds' lowest or highest face is floor or ceiling.
    low, high = (-origin[2], _LAYER - origin[2]) if origin[2] < _STOREY else _BAND
    high = min(high, size[2] - origin[2])
    for n in range(len(offsets)):
        if low <= offsets[n, 2] <= high:
            x, y = offsets[n, 0], offsets[n, 1]
            sector = math.floor(math.atan2(y, x) * (_BEARINGS / math.tau)) % _BEARINGS
            if x * x + y * y < nearest[sector] ** 2:
                nearest[sector], xs[sector], ys[sector] = math.sqrt(x * x + y * y), x, y
            new += _raise(states, size, origin[0] + x, origin[1] + y, WALL)
    for n in range(_BEARINGS * _RAYS):
        sector = n // _RAYS
        reach = nearest[sector]
        if reach == math.inf:  # a sparse scan leaves some sectors out
            reach = min(nearest[(sector + 1) % _BEARINGS], nearest[(sector - 1) % _BEARINGS])
        angle = (n + 0.5) * (math.tau / (_BEARINGS * _RAYS))
        x, y = CELL * math.cos(angle), CELL * math.sin(angle)
        for step in range(int(min(reach, _REACH) / CELL - 0.5) if reach < math.inf else 0):
            new += _raise(states, size, origin[0] + step * x, origin[1] + step * y, FREE)
    a = b = -1
    for n in range(_BEARINGS + 2):
        c = n % _BEARINGS
        if nearest[c] == math.inf:
            continue
        if a >= 0:
            x, y = xs[c] - xs[a], ys[c] - ys[a]
            span = math.hypot(x, y)
            aside = abs((xs[b] - xs[a]) * y - (ys[b] - ys[a]) * x)
            for step in range(
                int(3 * span / CELL) if aside < _STRAIGHT * span < _STRAIGHT * _LONGEST else 0
            ):
                share = step * CELL / (3 * span)
                _raise(
                    states,
                    size,
                    origin[0] + xs[a] + share * x,
                    origin[1] + ys[a] + share * y,
                    LIKELY,
                )
        a, b = b, c
    return new
