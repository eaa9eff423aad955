"""A graph of the free space, built once for a map, that connects whatever the fine lattice does.

Each cell of free nodes has one hub, its roomiest node. Hubs of neighbouring blocks are linked if
they see each other, or if their cells touch; the second kind of link needs a walk on the lattice.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.counting_sort import group
from ...core.kernels.jit import inner, kernel
from ...core.kernels.vectors import load, norm
from ..maps.cells import SIDE, Cells, find_cells, holds_node, label_components, touch
from ..maps.space import NEAR, Space
from ..proofs.clearance import in_sight

SPARE = 1e-4  # m that geometric paths keep beyond the clearance, so that proofs along them end
_WALK_COST = 1.3  # a walk is longer than the straight line between its hubs
_NARROW_COST = 0.5  # extra cost of a link between hubs that have no room at all


class Roadmap(NamedTuple):
    """The links of cell n are `starts[n]` to `starts[n + 1]` of `targets` and `lengths`.

    A negative length marks a link that is no straight line. Cells with equal `labels` connect.
    """

    cells: Cells
    hubs: Floats
    starts: Ints
    targets: Ints
    lengths: Floats
    labels: Ints


def free_level(space: Space) -> int:
    """Return the field value from which the edge between two neighbouring nodes is clear."""
    return space.fine.level(math.hypot(space.clearance + 2 * SPARE, 0.5 * space.fine.step))


def nodes_inside(space: Space) -> tuple[int, int, int]:
    """Return how many nodes on each axis of the fine lattice lie within the box."""
    nx, ny, nz = (count - 1 for count in space.fine.shape)
    return nx, ny, nz


def build_roadmap(space: Space) -> Roadmap:
    """Build the roadmap of a space."""
    cells = find_cells(space.fine, free_level(space), nodes_inside(space))
    count = len(cells.masks)
    hubs = np.empty((count, 4))
    _place_hubs(space, cells, hubs)
    pairs, lengths = link_cells(space, cells, hubs)
    order, starts = group(pairs.reshape(-1), count)
    targets = pairs.reshape(-1).take(order ^ 1)
    labels = label_components(count, pairs)
    return Roadmap(cells, hubs, starts, targets, lengths.take(order >> 1), labels)


def link_cells(space: Space, cells: Cells, hubs: Floats) -> tuple[Ints, Floats]:
    """Return the linked pairs of cells and their lengths. Without hubs, only touching counts."""
    capacity = (13 if len(hubs) else 3) * len(cells.masks)
    while True:
        pairs, lengths = np.empty((capacity, 2), np.int32), np.empty(capacity, np.float32)
        count = _find_links(space, cells, hubs, pairs, lengths)
        if count <= capacity:
            return pairs[:count], lengths[:count]
        capacity = count


@kernel
def _place_hubs(space: Space, cells: Cells, hubs: Floats) -> None:
    """Give each cell's hub, and its room as a share of what the fine field can measure."""
    field, (sx, sy, sz) = space.fine, space.size
    (_, ny, nz), (_, by, bz) = field.shape, cells.blocks
    clearance, plenty = space.clearance, NEAR * field.step
    most = (clearance + plenty) ** 2
    for block in range(len(cells.firsts) - 1):
        i0, j0, k0 = SIDE * (block // (by * bz)), SIDE * (block // bz % by), SIDE * (block % bz)
        for cell in range(cells.firsts[block], cells.firsts[block + 1]):
            best = -math.inf
            for rank in range(SIDE**3):
                # From the block's middle outwards, so that open space ends the search at once.
                i, j, k = _outwards(rank >> 6), _outwards(rank >> 3 & 7), _outwards(rank & 7)
                if not holds_node(cells.masks, cell, i, j, k):
                    continue
                x, y, z = field.step * (i0 + i), field.step * (j0 + j), field.step * (k0 + k)
                wall = clearance + min(x, sx - x, y, sy - y, z, sz - z)
                at = np.uint64(((i0 + i) * ny + j0 + j) * nz + k0 + k)
                squared = min(field.unit * field.values[at], wall * wall, most)
                score = squared / most - 1e-3 * ((i - 4) ** 2 + (j - 4) ** 2 + (k - 4) ** 2)
                if score > best:
                    best, hubs[cell, 0], hubs[cell, 1], hubs[cell, 2] = score, x, y, z
                    hubs[cell, 3] = (math.sqrt(squared) - clearance) / plenty
                    if score > 0.999:
                        break


@inner
def _outwards(rank: int) -> int:
    return 4 + (rank >> 1) if rank & 1 == 0 else 3 - (rank >> 1)


@kernel
def _find_links(space: Space, cells: Cells, hubs: Floats, pairs: Ints, lengths: Floats) -> int:
    """Count the links, and store as many as there is room for."""
    bx, by, bz = cells.blocks
    count = 0
    for block in range(len(cells.firsts) - 1):
        i, j, k = block // (by * bz), block // bz % by, block % bz
        for way in range(14, 27):  # the 13 neighbours that come later
            di, dj, dk = way // 9 - 1, way // 3 % 3 - 1, way % 3 - 1
            if not (i + di < bx and 0 <= j + dj < by and 0 <= k + dk < bz):
                continue
            other = block + (di * by + dj) * bz + dk
            facing = abs(di) + abs(dj) + abs(dk) == 1
            for a in range(cells.firsts[block], cells.firsts[block + 1]):
                for b in range(cells.firsts[other], cells.firsts[other + 1]):
                    length, seen = 1.0, False
                    if len(hubs):
                        narrow = 1.0 - 0.5 * (hubs[a, 3] + hubs[b, 3])
                        length = norm(load(hubs, a) - load(hubs, b)) * (1.0 + _NARROW_COST * narrow)
                        seen = in_sight(space, load(hubs, a), load(hubs, b), SPARE)
                    if seen or (facing and touch(cells.masks, a, b, dj + 2 * dk)):
                        if count < len(pairs):
                            pairs[count, 0], pairs[count, 1] = a, b
                            lengths[count] = length if seen else -_WALK_COST * length
                        count += 1
    return count
