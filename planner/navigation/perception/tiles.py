"""Upright square columns of the map's frame: the units in which a navigator forgets."""

import math
from collections.abc import Iterator

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.kernels.jit import inline
from ...maps.pages import PAGE

TILE = 2 * PAGE  # steps along a side: whole pages, and few enough to be dropped within one cycle
# A tile's number is its index along x times this, plus that along y. Being odd and not near a power
# of two, it leaves the low 16 bits of tiles that are near each other distinct.
_ROW = (1 << 30) + 181


@inline
def tile_at(x: float, y: float, side: float) -> int:
    """Return the number of the tile that holds a place."""
    return math.floor(x / side) * _ROW + math.floor(y / side)


def tiles_of(points: Floats, side: float) -> Ints:
    """Return `tile_at` of each row."""
    return np.floor(points[:, :2] / side).astype(np.int64) @ np.array([_ROW, 1])


def indices_of(tiles: Ints) -> Ints:
    """Return the (n, 2) indices of tiles along x and y."""
    along_x = (tiles + _ROW // 2) // _ROW
    return np.column_stack([along_x, tiles - along_x * _ROW])


def by_tile(tiles: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield tiles, each with rows of `tiles` that name it. A tile's rows come in rising order."""
    if not len(tiles):
        return
    order = np.argsort(tiles.astype(np.uint16), kind="stable")  # 16 bits sort in linear time
    ordered = tiles[order]
    starts = [0, *(np.flatnonzero(ordered[1:] != ordered[:-1]) + 1).tolist()]
    for tile, first, last in zip(
        ordered[starts].tolist(), starts, [*starts[1:], len(order)], strict=True
    ):
        yield tile, order[first:last]
