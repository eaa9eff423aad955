"""A graph of the free space that connects whatever the fine lattice does, worked out as it is used.

Its nodes are the hubs of the map's cells. Hubs of neighbouring blocks are linked if they see each
other, or if their cells touch; the second kind needs a walk on the lattice.
"""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.kernels.jit import inline, inner, kernel
from ...core.kernels.records import publish, release, resized, set_word, word_at
from ...core.kernels.vectors import norm
from ..maps.cells import (
    SPARE,
    cell_count,
    cells_at,
    hub_of,
    key_of,
    node_of,
    place_of,
    room_of,
    touch,
)
from ..maps.pages import (
    LINKS,
    OLD,
    PAGE,
    RECENT,
    SIDE,
    Space,
    block_in_page,
    nodes_inside,
    page_at,
    slots_of,
)
from ..maps.shares import in_shares
from ..proofs.clearance import in_sight

_WALK_COST = 1.3  # a walk is longer than the straight line between its hubs
_MOVE, _BIAS, _UNITS = key_of(31, 31, 31), key_of(16, 16, 16), 1024
_NARROW_COST = 0.5  # extra cost of a link between hubs that have no room at all


@inline
def links_at(space: Space, hub: int) -> tuple[int, int]:
    """Return the links of a hub's block, and what the caller must then release.

    After the count of holders, each cell has its hub and its number of links, and then for each
    link one word, which `follow` reads.
    """
    i, j, k = node_of(hub)
    page, slot = page_at(space, i, j, k), LINKS + block_in_page(i, j, k)
    if page and word_at(slots_of(page), slot):
        return word_at(slots_of(page), slot), 0
    links = _find_links(space, i & -SIDE, j & -SIDE, k & -SIDE)
    return (publish(slots_of(page), slot, links), 0) if page else (links, links)


@inline
def links_of(links: int, hub: int) -> tuple[int, int]:
    """Return the word of a hub's first link in its block's record, and how many it has."""
    head = 1
    while word_at(links, head) != hub:
        head += word_at(links, head + 1) + 2
    return head + 2, word_at(links, head + 1)


@inline
def follow(hub: int, link: int) -> tuple[int, float]:
    """Return the hub at a link's other end, and its cost in steps.

    Each axis's part of a key has 21 bits, of which the link's move takes 5. The cost fills the gap.
    """
    return hub + (link & _MOVE) - _BIAS, (link >> 5 & 0xFFFF) * (1.0 / _UNITS)


@inner
def _find_links(space: Space, i0: int, j0: int, k0: int) -> int:
    (nx, ny, nz), own = nodes_inside(space, space.step), cells_at(space, i0, j0, k0)
    room, used = 29, 1
    links = resized(0, room)
    for n in range(cell_count(own)):
        cell = (own, n)
        head = used
        used += 2
        for way in range(27):
            di, dj, dk = way // 9 - 1, way // 3 % 3 - 1, way % 3 - 1
            i, j, k = i0 + SIDE * di, j0 + SIDE * dj, k0 + SIDE * dk
            if way == 13 or not (0 <= i < nx and 0 <= j < ny and 0 <= k < nz):
                continue
            others = cells_at(space, i, j, k)
            if used + cell_count(others) > room:
                room = 2 * (used + cell_count(others))
                links = resized(links, room)
            for m in range(cell_count(others)):
                other = (others, m)
                low, high = (cell, other) if way > 13 else (other, cell)  # the same from both ends
                a, b = place_of(hub_of(*low), space.step), place_of(hub_of(*high), space.step)
                narrow = 1.0 - 0.5 * (room_of(*low) + room_of(*high))
                cost = norm(b - a) * (1.0 + _NARROW_COST * narrow)
                if not in_sight(space, a, b, SPARE):
                    if abs(di) + abs(dj) + abs(dk) > 1 or not touch(low, high, abs(dj + 2 * dk)):
                        continue
                    cost *= _WALK_COST
                move = hub_of(*other) - hub_of(*cell) + _BIAS
                set_word(links, used, move | int(_UNITS * cost / space.step + 0.5) << 5)
                used += 1
            release(others)
        if used > room:
            links, room = resized(links, used), used
        set_word(links, head, hub_of(*cell))
        set_word(links, head + 1, used - head - 2)
    release(own)
    return resized(links, used)


