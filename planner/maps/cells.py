"""The free nodes of a block, bit-packed and grouped into connected cells, each with a hub.

A cell is a face-connected set of free nodes within one block: eight words, one for each x, with bit
8 y + z. Its hub is its roomiest node, and names it. From a free node the edge to a free neighbour
is clear.
"""

import math

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.kernels.jit import inline, inner, kernel
from ...core.kernels.records import (
    NOTHING,
    bits_at,
    float_at,
    new_record,
    publish,
    release,
    resized,
    retain,
    set_bits,
    set_float,
    set_word,
    word_at,
)
from ...core.kernels.vectors import Vec, scratch, vec
from .field import TOP, fine_block, stored
from .pages import CELLS, NEAR, SIDE, Space, block_in_page, near, nodes_inside, page_at, slots_of

SPARE = 1e-4  # m that geometric paths keep beyond the clearance, so that proofs along them end
MOST_NODES = 1 << 21  # along an axis, so that a node's key fits in a word
# A record of cells has their count, and then for each: its hub's key, the hub's room as a share of
# what the fine field can measure, and its mask.
_COUNT, _FIRST_CELL = 1, 2
_HUB, _ROOM, _MASK, _CELL_WORDS = 0, 1, 2, 2 + SIDE
_ONE, _NONE = np.uint64(1), np.uint64(0)
_Z_LOW, _Z_HIGH = np.uint64(0x0101010101010101), np.uint64(0x8080808080808080)
_SEVEN, _EIGHT, _LAST_ROW = np.uint64(7), np.uint64(8), np.uint64(56)


@inline
def key_of(i: int, j: int, k: int) -> int:
    """Return a node as one number."""
    return i << 42 | j << 21 | k


@inline
def node_of(key: int) -> tuple[int, int, int]:
    """Undo `key_of`."""
    return key >> 42, key >> 21 & MOST_NODES - 1, key & MOST_NODES - 1


@inline
def place_of(key: int, step: float) -> Vec:
    """Return the position of a node."""
    return step * vec(*node_of(key))


@inline
def free_distance(space: Space, step: float) -> float:
    """Return how far from the points the free nodes of a lattice are."""
    return math.sqrt((space.clearance + 2 * SPARE) ** 2 + 0.25 * step * step)


@inline
def _cell_word(n: int) -> int:
    return _FIRST_CELL + _CELL_WORDS * n


@inline
def cell_count(cells: int) -> int:
    """Return how many cells a record has."""
    return word_at(cells, _COUNT)


@inline
def hub_of(cells: int, n: int) -> int:
    """Return the key of a cell's hub."""
    return word_at(cells, _cell_word(n) + _HUB)


@inline
def room_of(cells: int, n: int) -> float:
    """Return the room at a cell's hub, as a share of what the fine field can measure."""
    return float_at(cells, _cell_word(n) + _ROOM)


@inline
def _mask_of(cells: int, n: int, i: int) -> np.uint64:
    """Return the nodes that a cell has at one x."""
    return bits_at(cells, _cell_word(n) + _MASK + i)


@inner
def cells_at(space: Space, i: int, j: int, k: int) -> int:
    """Return the cells of the block that holds a node within the box. The caller releases them."""
    page, slot = page_at(space, i, j, k), CELLS + block_in_page(i, j, k)
    if page and word_at(slots_of(page), slot):
        return retain(word_at(slots_of(page), slot))
    cells = _find_cells(
        space,
        fine_block(space, page, i, j, k) if page else NOTHING,
        i & -SIDE,
        j & -SIDE,
        k & -SIDE,
    )
    return retain(publish(slots_of(page), slot, cells)) if page else cells


@inline
def _holds_node(cells: int, n: int, i: int, j: int, k: int) -> bool:
    return (_mask_of(cells, n, i & 7) >> np.uint64(SIDE * (j & 7) + (k & 7))) & _ONE != _NONE


@inner
def hub_at(space: Space, i: int, j: int, k: int) -> int:
    """Return the key of the hub of the cell that holds a node, or -1 if it is not free."""
    (nx, ny, nz), hub = nodes_inside(space, space.step), -1
    if 0 <= i < nx and 0 <= j < ny and 0 <= k < nz:
        cells = cells_at(space, i, j, k)
        for n in range(cell_count(cells)):
            if _holds_node(cells, n, i, j, k):
                hub = hub_of(cells, n)
        release(cells)
    return hub


def free_nodes(space: Space, low: Ints, shape: Ints) -> Bools:
    """Return which nodes of a part of the lattice are free."""
    free = np.empty(shape, bool)
    _fill_free(space, np.array(low, np.int64), free)
    return free


@kernel
def _fill_free(space: Space, low: Ints, free: Bools) -> None:
    for i in range(free.shape[0]):
        for j in range(free.shape[1]):
            for k in range(free.shape[2]):
                free[i, j, k] = hub_at(space, low[0] + i, low[1] + j, low[2] + k) >= 0


