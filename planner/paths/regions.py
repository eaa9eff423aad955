"""The connected regions of free nodes within a page of 64³, on a lattice of any step.

They are found on bits alone, with no field: a page is 64 × 64 words with one bit for each z. A
region is kept as the nodes that it has on the page's six faces, and an anchor near the middle.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.kernels.jit import inline, inner, kernel
from ...core.kernels.records import NOTHING, bits_at, resized, set_bits, set_word, word_at
from ...core.kernels.vectors import vec
from ..maps.cells import SPARE, free_distance, key_of
from ..maps.pages import PAGE, Space, nodes_inside, page_at, page_corner, point_of, strip, window

FINER = 5  # the narrow lattice's nodes to a step
# A record of regions has their count, and then for each: its anchor's key, and 64 words for its low
# and its high face along x, y and z. `NOTHING` stands for a page that is all free.
_COUNT, _FIRST_REGION = 1, 2
_ANCHOR, _FACES, _REGION_WORDS = 0, 1, 1 + 6 * PAGE
_ONE, _NONE = np.uint64(1), np.uint64(0)


class Lattice(NamedTuple):
    """Nodes `step` apart, `finer` to one of the map's, and free at `radius` from the points."""

    step: float
    finer: int
    radius: float
    counts: tuple[int, int, int]
    kept: bool  # whether the map's pages keep its regions


class Sheet(NamedTuple):
    """Working arrays: a page's free nodes, one region's, and a queue of columns with its flags."""

    free: Ints
    region: Ints
    queue: Ints
    queued: Ints


def wide_lattice(space: Space) -> Lattice:
    """Return the map's own lattice, with no node free that its cells could lack by rounding."""
    radius = free_distance(space, space.step) + max(
        SPARE, 1e-4 * space.clearance + 1e-3 * space.step
    )
    return Lattice(space.step, 1, radius, nodes_inside(space, space.step), True)


def narrow_lattice(space: Space) -> Lattice:
    """Return a lattice on which a way with a fifth of a step to spare always shows."""
    step = space.step / FINER
    return Lattice(step, FINER, free_distance(space, step), nodes_inside(space, step), False)


def optimistic_lattice(space: Space) -> Lattice:
    """Return the nodes that such a way passes nearest to. No place is 0.87 steps from all nodes."""
    nx, ny, nz = (count + 1 for count in nodes_inside(space, space.step))
    radius = max(space.clearance + (1 / FINER - 0.87) * space.step, 0.0)
    return Lattice(space.step, 1, radius, (nx, ny, nz), False)


def new_sheet() -> Sheet:
    """Make the working arrays of one thread."""
    return Sheet(*np.zeros((2, PAGE * PAGE), np.uint64), *np.zeros((2, PAGE * PAGE), np.int64))


def free_in_page(space: Space, lattice: Lattice, page: Ints) -> Bools:
    """Return which of a page's (64, 64, 64) nodes are free."""
    sheet = new_sheet()
    _find_free_now(space, lattice, np.array(page, np.int64), sheet)
    octets = sheet.free.astype("<u8").view(np.uint8)
    return np.unpackbits(octets, bitorder="little").reshape(PAGE, PAGE, PAGE).view(bool)


@kernel
def _find_free_now(space: Space, lattice: Lattice, page: Ints, sheet: Sheet) -> None:
    find_free(space, lattice, PAGE * page[0], PAGE * page[1], PAGE * page[2], sheet.free)