def work_out_all(space: Space) -> None:
    """Work out the roadmap near all obstacles now, so that no query has to."""
    _find_filled(space, filled := np.empty(len(space.used), bool))
    pages = PAGE * np.column_stack(np.unravel_index(space.used[filled], space.shape))
    blocks = (pages[:, None] + SIDE * np.indices((SIDE,) * 3).reshape(3, -1).T).reshape(-1, 3)
    blocks = blocks[(blocks < nodes_inside(space, space.step)).all(axis=1)]
    nothing, counts = (np.empty((0, 4)), np.empty((0, 2), np.int64)), np.arange(len(blocks) + 1)
    # Links that are made apart from the fields lie close together, which speeds the search up.
    in_shares(
        "measuring the map", counts, 2000, lambda a, b: _list(space, blocks[a:b], False, *nothing)
    )
    in_shares(
        "linking the map", counts, 2000, lambda a, b: _list(space, blocks[a:b], True, *nothing)
    )


@kernel
def _find_filled(space: Space, filled: Bools) -> None:
    for n in range(len(filled)):
        page = space.table[space.used[n]]
        filled[n] = word_at(page, OLD) != 0 or word_at(page, RECENT) != 0


def all_hubs(space: Space) -> tuple[Floats, Ints]:
    """Return each hub's position and room, (n, 4), and a label that connected hubs share."""
    counts = [-(-count // SIDE) for count in nodes_inside(space, space.step)]
    blocks = np.ascontiguousarray(SIDE * np.indices(counts).reshape(3, -1).T)
    hubs, pairs = np.empty((2 * len(blocks), 4)), np.empty((14 * len(blocks), 2), np.int64)
    while (found := _list(space, blocks, True, hubs, pairs)) and (
        found[0] > len(hubs) or found[1] > len(pairs)
    ):
        hubs, pairs = np.empty((found[0], 4)), np.empty((found[1], 2), np.int64)
    hubs, pairs = hubs[: found[0]], pairs[: found[1]]
    keys = np.rint(hubs[:, :3] / space.step).astype(np.int64) @ (1 << 42, 1 << 21, 1)
    order, labels = np.argsort(keys), np.arange(len(hubs))
    pairs[:, 1] = order[np.searchsorted(keys[order], pairs[:, 1])]
    _join(labels, pairs)
    return hubs, labels


@kernel
def _list(space: Space, blocks: Ints, link: bool, hubs: Floats, pairs: Ints) -> tuple[int, int]:
    """Count the blocks' hubs and links. Store those that fit, a link as a number and a key.

    Without `link`, only work out their cells.
    """
    count, linked = 0, 0
    for block in range(len(blocks)):
        cells = cells_at(space, blocks[block, 0], blocks[block, 1], blocks[block, 2])
        for n in range(cell_count(cells) if link else 0):
            hub = hub_of(cells, n)
            for column in range(4 if count < len(hubs) else 0):
                hubs[count, column] = (
                    place_of(hub, space.step)[column] if column < 3 else room_of(cells, n)
                )
            links, own = links_at(space, hub)
            first, number = links_of(links, hub)
            for m in range(number):
                other = follow(hub, word_at(links, first + m))[0]
                if other > hub:
                    if linked < len(pairs):
                        pairs[linked, 0], pairs[linked, 1] = count, other
                    linked += 1
            release(own)
            count += 1
        release(cells)
    return count, linked


@inline
def _root(labels: Ints, cell: int) -> int:
    while labels[cell] != cell:
        labels[cell] = labels[labels[cell]]
        cell = labels[cell]
    return cell


@kernel
def _join(labels: Ints, pairs: Ints) -> None:
    for n in range(len(pairs)):
        a, b = _root(labels, pairs[n, 0]), _root(labels, pairs[n, 1])
        labels[max(a, b)] = min(a, b)
    for cell in range(len(labels)):
        labels[cell] = _root(labels, cell)
