"""From occupied voxels to the mesh of their outer faces, with ribs as in `solids`."""

import math

import numpy as np

from ...core.arrays import Floats, Ints
from .solids import RIB_PITCH, Solids, rectangle

_BASE = 1 << 20  # above every index, so that three make one key


def voxel_surface(cells: Ints, size: float) -> tuple[Floats, Ints]:
    """Return the vertices and faces around distinct unit cubes, given (n, 3) low corners ≥ 0.

    Faces between two cubes are left out, and level neighbours are joined into rectangles.
    `size` is the metres that a cube's side stands for, which spaces the ribs.
    """
    solids = Solids()
    for axis in range(3):
        u, v, w = (cells[:, (axis + k) % 3] for k in (1, 2, 0))
        keys = np.sort((v * _BASE + u) * _BASE + w)
        for side, beyond in ((0, np.roll(keys, 1) + 1), (1, np.roll(keys, -1) - 1)):
            column, level = np.divmod(keys[keys != beyond], _BASE)
            low, high, level = _rectangles(column, level + side)
            solids.polygons(_across(axis, level, rectangle(low, high)[:, :: 1 if side else -1]))
    ribbed = cells[cells[:, 1] % min(max(int(RIB_PITCH / size), 1), _BASE) == 0]
    if len(ribbed):
        low, high, level = _rectangles(ribbed[:, 0] * _BASE + ribbed[:, 2], ribbed[:, 1])
        count = math.ceil(size / RIB_PITCH)
        for share in (np.arange(count) + 0.5) / count:
            solids.polygons(_across(1, level + share, rectangle(low, high)))
    return solids.mesh()


def _across(axis: int, level: Floats | Ints, outline: Floats) -> Floats:
    """Place (r, 4, 2) outlines, given along the two axes that follow `axis`."""
    return np.roll(np.dstack([np.repeat(level[:, None], 4, axis=1), outline]), axis, axis=2)


def _rectangles(column: Ints, level: Ints) -> tuple[Ints, Ints, Ints]:
    """Join squares into runs along u, and equal runs along v. Return the corners and levels."""
    keys = np.sort(level * _BASE**2 + column)
    starts, ends = _runs(keys)
    row, first = np.divmod(keys[starts], _BASE)
    last, (level, v) = keys[ends] % _BASE, np.divmod(row, _BASE)
    order = np.lexsort((v, last, first, level))
    runs = np.column_stack([first, v, last, level])[order]
    begins = np.ones(len(runs), dtype=bool)
    begins[1:] = (np.diff(runs, axis=0) != [0, 1, 0, 0]).any(axis=1)
    return runs[begins, :2], runs[np.roll(begins, -1)][:, [2, 1]] + 1, runs[begins, 3]


def _runs(keys: Ints) -> tuple[Ints, Ints]:
    """Return the first and last index of each run of successive numbers."""
    starts = np.flatnonzero(np.diff(keys, prepend=-2) != 1)
    return starts, np.append(starts[1:], len(keys)) - 1
