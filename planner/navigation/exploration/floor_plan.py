"""A coarse occupancy grid at the vehicle's height: free, wall or unknown.

It only informs the choice among frontiers. No proof rests on it.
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
_REACH = 30.0  # m up to which cells are marked free
# On the lowest storey the plan is a fixed layer. Higher up it moves with the sensor.
_STOREY = 3.2  # m above the lowest place to fly
_LAYER = 1.6  # m above that place, which is under lintels
_BAND = (-0.7, 0.2)  # m from the sensor's height
_SECTORS = 256  # round the sensor; each is free up to its nearest hit
_RAYS = 3  # in a sector, which are less than a cell apart at the full reach
_STRAIGHT = 0.06  # m by which the middle one of three hits on a wall may leave their line
_LONGEST_WALL = 6.0  # m that those three may span
_SAMPLES = 3  # of that line in a cell's length

_Size = tuple[float, float, float]


class FloorPlan:
    """The states of square cells in the map's frame.

    Attributes:
        known: how many cells have been seen.
    """

    def __init__(self, size: _Size) -> None:
        self._size = size
        self._cells = np.ceil(np.array(size[:2]) / CELL).astype(int) + 1
        self._states = np.zeros(np.minimum(self._cells, _MOST_CELLS), np.int8)
        self.known = 0

    def add(self, offsets: Floats, origin: Floats) -> None:
        """Take in a scan's hits, given as offsets from the sensor."""
        self.known += _add(self._states, self._size, offsets, origin)

    def window(self, centre: Floats, reach: float) -> tuple[Ints, Floats]:
        """Return the cells' states about a place, and the position of the first cell's middle.

        The window ends at the bounds, and has a rim of walls one cell wide.
        """
        first = np.clip((centre[:2] - reach) // CELL, 0, self._cells - 1)
        last = np.clip((centre[:2] + reach) // CELL, 0, self._cells - 1)
        inside = self._states
        for axis in range(2):
            along = np.arange(first[axis], last[axis] + 1, dtype=int) % _MOST_CELLS
            inside = inside.take(along, axis=axis)
        states = np.full(np.add(inside.shape, 2), WALL, np.int8)
        states[1:-1, 1:-1] = inside
        return states, (first - 0.5) * CELL


@hot_kernel
def _add(states: Ints, size: _Size, offsets: Floats, origin: Floats) -> int:
    """Mark a scan's cells, and count those that are newly seen."""
    # The range and the offset of each sector's nearest hit.
    ranges = scratch(_SECTORS)
    xs = scratch(_SECTORS)
    ys = scratch(_SECTORS)
    for sector in range(_SECTORS):
        ranges[sector] = math.inf
    # What lies within the clearance of the bounds' lowest or highest face is floor or ceiling.
    low, high = (-origin[2], _LAYER - origin[2]) if origin[2] < _STOREY else _BAND
    high = min(high, size[2] - origin[2])
    new = 0
    for n in range(len(offsets)):
        if low <= offsets[n, 2] <= high:
            x = offsets[n, 0]
            y = offsets[n, 1]
            sector = math.floor(math.atan2(y, x) * (_SECTORS / math.tau)) % _SECTORS
            if x * x + y * y < ranges[sector] ** 2:
                ranges[sector] = math.sqrt(x * x + y * y)
                xs[sector] = x
                ys[sector] = y
            new += _mark(states, size, origin[0] + x, origin[1] + y, WALL)
    new += _mark_free(states, size, origin, ranges)
    _mark_likely_walls(states, size, origin, ranges, xs, ys)
    return new


@inline
def _mark_free(states: Ints, size: _Size, origin: Floats, ranges: Floats) -> int:
    """Mark the cells before each sector's nearest hit, and count those that are newly seen."""
    new = 0
    for ray in range(_SECTORS * _RAYS):
        sector = ray // _RAYS
        reach = ranges[sector]
        if reach == math.inf:  # a sparse scan leaves some sectors out
            reach = min(ranges[(sector + 1) % _SECTORS], ranges[(sector - 1) % _SECTORS])
        if reach == math.inf:
            continue
        angle = (ray + 0.5) * (math.tau / (_SECTORS * _RAYS))
        x = CELL * math.cos(angle)
        y = CELL * math.sin(angle)
        for step in range(int(min(reach, _REACH) / CELL - 0.5)):  # short of the hit's own cell
            new += _mark(states, size, origin[0] + step * x, origin[1] + step * y, FREE)
    return new


@inline
def _mark_likely_walls(
    states: Ints, size: _Size, origin: Floats, ranges: Floats, xs: Floats, ys: Floats
) -> None:
    """Join each three successive hits that lie in a line."""
    first = middle = -1
    for n in range(_SECTORS + 2):  # two more close the circle
        last = n % _SECTORS
        if ranges[last] == math.inf:
            continue
        if first >= 0:
            x = xs[last] - xs[first]
            y = ys[last] - ys[first]
            span = math.hypot(x, y)
            cross = abs((xs[middle] - xs[first]) * y - (ys[middle] - ys[first]) * x)
            if cross < _STRAIGHT * span and span < _LONGEST_WALL:
                from_x = origin[0] + xs[first]
                from_y = origin[1] + ys[first]
                for step in range(int(_SAMPLES * span / CELL)):
                    share = step * CELL / (_SAMPLES * span)
                    _mark(states, size, from_x + share * x, from_y + share * y, LIKELY)
        first = middle
        middle = last


@inline
def _mark(states: Ints, size: _Size, x: float, y: float, state: int) -> bool:
    """Raise the state of the cell at a place, and tell whether it is newly seen."""
    if not (0.0 <= x <= size[0] and 0.0 <= y <= size[1]):
        return False
    i = int(x / CELL) % _MOST_CELLS
    j = int(y / CELL) % _MOST_CELLS
    before = states[i, j]
    states[i, j] = max(before, state)
    return before < FREE <= state
