"""A* over the regions of pages: long steps through open space, and proof that there is no way."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import inline, inner, kernel
from ...core.kernels.records import NOTHING, publish, release, word_at
from ...core.kernels.vectors import load, norm
from ..errors import NoPathError
from ..maps.cells import SPARE, key_of, node_of, place_of
from ..maps.pages import PAGE, REGIONS, Space
from ..maps.shares import in_shares
from ..proofs.clearance import in_sight
from .open_set import (
    KEY,
    PARENT,
    OpenSet,
    begin,
    cost_of,
    improves,
    is_full,
    new_open_set,
    reach,
    slot_of,
    take_best,
)
from .regions import (
    Lattice,
    Sheet,
    anchor_of,
    find_free,
    find_regions,
    map_page,
    meet,
    middle_of,
    new_sheet,
    region_anchor,
    region_count,
    take_region,
    wide_lattice,
)

_FIRST_SLOTS, MOST_SLOTS = 1 << 14, 1 << 22
_DETOUR = 1.25  # by which the rest of the way is taken to be longer than a line
_CLUTTER = 1.15  # cost of a step into a page with obstacles
_EXHAUSTED, _FULL = -1, -2


class _Search(NamedTuple):
    """`known` maps pages to the records of regions that the search itself holds, as `PARENT`."""

    space: Space
    lattice: Lattice
    open_set: OpenSet
    known: OpenSet
    sheet: Sheet


def work_out_regions(space: Space) -> None:
    """Work out the regions of all pages now, so that no query has to."""
    lattice = wide_lattice(space)
    pages = PAGE * np.column_stack(np.unravel_index(space.used, space.shape))
    pages = pages[(pages < lattice.counts).all(axis=1)]

    def work(first: int, last: int) -> None:
        _keep_regions(space, lattice, new_sheet(), pages[first:last])

    in_shares("linking the map", np.arange(len(pages) + 1), 200, work)


def anchors_between(space: Space, lattice: Lattice, sources: Ints, targets: Ints) -> Ints | None:
    """Return the anchors, as nodes, of regions that lead from one of `sources` to one of `targets`.

    The first and the last row are those two nodes. Searches from both ends take turns with ever
    more room, so a sealed pocket is found out at a cost that follows its own size.
    """
    ends, slots = (
        [np.array(nodes, np.int64).reshape(-1, 3) for nodes in (sources, targets)],
        _FIRST_SLOTS,
    )
    sheet, anchors = new_sheet(), [np.empty(len(nodes), np.int64) for nodes in ends]
    for nodes, found in zip(ends, anchors, strict=True):
        _find_anchors(space, lattice, sheet, nodes, found)
        if (found < 0).all():
            return None
    while slots <= MOST_SLOTS:
        search = _Search(
            space, lattice, new_open_set(slots), new_open_set(1 if lattice.kept else slots), sheet
        )
        try:
            for a, b in ((0, 1), (1, 0)):
                last = _search(search, anchors[a], anchors[b], lattice.step * ends[b][:1])
                if last == _EXHAUSTED:
                    return None
                if last != _FULL:
                    keys = _traced(search.open_set, last)[:: 1 if a else -1]
                    first, final = (ends[n][anchors[n].tolist().index(keys[-n])] for n in range(2))
                    return np.array([first, *map(node_of, keys), final])
        finally:
            _release_known(search.known)
        slots *= 4
    raise NoPathError(
        f"no way was found within {MOST_SLOTS // 2:,} regions of either end, and the search ends "
        "there; crop the map with bounds, or give via points"
    )


def _traced(open_set: OpenSet, slot: int) -> list[int]:
    keys = []
    while slot >= 0:
        keys.append(int(open_set.nodes[slot, KEY]))
        slot = int(open_set.nodes[slot, PARENT])
    return keys


@kernel
def _keep_regions(space: Space, lattice: Lattice, sheet: Sheet, pages: Ints) -> None:
    for n in range(len(pages)):
        i, j, k = pages[n, 0], pages[n, 1], pages[n, 2]
        publish(
            map_page(space, lattice, i, j, k), REGIONS, find_regions(space, lattice, i, j, k, sheet)
        )


@kernel
def _release_known(known: OpenSet) -> None:
    for slot in range(len(known.nodes)):
        release(known.nodes[slot, PARENT])


@kernel
def _find_anchors(space: Space, lattice: Lattice, sheet: Sheet, nodes: Ints, anchors: Ints) -> None:
    """Give the anchor of each node's region, or -1 if it is not free."""
    for n in range(len(nodes)):
        anchors[n] = -2
        for axis in range(3):
            anchors[n] = anchors[n] if 0 <= nodes[n, axis] < lattice.counts[axis] else -1
    for n in range(len(nodes)):
        if anchors[n] != -2:
            continue
        i0, j0, k0 = nodes[n, 0] & -PAGE, nodes[n, 1] & -PAGE, nodes[n, 2] & -PAGE
        find_free(space, lattice, i0, j0, k0, sheet.free)
        for seed in range(n, len(nodes)):
            if not _in_page(nodes, seed, i0, j0, k0) or anchors[seed] != -2:
                continue
            anchors[seed] = -1
            while _has(sheet.free, nodes, seed):  # regions below it in its column come first
                take_region(sheet, _column(nodes, seed))
                anchor = anchor_of(sheet.region, lattice, i0, j0, k0)
                for m in range(seed, len(nodes)):
                    if _in_page(nodes, m, i0, j0, k0) and _has(sheet.region, nodes, m):
                        anchors[m] = anchor


