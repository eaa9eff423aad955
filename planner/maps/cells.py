"""The free nodes of the fine lattice, bit-packed and grouped into connected cells.

The lattice is cut into blocks of 8 × 8 × 8 nodes: eight words, one for each x, with bit 8 y + z.
A cell is a face-connected set of free nodes within one block.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Ints
from ...core.kernels.jit import inline, inner, kernel
from ...core.kernels.vectors import scratch
from .field import Field

SIDE = 8
_ONE, _NONE = np.uint64(1), np.uint64(0)
_Z_LOW, _Z_HIGH = np.uint64(0x0101010101010101), np.uint64(0x8080808080808080)
_SEVEN, _EIGHT, _LAST_ROW = np.uint64(7), np.uint64(8), np.uint64(56)


class Cells(NamedTuple):
    """`masks[firsts[b]:firsts[b + 1]]` are the cells of block b, of `blocks` on each axis."""

    masks: Ints
    firsts: Ints
    blocks: tuple[int, int, int]


def find_cells(field: Field, level: int, counts: tuple[int, int, int]) -> Cells:
    """Group the nodes that reach `level`, among the first `counts` on each axis."""
    bx, by, bz = (-(-count // SIDE) for count in counts)
    firsts = np.zeros(bx * by * bz + 1, np.int32)
    capacity = 2 * len(firsts)
    while True:
        cells = Cells(np.empty((capacity, SIDE), np.uint64), firsts, (bx, by, bz))
        _fill_cells(field, level, counts, cells)
        if firsts[-1] <= capacity:
            return cells._replace(masks=cells.masks[: firsts[-1]])
        capacity = int(firsts[-1])


def unpack(masks: Ints) -> Ints:
    """Return cells as (..., 8, 8, 8) zeros and ones."""
    octets = masks.astype("<u8").view(np.uint8)
    return np.unpackbits(octets, axis=-1, bitorder="little").reshape(*masks.shape, SIDE, SIDE)


@inline
def holds_node(masks: Ints, cell: int, i: int, j: int, k: int) -> bool:
    """Tell whether a cell holds node (i, j, k) of its block."""
    return (masks[cell, i] >> np.uint64(SIDE * j + k)) & _ONE != _NONE


@inline
def cell_at(cells: Cells, i: int, j: int, k: int) -> int:
    """Return the cell that holds lattice node (i, j, k), or -1."""
    bx, by, bz = cells.blocks
    if 0 <= i < SIDE * bx and 0 <= j < SIDE * by and 0 <= k < SIDE * bz:
        block = ((i >> 3) * by + (j >> 3)) * bz + (k >> 3)
        for cell in range(cells.firsts[block], cells.firsts[block + 1]):
            if holds_node(cells.masks, cell, i & 7, j & 7, k & 7):
                return cell
    return -1


@inline
def touch(masks: Ints, low: int, high: int, axis: int) -> bool:
    """Tell whether a cell meets, face to face, a cell of the next block along `axis`."""
    if axis == 0:
        return masks[low, SIDE - 1] & masks[high, 0] != _NONE
    shared = _NONE
    for i in range(SIDE):
        if axis == 1:
            shared |= (masks[low, i] >> _LAST_ROW) & masks[high, i]
        else:
            shared |= ((masks[low, i] & _Z_HIGH) >> _SEVEN) & masks[high, i]
    return bool(shared != _NONE)


@inner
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


@kernel
def _fill_cells(field: Field, level: int, counts: tuple[int, int, int], cells: Cells) -> None:
    """Fill `firsts`, and as many masks as there is room for."""
    (_, ny, nz), (_, by, bz) = field.shape, cells.blocks
    free, cell = scratch(SIDE).view(np.uint64), scratch(SIDE).view(np.uint64)
    count = 0
    for block in range(len(cells.firsts) - 1):
        i0, j0, k0 = SIDE * (block // (by * bz)), SIDE * (block // bz % by), SIDE * (block % bz)
        depth = np.uint64((1 << min(SIDE, counts[2] - k0)) - 1)
        for i in range(SIDE):
            word = _NONE
            for j in range(min(SIDE, counts[1] - j0) if i0 + i < counts[0] else 0):
                at, bits = ((i0 + i) * ny + j0 + j) * nz + k0, 0
                for k in range(SIDE):
                    bits |= (field.values[np.uint64(at + k)] >= level) << k
                word |= (np.uint64(bits) & depth) << np.uint64(SIDE * j)
            free[i] = word
        for seed in range(SIDE):
            while free[seed] != _NONE:
                for i in range(SIDE):
                    cell[i] = free[i] & (~free[i] + _ONE) if i == seed else _NONE
                _flood(free, cell)
                for i in range(SIDE):
                    free[i] &= ~cell[i]
                    if count < len(cells.masks):
                        cells.masks[count, i] = cell[i]
                count += 1
        cells.firsts[block + 1] = count


@inline
def _root(labels: Ints, cell: int) -> int:
    while labels[cell] != cell:
        labels[cell] = labels[labels[cell]]
        cell = labels[cell]
    return cell


def label_components(count: int, pairs: Ints) -> Ints:
    """Label each of `count` cells with the lowest cell that `pairs` connect it to."""
    labels = np.arange(count, dtype=np.int32)
    _join(labels, np.ascontiguousarray(pairs, np.int32))
    return labels


@kernel
def _join(labels: Ints, pairs: Ints) -> None:
    for n in range(len(pairs)):
        a, b = _root(labels, pairs[n, 0]), _root(labels, pairs[n, 1])
        labels[max(a, b)] = min(a, b)
    for cell in range(len(labels)):
        labels[cell] = _root(labels, cell)