@inline
def touch(low: tuple[int, int], high: tuple[int, int], axis: int) -> bool:
    """Tell whether a cell meets, face to face, a cell of the next block along `axis`.

    Each is given as a record of cells and its number there.
    """
    if axis == 0:
        return _mask_of(*low, SIDE - 1) & _mask_of(*high, 0) != _NONE
    shared = _NONE
    for i in range(SIDE):
        nodes = _mask_of(*low, i)
        face = nodes >> _LAST_ROW if axis == 1 else (nodes & _Z_HIGH) >> _SEVEN
        shared |= face & _mask_of(*high, i)
    return bool(shared != _NONE)


@inline
def _flood(free: Ints, cell: Ints) -> None:
    """Grow `cell` through the `free` nodes of its block until it stops."""
    grew = True
    while grew:
        grew = False
        for i in range(SIDE):
            word = cell[i]
            wider = word | (word << _EIGHT) | (word >> _EIGHT)
            wider |= ((word & ~_Z_HIGH) << _ONE) | ((word & ~_Z_LOW) >> _ONE)
            wider = (wider | cell[max(i - 1, 0)] | cell[min(i + 1, SIDE - 1)]) & free[i]
            grew |= wider != word
            cell[i] = wider


@inner
def _find_cells(space: Space, block: int, i0: int, j0: int, k0: int) -> int:
    """Make the record of cells of the block at a corner, from its part of the fine field."""
    (nx, ny, nz), free = nodes_inside(space, space.step), scratch(SIDE).view(np.uint64)
    level = math.ceil(TOP * (free_distance(space, space.step) / near(space)) ** 2)
    for i in range(SIDE):
        free[i] = _NONE
        for j in range(min(SIDE, ny - j0) if i0 + i < nx else 0):
            row = 255 if block == NOTHING else 0
            for k in range(0 if row else SIDE):
                row |= (stored(block, i, j, k) >= level) << k
            free[i] |= np.uint64(row & (1 << min(SIDE, nz - k0)) - 1) << np.uint64(SIDE * j)
    cells = new_record(_cell_word(1))
    mask = scratch(SIDE).view(np.uint64)
    count = 0
    for seed in range(SIDE):
        while free[seed] != _NONE:
            if count:
                cells = resized(cells, _cell_word(count + 1))
            for i in range(SIDE):
                mask[i] = (
                    free[i]
                    if block == NOTHING
                    else free[i] & (~free[i] + _ONE)
                    if i == seed
                    else _NONE
                )
            _flood(free, mask)
            for i in range(SIDE):
                free[i] &= ~mask[i]
                set_bits(cells, _cell_word(count) + _MASK + i, mask[i])
            _place_hub(space, block, cells, count, (i0, j0, k0))
            count += 1
    set_word(cells, _COUNT, count)
    return cells


@inline
def _outwards(rank: int) -> int:
    return 4 + (rank >> 1) if rank & 1 == 0 else 3 - (rank >> 1)


@inline
def _wall_room(space: Space, axis: int, node: int) -> float:
    return min(space.step * node, space.size[axis] - space.step * node, NEAR * space.step)


@inline
def _place_hub(
    space: Space, block: int, cells: int, cell: int, corner: tuple[int, int, int]
) -> None:
    """Choose a cell's roomiest node, and of equal ones the nearest to the block's middle."""
    clearance, most, best = space.clearance, near(space) ** 2, -math.inf
    i0, j0, k0 = corner
    rooms = scratch(24)
    plenty = NEAR * space.step
    for axis in range(3):
        roomiest = 0.0
        for n in range(SIDE):
            rooms[SIDE * axis + n] = _wall_room(space, axis, corner[axis] + n)
            roomiest = max(roomiest, rooms[SIDE * axis + n])
        plenty = min(plenty, roomiest)
    for rank in range(SIDE**3):
        # From the block's middle outwards, so that open space ends the search at once.
        i, j, k = _outwards(rank >> 6), _outwards(rank >> 3 & 7), _outwards(rank & 7)
        if not _holds_node(cells, cell, i, j, k):
            continue
        room = min(rooms[i], rooms[SIDE + j], rooms[2 * SIDE + k])
        squared = min(
            most * (1.0 if block == NOTHING else stored(block, i, j, k) / TOP),
            (clearance + room) ** 2,
        )
        score = squared / most - 1e-3 * ((i - 4) ** 2 + (j - 4) ** 2 + (k - 4) ** 2)
        if score > best:
            best = score
            share = (math.sqrt(squared) - clearance) / (NEAR * space.step)
            set_word(cells, _cell_word(cell) + _HUB, key_of(i0 + i, j0 + j, k0 + k))
            set_float(cells, _cell_word(cell) + _ROOM, share)
            if score > 0.999 or (block == NOTHING and room >= plenty):
                break
