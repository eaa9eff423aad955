"""The sparse map's layout: a table of pages, which exist only near obstacles.

Kernels work in a local frame whose origin is the low corner of the box that the vehicle's centre
may use, that is, of the bounds shrunk by the clearance. Node (i, j, k) of the lattice lies at
`step` × (i, j, k). A block is 8 nodes along each axis, and a page 8 blocks.

A page holds every point within `far` of it, so all that is known of a place follows from one page.
That is worked out when it is first asked for, and kept in the page's slots. As it depends on the
points alone, no answer depends on who asked first. Maps that differ by an update share the pages,
and the records in them, that it did not touch.
"""

import math
from typing import NamedTuple, NoReturn

import numpy as np

from ...core.arrays import Ints
from ...core.kernels.jit import inline, inner
from ...core.kernels.records import (
    float_at,
    free,
    int32_at,
    is_last_holder,
    new_record,
    publish,
    release,
    set_float,
    set_int32,
    word_at,
)
from ...core.kernels.vectors import Vec, vec

SIDE, PAGE = 8, 64  # nodes along a block, and along a page
COARSE = 4  # fine steps in a coarse step, and in the side of a column of points
NEAR, FAR = 2.0, 10.0  # steps beyond the clearance that the fine field measures, and the coarse one

# A page's words. Its points are in two runs, so that an update sorts only the recent ones again. A
# seed is a block of a field that lacks only recent points.
OLD, RECENT, REGIONS, SLOTS, COARSE_FIELD, COARSE_SEED, PAGE_WORDS = 1, 2, 3, 4, 5, 13, 21
# The words of its record of slots: one of each kind for each block.
BLOCKS = SIDE**3
FINE_FIELD, FINE_SEED, CELLS, LINKS, SLOT_WORDS = (1 + n * BLOCKS for n in range(5))
# A run's words: its count, the word at which its points begin, and each column's first point.
COUNT, POINTS, STARTS = 1, 2, 3
_STARTS_32 = 2 * STARTS  # as those take 32 bits each


class Space(NamedTuple):
    """The obstacles in and near a box. It never changes, so threads may share it.

    Attributes:
        table: each page's record, or 0. The records live as long as this array does.
        used: the entries of `table` that are not 0.
        shape: pages along each axis.
        size: of the box, m.
    """

    table: Ints
    used: Ints
    shape: tuple[int, int, int]
    size: tuple[float, float, float]
    step: float
    clearance: float

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        raise TypeError("a Space holds addresses, and cannot be copied")


class Window(NamedTuple):
    """The `strips` of a page's points that cover a box: columns, run by run."""

    page: int
    strips: int
    first: int
    stride: int
    across: int
    along: int
    bottom: float
    top: float


@inline
def near(space: Space) -> float:
    """Return how far the fine field measures."""
    return space.clearance + NEAR * space.step


@inline
def far(space: Space) -> float:
    """Return how far the coarse field measures, and how far beyond itself a page holds points."""
    return space.clearance + FAR * space.step


@inline
def nodes_inside(space: Space, step: float) -> tuple[int, int, int]:
    """Return how many nodes on each axis of a lattice lie within the box."""
    return (
        int(space.size[0] / step) + 1,
        int(space.size[1] / step) + 1,
        int(space.size[2] / step) + 1,
    )


@inline
def page_at(space: Space, i: int, j: int, k: int) -> int:
    """Return the record of the page that holds a node, or 0."""
    return space.table[
        np.uint64(((i >> 6) * space.shape[1] + (j >> 6)) * space.shape[2] + (k >> 6))
    ]


@inline
def block_in_page(i: int, j: int, k: int) -> int:
    """Return the number, within its page, of the block that holds a node."""
    return (i & 56) << 3 | j & 56 | (k & 56) >> 3


@inline
def in_steps(space: Space, p: Vec) -> Vec:
    """Return a position in steps, moved into the table if it lies outside."""
    q, (nx, ny, nz) = p / space.step, space.shape
    x, y = min(max(0.0, q[0]), PAGE * nx - 1e-6), min(max(0.0, q[1]), PAGE * ny - 1e-6)
    return vec(x, y, min(max(0.0, q[2]), PAGE * nz - 1e-6))