@inline
def map_page(space: Space, lattice: Lattice, i: int, j: int, k: int) -> int:
    """Return the map's page that holds a node of the lattice, or 0."""
    if lattice.finer == 1:
        return page_at(space, i, j, k)
    (nx, ny, nz), n = space.shape, lattice.finer
    return page_at(
        space, min(i // n, PAGE * nx - 1), min(j // n, PAGE * ny - 1), min(k // n, PAGE * nz - 1)
    )


@inline
def _ones(first: int, last: int) -> np.uint64:
    return (~_NONE >> np.uint64(PAGE - 1 - last + first)) << np.uint64(first)


@inner
def find_free(space: Space, lattice: Lattice, i0: int, j0: int, k0: int, free: Ints) -> bool:
    """Fill in the free nodes of the page at a corner, and tell whether any point blocks one."""
    (nx, ny, nz), step, n = lattice.counts, lattice.step, lattice.finer
    for column in range(PAGE * PAGE):
        inside = i0 + (column >> 6) < nx and j0 + (column & 63) < ny
        free[column] = _ones(0, min(PAGE, nz - k0) - 1) if inside else _NONE
    page, low, radius, blocked = (
        map_page(space, lattice, i0, j0, k0),
        step * vec(i0, j0, k0),
        lattice.radius / step,
        False,
    )
    wide, side = lattice.radius * vec(1.0, 1.0, 1.0), (PAGE * step) * vec(1.0, 1.0, 1.0)
    view = window(
        space,
        page,
        page_corner(space, i0 // n, j0 // n, k0 // n),
        low - wide,
        low + side + wide,
        2 if page else 0,
    )
    for number in range(view.strips):
        run, first, last = strip(view, number)
        for m in range(first, last):
            q = (point_of(run, m) - low) / step
            if not -radius < q[2] < PAGE + radius:
                continue
            for i in range(
                max(math.ceil(q[0] - radius), 0), min(math.floor(q[0] + radius) + 1, PAGE)
            ):
                disc = radius * radius - (i - q[0]) ** 2
                half = math.sqrt(max(disc, 0.0))
                for j in range(
                    max(math.ceil(q[1] - half), 0), min(math.floor(q[1] + half) + 1, PAGE)
                ):
                    rise = math.sqrt(max(disc - (j - q[1]) ** 2, 0.0))
                    bottom, top = (
                        max(math.floor(q[2] - rise) + 1, 0),
                        min(math.ceil(q[2] + rise) - 1, PAGE - 1),
                    )
                    if bottom <= top:
                        free[np.uint64(PAGE * i + j)] &= ~_ones(bottom, top)
                        blocked = True
    return blocked


@inline
def _spread(seeds: np.uint64, free: np.uint64) -> np.uint64:
    """Return the runs of ones in `free` that hold a seed."""
    seeds |= ((free + seeds) ^ free) & free  # a carry runs upwards
    for shift in (1, 2, 4, 8, 16, 32):
        seeds |= free & (seeds >> np.uint64(shift))
        free &= free >> np.uint64(shift)
    return seeds


@inner
def take_region(sheet: Sheet, column: int) -> None:
    """Move the region that holds a column's lowest free node from `free` to `region`."""
    free, region, queue, queued = sheet
    for n in range(PAGE * PAGE):
        region[n] = _NONE
    region[column] = _spread(free[column] & (~free[column] + _ONE), free[column])
    free[column] &= ~region[column]
    queue[0], head, tail = column, 0, 1
    while head < tail:
        column = queue[head & 4095]
        head, queued[column] = head + 1, 0
        for move in (1, -1, PAGE, -PAGE):
            other = column + move
            if 0 <= other < PAGE * PAGE and (abs(move) > 1 or other >> 6 == column >> 6):
                seeds = region[column] & free[other]
                if seeds:
                    gained = _spread(seeds, free[other])
                    region[other] |= gained
                    free[other] &= ~gained
                    if not queued[other]:
                        queue[tail & 4095], queued[other] = other, 1
                        tail += 1


@inline
def middle_of(lattice: Lattice, i0: int, j0: int, k0: int) -> tuple[int, int, int]:
    """Return the node in the middle of what a page has of the box."""
    nx, ny, nz = lattice.counts
    return i0 + min(PAGE, nx - i0) // 2, j0 + min(PAGE, ny - j0) // 2, k0 + min(PAGE, nz - k0) // 2


@inner
def anchor_of(region: Ints, lattice: Lattice, i0: int, j0: int, k0: int) -> int:
    """Return the key of a region's node that is nearest to the middle of its page."""
    (mi, mj, mk), best, anchor = middle_of(lattice, i0, j0, k0), 1 << 30, -1
    for column in range(PAGE * PAGE):
        i, j, word = i0 + (column >> 6), j0 + (column & 63), region[column]
        away = (i - mi) ** 2 + (j - mj) ** 2
        for k in range(PAGE if word != _NONE and away < best else 0):
            if word >> np.uint64(k) & _ONE and away + (k0 + k - mk) ** 2 < best:
                best, anchor = away + (k0 + k - mk) ** 2, key_of(i, j, k0 + k)
    return anchor


@inner
def find_regions(space: Space, lattice: Lattice, i0: int, j0: int, k0: int, sheet: Sheet) -> int:
    """Make the record of regions of the page at a corner."""
    if not find_free(space, lattice, i0, j0, k0, sheet.free):
        return NOTHING
    record, count = resized(0, _FIRST_REGION), 0
    for seed in range(PAGE * PAGE):
        while sheet.free[seed] != _NONE:
            take_region(sheet, seed)
            record = resized(record, _region_word(count + 1))
            anchor = anchor_of(sheet.region, lattice, i0, j0, k0)
            set_word(record, _region_word(count) + _ANCHOR, anchor)
            for n in range(PAGE):
                bottom = top = _NONE
                for j in range(PAGE):
                    word = sheet.region[PAGE * n + j]
                    bottom |= (word & _ONE) << np.uint64(j)
                    top |= (word >> np.uint64(PAGE - 1)) << np.uint64(j)
                rows = (
                    sheet.region[n],
                    sheet.region[PAGE * (PAGE - 1) + n],
                    sheet.region[PAGE * n],
                    sheet.region[PAGE * n + PAGE - 1],
                    bottom,
                    top,
                )
                for face in range(len(rows)):
                    set_bits(record, _face_word(count, face) + n, rows[face])
            count += 1
    set_word(record, _COUNT, count)
    return record


@inline
def _region_word(n: int) -> int:
    return _FIRST_REGION + _REGION_WORDS * n


@inline
def _face_word(n: int, face: int) -> int:
    return _region_word(n) + _FACES + PAGE * face


@inline
def region_count(record: int) -> int:
    """Return how many regions a record has."""
    return word_at(record, _COUNT)


@inline
def region_anchor(record: int, n: int) -> int:
    """Return the key of a region's anchor."""
    return word_at(record, _region_word(n) + _ANCHOR)


@inline
def _face_row(record: int, n: int, face: int, row: int) -> np.uint64:
    return ~_NONE if record == NOTHING else bits_at(record, _face_word(n, face) + row)


@inner
def meet(record: int, n: int, others: int, m: int, face: int) -> bool:
    """Tell whether region `n` of a page meets, on one of its faces, region `m` of the next."""
    for row in range(PAGE):
        if _face_row(record, n, face, row) & _face_row(others, m, face ^ 1, row):
            return True
    return False
