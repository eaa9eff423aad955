"""A voxel filter over all scans: of the hits in one cube, only the first is kept."""

import math
from typing import Any

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.kernels.jit import hot_kernel, inline
from ....core.kernels.vectors import Vec, load, norm
from .tiles import TILE, by_tile, tile_at

# In steps of the map's lattice:
_CUBE = 1.0
_SMALL_CUBE = 0.3  # near the plan
_NEAR_PLAN = 0.4  # beyond the clearance

PLAN_SPACING = 0.1  # m between the points that stand for a plan
_PLAN_POINTS = 120  # of them that count; farther on, the plan will yet change
_SHIFT = 0.37  # cubes, so that a wall at a round coordinate does not lie between two layers
_KEY_BITS = 20  # for each axis
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing: 2⁶⁴ over the golden ratio
_FULLEST = 0.75  # share of a table's slots; linear probing slows sharply beyond it
_NO_PLAN = np.empty((0, 3))


class Thinning:
    """The cubes that hold a hit, in one hash table for each tile.

    Tables grow one by one, so no scan waits for all of them.
    """

    def __init__(self, step: float, clearance: float) -> None:
        self._cubes = _CUBE * step, _SMALL_CUBE * step
        self._side = TILE * step
        self._clearance = clearance
        self._near = clearance + _NEAR_PLAN * step
        self._tables: dict[int, Ints] = {}
        self._counts: dict[int, int] = {}

    @property
    def tiles(self) -> set[int]:
        """Those that have a table."""
        return set(self._tables)

    def keep(self, hits: Floats, plan: Floats = _NO_PLAN) -> Bools:
        """Tell which hits are the first in their cubes. `plan` holds points along the way ahead.

        Of the others, the deepest within the plan's clearance is kept too, so thinning hides none.
        """
        gaps = np.empty(len(hits))
        _measure_gaps(hits, plan, self._near, gaps)
        keys, tiles = self._cubes_of(hits, gaps < self._near)
        kept = np.empty(len(hits), bool)
        for tile, rows in by_tile(tiles):
            table = self._table_with_room(tile, len(rows))
            self._counts[tile] += _occupy(table, keys, rows, kept)
        gaps[kept] = math.inf
        if gaps.min(initial=math.inf) < self._clearance:
            kept[gaps.argmin()] = True
        return kept

    def vacate(self, points: Floats) -> None:
        """Let the cubes of points that have left the map take a hit again."""
        for small in (False, True):
            keys, tiles = self._cubes_of(points, np.full(len(points), small))
            for tile, rows in by_tile(tiles):
                if tile in self._tables:
                    _vacate(self._tables[tile], keys, rows)

    def drop(self, tile: int) -> None:
        """Give up a tile's table."""
        self._tables.pop(tile, None)
        self._counts.pop(tile, None)

    def _cubes_of(self, points: Floats, small: Bools) -> tuple[Ints, Ints]:
        keys, tiles = np.empty((2, len(points)), np.int64)
        _find_cubes(points, small, self._cubes, self._side, keys, tiles)
        return keys, tiles

    def _table_with_room(self, tile: int, more: int) -> Ints:
        needed = self._counts.setdefault(tile, 0) + more
        old = self._tables.get(tile)
        if old is None or needed > _FULLEST * len(old):
            self._tables[tile] = np.zeros(2 << needed.bit_length(), np.int64)
            if old is not None:
                self._counts[tile] = _refill(self._tables[tile], old)
        return self._tables[tile]


@inline
def _gap_to_plan(plan: Floats, p: Vec, most: float) -> float:
    """Return the distance, up to `most`, to a plan's points, `PLAN_SPACING` apart or less."""
    n = 0
    while n < min(len(plan), _PLAN_POINTS):
        gap = norm(load(plan, n) - p)
        most = min(most, gap)
        n += 1 + int((gap - most) * (1.0 / PLAN_SPACING))
    return most


@hot_kernel
def _measure_gaps(hits: Floats, plan: Floats, most: float, gaps: Floats) -> None:
    for n in range(len(hits)):
        gaps[n] = _gap_to_plan(plan, load(hits, n), most)


@hot_kernel
def _find_cubes(
    points: Floats, small: Bools, cubes: tuple[float, float], side: float, keys: Ints, tiles: Ints
) -> None:
    """Fill in each point's cube: its key, which is even and not zero, and its corner's tile."""
    for n in range(len(points)):
        size = cubes[1] if small[n] else cubes[0]
        key = 3 if small[n] else 2
        for axis in range(3):
            index = math.floor(points[n, axis] / size + _SHIFT)
            key = key << _KEY_BITS | index & (1 << _KEY_BITS) - 1
        keys[n] = key << 1
        x = size * math.floor(points[n, 0] / size + _SHIFT)
        y = size * math.floor(points[n, 1] / size + _SHIFT)
        tiles[n] = tile_at(x, y, side)


@inline
def _slot_of(table: Ints, key: Any) -> int:
    """Return where a key is, or would go. An empty slot holds 0, and a vacated one its key + 1."""
    last = len(table) - 1
    slot: Any = np.int64(np.uint64(key) * _SCRAMBLE >> np.uint64(32)) & last
    while table[slot] and table[slot] & -2 != key:
        slot = slot + 1 & last
    return slot


@hot_kernel
def _occupy(table: Ints, keys: Ints, rows: Ints, kept: Bools) -> int:
    """Enter some keys, mark those that were absent, and count the slots newly taken."""
    taken = 0
    for n in rows:
        slot = _slot_of(table, keys[n])
        taken += table[slot] == 0
        kept[n] = table[slot] != keys[n]
        table[slot] = keys[n]
    return taken


@hot_kernel
def _vacate(table: Ints, keys: Ints, rows: Ints) -> None:
    for n in rows:
        slot = _slot_of(table, keys[n])
        table[slot] |= table[slot] != 0


@hot_kernel
def _refill(table: Ints, old: Ints) -> int:
    """Enter the keys of an old table that are not vacated, and count them."""
    count = 0
    for key in old:
        if key and not key & 1:
            table[_slot_of(table, key)] = key
            count += 1
    return count