@inline
def _in_page(nodes: Ints, n: int, i0: int, j0: int, k0: int) -> bool:
    return 0 <= nodes[n, 0] - i0 | nodes[n, 1] - j0 | nodes[n, 2] - k0 < PAGE


@inline
def _column(nodes: Ints, n: int) -> int:
    return PAGE * (nodes[n, 0] % PAGE) + nodes[n, 1] % PAGE


@inline
def _has(columns: Ints, nodes: Ints, n: int) -> bool:
    """Tell whether a node's bit is set in the columns of its page."""
    return columns[_column(nodes, n)] >> np.uint64(nodes[n, 2] % PAGE) & np.uint64(1) != 0


@inline
def _anchor(lattice: Lattice, record: int, n: int, i0: int, j0: int, k0: int) -> int:
    return (
        key_of(*middle_of(lattice, i0, j0, k0)) if record == NOTHING else region_anchor(record, n)
    )


@inner
def _regions_at(search: _Search, i0: int, j0: int, k0: int) -> int:
    """Return a page's record of regions, which stays the map's or the search's."""
    space, lattice, _, known, sheet = search
    page = map_page(space, lattice, i0, j0, k0)
    if page == 0 or (lattice.kept and word_at(page, REGIONS)):
        return word_at(page, REGIONS) if page else NOTHING
    slot, seen = slot_of(known, key_of(i0, j0, k0))
    if seen:
        return known.nodes[slot, PARENT]
    record = find_regions(space, lattice, i0, j0, k0, sheet)
    if lattice.kept:
        return publish(page, REGIONS, record)
    reach(known, slot, key_of(i0, j0, k0), record, 0.0, 0.0)
    return record


@kernel
def _search(search: _Search, sources: Ints, targets: Ints, aim: Floats) -> int:
    """Return the slot at which the search reaches a target, or why it does not."""
    space, lattice, open_set, known, _ = search
    (nx, ny, nz), step, goal = lattice.counts, lattice.step, load(aim, 0)
    begin(open_set)
    known.tally[0] = 1  # it serves both directions
    for anchor in sources:
        slot, seen = slot_of(open_set, anchor)
        if anchor >= 0 and not seen:
            reach(open_set, slot, anchor, -1, 0.0, 0.0)
    while not (is_full(open_set) or is_full(known)):
        slot = take_best(open_set)
        if slot < 0:
            return _EXHAUSTED
        anchor = open_set.nodes[slot, KEY]
        for target in targets:
            if anchor == target:
                return slot
        (i0, j0, k0), here = node_of(anchor & ~key_of(63, 63, 63)), place_of(anchor, step)
        record, own = _regions_at(search, i0, j0, k0), 0
        for n in range(region_count(record) if record != NOTHING else 0):
            own = n if region_anchor(record, n) == anchor else own
        for way in range(27):
            di, dj, dk = way // 9 - 1, way // 3 % 3 - 1, way % 3 - 1
            i, j, k, facing = (
                i0 + PAGE * di,
                j0 + PAGE * dj,
                k0 + PAGE * dk,
                abs(di) + abs(dj) + abs(dk) == 1,
            )
            if way == 13 or not (
                0 <= i < nx and 0 <= j < ny and 0 <= k < nz and (facing or record == NOTHING)
            ):
                continue
            others = _regions_at(search, i, j, k)
            for n in range(1 if others == NOTHING else region_count(others) if facing else 0):
                other = _anchor(lattice, others, n, i, j, k)
                there, (found, seen) = place_of(other, step), slot_of(open_set, other)
                cost = cost_of(open_set, slot) + norm(there - here) * (
                    1.0 if others == NOTHING else _CLUTTER
                )
                if not improves(open_set, found, seen, cost):
                    continue
                face = 2 * abs(dj + 2 * dk) + (way > 13)
                if (
                    meet(record, own, others, n, face)
                    if facing
                    else in_sight(space, here, there, SPARE)
                ):
                    reach(open_set, found, other, slot, cost, _DETOUR * norm(there - goal))
    return _FULL
