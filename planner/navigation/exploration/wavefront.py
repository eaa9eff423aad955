"""Dijkstra's search over the cells of a floor plan, from one source to every cell."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.kernels.heap import Heap, lift, pop
from ....core.kernels.jit import hot_kernel, inline, inner
from .floor_plan import CELL, FREE, LIKELY, WALL

LEAST_DEPTH = 2.0  # m that a frontier leads into the unknown; less is a gap between rays
_BESIDE_WALL = 3.0  # times its length that such a step costs, so few leak through a sparse wall
_THROUGH_LIKELY = 6.0  # m that it costs to cross what is likely a wall
_NEW, _SETTLED = -2, -1  # a cell's place in the heap before it is queued, and after it is popped


class Wavefront(NamedTuple):
    """Shortest paths to a source, by each cell's flat index.

    Attributes:
        costs: of the path, m.
        onward: its next cell. The source is its own.
        depths: m for which it stays in unknown cells from the start.
    """

    costs: Floats
    onward: Ints
    depths: Floats


def new_wavefront(cells: int) -> Wavefront:
    """Return the arrays for `spread` to fill."""
    return Wavefront(np.empty(cells), np.empty(cells, np.int32), np.empty(cells))


@hot_kernel
def spread(states: Ints, source: Floats, optimistic: bool, heap: Heap, wave: Wavefront) -> None:
    """Search from a source, given in cells. An `optimistic` search takes unknown cells as free."""
    width = states.shape[1]
    queued = _seed(states, source, optimistic, heap, wave)
    while queued:
        cell = pop(heap, queued)
        queued -= 1
        i = cell // width
        j = cell % width
        walls = _walls_about(states, i, j)
        # A source may lie against a wall, and must be able to leave.
        is_source = wave.onward[cell] == cell
        for k in range(3 * 3):
            di = k // 3 - 1
            dj = k % 3 - 1
            other = cell + di * width + dj
            state = states[i + di, j + dj]
            cuts_corner = (walls & (_bit(di, 0) | _bit(0, dj))) != 0
            if heap.places[other] == _SETTLED or state == WALL:
                continue
            if (cuts_corner and not is_source) or not (optimistic or state == FREE):
                continue
            step = CELL * (math.sqrt(2.0) if di and dj else 1.0)
            cost = wave.costs[cell] + step * (_BESIDE_WALL if walls else 1.0)
            cost += _THROUGH_LIKELY * (state == LIKELY)
            if cost < wave.costs[other]:
                wave.costs[other] = cost
                wave.onward[other] = cell
                wave.depths[other] = wave.depths[cell] + step if state < FREE else 0.0
                is_new = heap.places[other] == _NEW
                lift(heap, queued if is_new else heap.places[other], cost, other)
                queued += is_new


@inner
def _seed(states: Ints, source: Floats, optimistic: bool, heap: Heap, wave: Wavefront) -> int:
    """Queue the first cells, and count them. A source outside is reached straight from the rim."""
    rows, width = states.shape
    for cell in range(rows * width):
        wave.costs[cell] = math.inf
        wave.onward[cell] = cell
        wave.depths[cell] = 0.0
        heap.places[cell] = _NEW
    nearest_i = min(max(round(source[0]), 1), rows - 2)
    nearest_j = min(max(round(source[1]), 1), width - 2)
    queued = 0
    for i in range(1, rows - 1):
        for j in range(1, width - 1):
            on_x_rim = i == nearest_i and abs(i - source[0]) > 1
            on_y_rim = j == nearest_j and abs(j - source[1]) > 1
            is_exit = optimistic and (on_x_rim or on_y_rim) and states[i, j] != WALL
            if is_exit or (i == nearest_i and j == nearest_j):
                cell = i * width + j
                wave.costs[cell] = CELL * math.hypot(i - source[0], j - source[1])
                wave.depths[cell] = LEAST_DEPTH if states[i, j] < FREE else 0.0
                lift(heap, queued, wave.costs[cell], cell)
                queued += 1
    return queued


@inline
def _bit(di: int, dj: int) -> int:
    """Return the bit of a neighbour in a mask of 3 by 3 cells."""
    return 1 << (3 * (di + 1) + dj + 1)


@inline
def _walls_about(states: Ints, i: int, j: int) -> int:
    walls = 0
    for di in range(-1, 2):
        for dj in range(-1, 2):
            walls |= _bit(di, dj) * (states[i + di, j + dj] == WALL)
    return walls


@inline
def follow(wave: Wavefront, cell: int, steps: int) -> int:
    """Return the cell that lies some steps nearer to the source."""
    for _ in range(steps):
        cell = wave.onward[cell]
    return cell
