"""Jump point search on a 3D voxel grid, the paper's stage 1.

A move to any of 26 neighbours needs its whole bounding box free, so paths never squeeze between
voxels that touch at an edge or a corner. Among equally short paths the search keeps the one that
moves most diagonally first. A turn is forced where that reordering of two moves is blocked, which
the 27 voxels around the turn decide.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.kernels.heap import Heap, lift, new_heap, pop
from ...core.kernels.jit import inline, inner, kernel

_WAYS = np.array(list(itertools.product((-1, 0, 1), repeat=3)))  # way 13 stands still
_STILL = 13
_LONGEST_JUMP = 8  # unbounded diagonal jumps would sweep every open room


def _way(offset: Ints) -> int:
    return int((offset + 1) @ (9, 3, 1))


def _swept(start: Ints, move: Ints) -> int:
    """Return the bits of the voxels in a move's bounding box."""
    corners = itertools.product(*({0, int(step)} for step in move))
    return sum(1 << _way(start + corner) for corner in corners)


@functools.cache
def _tables() -> Ints:
    """Return `instead[d, e]`: the voxels that reordering move d and then move e would need.

    It is -1 where e continues d naturally. Row 27 holds the voxels that each move needs.
    """
    table = np.full((28, 27), -1, np.int64)
    table[27] = [_swept(_WAYS[_STILL], move) for move in _WAYS]
    for (d, first), (e, second) in itertools.product(enumerate(_WAYS), repeat=2):
        lead = np.sign(first + second)
        if d != _STILL and (lead != first).any():
            table[d, e] = _swept(-first, lead) | _swept(lead - first, first + second - lead)
    return table


class VoxelGrid:
    """A grid of free voxels, prepared for searching."""

    def __init__(self, free: Bools) -> None:
        around = np.pad(free, 1).astype(np.int32)
        for axis, shift in ((2, 1), (1, 3), (0, 9)):
            around = (
                np.roll(around, 1, axis) | around << shift | np.roll(around, -1, axis) << 2 * shift
            )
        self._shape = around.shape
        self._around = around.reshape(-1)
        self._strides: Any = _WAYS @ (self._shape[1] * self._shape[2], self._shape[2], 1)

    def shortest_path(self, source: Ints, target: Ints) -> Ints:
        """Return the (n, 3) voxels at which a shortest path may turn; none if there is no path."""
        first, goal = (int(np.ravel_multi_index(end + 1, self._shape)) for end in (source, target))
        count = len(self._around)
        costs, parents = np.empty(count), np.empty(count, np.int32)
        marks = np.zeros((2, count), np.int32)
        grid = _Grid(self._around, self._strides, _tables(), self._shape[1], self._shape[2], goal)
        chain = [goal] if _search(grid, first, new_heap(count), costs, parents, marks) else []
        while chain and chain[-1] != first:
            chain.append(int(parents[chain[-1]]))
        return np.stack(np.unravel_index(np.array(chain[::-1], int), self._shape), axis=1) - 1


class _Grid(NamedTuple):
    """`around` has a bit for each free voxel of the 27 around a voxel, in the order of `_WAYS`."""

    around: Ints
    strides: Ints
    table: Ints
    ny: int
    nz: int
    goal: int


@inline
def _follows(table: Ints, around: int, way: int, move: int) -> bool:
    """Tell whether `move` is legal here, and after `way` natural or forced."""
    legal = around & table[27, move] == table[27, move]
    return move != _STILL and legal and around & table[way, move] != table[way, move]


@inner
def _step(grid: _Grid, voxel: int, way: int) -> int:
    """Try one move: return 0 if it is blocked, 1 if it reaches a jump point, and else 2."""
    table = grid.table
    if grid.around[voxel] & table[27, way] != table[27, way]:
        return 0
    around: Any = grid.around[voxel + grid.strides[way]]
    if around != (1 << 27) - 1:
        for move in range(27):
            if table[way, move] >= 0 and _follows(table, around, way, move):
                return 1
    return 1 if voxel + grid.strides[way] == grid.goal else 2


def _jumper(side_jump: Callable[[_Grid, int, int], int]) -> Callable[[_Grid, int, int], int]:
    """Make the jump whose side scans are `side_jump`; Numba compiles this better than recursion."""

    @inner
    def jump(grid: _Grid, voxel: int, way: int) -> int:
        """Return the steps along `way` to the next jump point, or 0 at a dead end."""
        for steps in range(1, _LONGEST_JUMP):
            outcome = _step(grid, voxel, way)
            if outcome < 2:
                return outcome * steps
            voxel += grid.strides[way]
            for side in range(27):
                natural = grid.table[way, side] < 0 and side != way and side != _STILL
                if natural and side_jump(grid, voxel, side):
                    return steps
        return _LONGEST_JUMP - 1

    return jump


_jump = _jumper(_jumper(_jumper(_step)))


@inner
def _octile(grid: _Grid, a: int, b: int) -> float:
    """Return the length of the shortest path between two voxels of an empty grid."""
    ny, nz = grid.ny, grid.nz
    x, y = abs(a // (ny * nz) - b // (ny * nz)), abs(a // nz % ny - b // nz % ny)
    z = abs(a % nz - b % nz)
    low, high = min(x, y, z), max(x, y, z)
    return (
        math.sqrt(2.0) * (x + y + z - 2 * low - high)
        + math.sqrt(3.0) * low
        + (2 * high + low - x - y - z)
    )


@kernel
def _search(grid: _Grid, first: int, heap: Heap, costs: Floats, parents: Ints, marks: Ints) -> bool:
    """Run A* over jump points.

    Equally short paths may arrive in different ways, each with its own successors: `marks` holds
    a voxel's ways of arriving, and the moves already tried from it.
    """
    ways, tried = marks[0], marks[1]
    costs[first], ways[first] = 0.0, 1 << _STILL
    lift(heap, 0, 0.0, first)
    size = 1
    while size:
        voxel = pop(heap, size)
        size -= 1
        if voxel == grid.goal:
            return True
        for way in range(27):
            for move in range(27 if ways[voxel] >> way & 1 else 0):
                if tried[voxel] >> move & 1 or not _follows(
                    grid.table, grid.around[voxel], way, move
                ):
                    continue
                tried[voxel] |= 1 << move
                other: Any = voxel + _jump(grid, voxel, move) * grid.strides[move]
                cost = costs[voxel] + _octile(grid, voxel, other)
                queued = ways[other] != 0 and heap.places[other] >= 0
                if ways[other] == 0 or cost < costs[other] - 1e-9:
                    costs[other], parents[other], ways[other], tried[other] = cost, voxel, 0, 0
                elif other == voxel or cost > costs[other] + 1e-9 or ways[other] >> move & 1:
                    continue
                ways[other] |= 1 << move
                key = costs[other] + _octile(grid, other, grid.goal)
                lift(heap, heap.places[other] if queued else size, key, other)
                size += not queued
    return False