@inline
def page_corner(space: Space, i: int, j: int, k: int) -> Vec:
    """Return the low corner of the page that holds a node."""
    return space.step * vec(i & -PAGE, j & -PAGE, k & -PAGE)


@inline
def slots_of(page: int) -> int:
    """Return a page's record of slots."""
    return word_at(page, SLOTS) or _new_slots(page)


@inner
def _new_slots(page: int) -> int:
    return publish(page, SLOTS, new_record(SLOT_WORDS))


@inline
def columns_across(space: Space) -> int:
    """Return how many columns a page's points fill along x or y, and how many layers along z."""
    return PAGE // COARSE + 2 * math.ceil(far(space) / (COARSE * space.step))


@inline
def column_of(space: Space, offset: float, across: int) -> int:
    """Return the column or layer at an offset from a page's corner."""
    middle = 0.5 * (across - PAGE // COARSE)
    return int(min(max(offset * (1.0 / (COARSE * space.step)) + middle, 0.0), across - 1.0))


@inline
def point_of(run: int, n: int) -> Vec:
    """Return one point of a run."""
    x = word_at(run, POINTS) + 3 * n
    return vec(float_at(run, x), float_at(run, x + 1), float_at(run, x + 2))


@inline
def set_point(run: int, n: int, p: Vec) -> None:
    """Write one point of a run."""
    x = word_at(run, POINTS) + 3 * n
    for axis in range(3):
        set_float(run, x + axis, p[axis])


@inline
def column_start(run: int, column: int) -> int:
    """Return the number of a column's first point. The next column's is where it ends."""
    return int32_at(run, _STARTS_32 + column)


@inline
def move_column_start(run: int, column: int, change: int) -> int:
    """Add to `column_start`, and return the sum."""
    start = column_start(run, column) + change
    set_int32(run, _STARTS_32 + column, start)
    return start


@inner
def window(space: Space, page: int, corner: Vec, low: Vec, high: Vec, runs: int) -> Window:
    """Cover a box in both `runs` of a page, or in only the recent one."""
    count = columns_across(space)
    i, j = column_of(space, low[0] - corner[0], count), column_of(space, low[1] - corner[1], count)
    across = column_of(space, high[0] - corner[0], count) + 1 - i
    along = column_of(space, high[1] - corner[1], count) + 1 - j
    # Points are sorted only by layer, so the search for a height needs a layer to spare.
    spare = 1.001 * COARSE * space.step
    return Window(
        page,
        runs * across * along,
        i * count + j,
        count,
        across,
        along,
        low[2] - spare,
        high[2] + spare,
    )


@inline
def _first_above(run: int, first: int, last: int, height: float) -> int:
    while first < last:
        middle = (first + last) >> 1
        if point_of(run, middle)[2] < height:
            first = middle + 1
        else:
            last = middle
    return first


@inner
def strip(view: Window, n: int) -> tuple[int, int, int]:
    """Return a run, and a range of its points. All strips together hold those in the box."""
    older = n >= view.across * view.along
    run = word_at(view.page, OLD if older else RECENT)
    if run == 0:
        return 0, 0, 0
    row, place = divmod(np.uint32(n - older * view.across * view.along), np.uint32(view.along))
    column = view.first + int(np.int64(row)) * view.stride + int(np.int64(place))
    end = column_start(run, column + 1)
    first = _first_above(run, column_start(run, column), end, view.bottom)
    return run, first, _first_above(run, first, end, view.top)


@inner
def release_page(page: int) -> None:
    """Stop holding a page."""
    if is_last_holder(page):
        slots = word_at(page, SLOTS)
        for n in range(1, SLOT_WORDS if slots else 0):
            if word_at(slots, n):
                release(word_at(slots, n))
        for n in range(1, PAGE_WORDS):
            release(word_at(page, n))
        free(page)
