"""Making a map, and making another from it with points added or removed."""

import math
import weakref

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import hot_kernel, inline
from ...core.kernels.records import retain
from ...core.kernels.vectors import load
from .new_pages import SMALL, Change, make_pages
from .pages import PAGE, Space, far, release_page
from .shares import in_shares

_SHARE = 200_000  # points whose pages one thread takes at a time


def table_shape(size: Floats, step: float) -> tuple[int, int, int]:
    """Return how many pages along each axis cover a box, and one more layer of nodes."""
    nx, ny, nz = ((int(extent / step) + 1) // PAGE + 1 for extent in size)
    return nx, ny, nz


def build_space(
    points: Floats, origin: Floats, size: Floats, clearance: float, step: float
) -> Space:
    """Prepare the box of `size` at `origin` for keeping `clearance` from `points`."""
    shape, (sx, sy, sz) = table_shape(size, step), map(float, size)
    table, used = np.zeros(math.prod(shape), np.int64), np.empty(0, np.int64)
    empty = Space(table, used, shape, (sx, sy, sz), float(step), float(clearance))
    # A small map has every page, so that what is worked out in open space is kept too.
    return _changed(empty, points - origin, 0, len(table) if len(table) <= SMALL else 0)


def updated_space(space: Space, added: Floats, removed: Floats) -> Space:
    """Return the map without `removed` and then with `added`, both (n, 3) in its own frame."""
    return _changed(space, np.vstack([removed, added]) if len(removed) else added, len(removed), 0)


def _changed(space: Space, points: Floats, removed: int, anyway: int) -> Space:
    """Remove the first `removed` points and add the rest. The first `anyway` pages are made too."""
    points, table = np.require(points, float, ["C", "W"]), np.zeros(len(space.table), np.int64)
    each = (int(2 * far(space) / (PAGE * space.step)) + 2) ** 3
    most = min(len(table), anyway + each * len(points))
    pages, starts = np.empty(most, np.int64), np.zeros(most + 1, np.int64)
    pages[:anyway], table[:anyway] = np.arange(anyway), np.arange(1, anyway + 1)
    count = _deal(space, table, anyway, Change(points, removed, pages, starts, starts[:0]))
    starts = np.cumsum(starts[: count + 1])
    starts[count] = starts[count - 1] if count else 0
    change = Change(points, removed, pages[:count], starts, np.empty(starts[count], np.int64))
    _deal(space, table, count, change)
    replaced = table[space.used] > 0
    # From here on the table's pages are released with it, even if the work is interrupted.
    table[change.pages], table[space.used] = 0, space.table[space.used]
    held = np.concatenate([table[space.used], np.zeros(count, np.int64)])
    _hold(held, True)
    weakref.finalize(table, _hold, held, False).atexit = False
    before, made = held[: len(space.used)], held[len(space.used) :]
    in_shares(
        "preparing the map",
        starts,
        min(max(int(starts[-1]) // 4, 10_000), _SHARE),
        lambda a, b: make_pages(space, change, a, b, made),
    )
    dropped, before[replaced] = before[replaced], 0
    _hold(dropped, False)
    table[change.pages] = made
    used = np.concatenate([space.used[~replaced], change.pages[made > 0]])
    return space._replace(table=table, used=used)


@hot_kernel
def _hold(pages: Ints, more: bool) -> None:
    for page in pages:
        if more:
            retain(page)
        else:
            release_page(page)


@inline
def _span(low: float, high: float, side: float, count: int) -> range:
    """Return which of `count` closed intervals of length `side` meet the one from low to high."""
    return range(
        max(math.ceil(low * (1.0 / side) - 1.000001), 0),
        min(math.floor(high * (1.0 / side) + 1e-6) + 1, count),
    )


@hot_kernel
def _deal(space: Space, numbers: Ints, count: int, change: Change) -> int:
    """Number touched pages on from `count`, and count their points or, given `order`, deal them."""
    (nx, ny, nz), reach, side = space.shape, far(space), PAGE * space.step
    for n in range(len(change.points) - 1, -1, -1):
        p, inside = load(change.points, n), True
        for axis in range(3):
            inside &= -reach <= p[axis] <= space.size[axis] + space.step + reach
        for i in _span(p[0] - reach, p[0] + reach, side, nx if inside else 0):
            for j in _span(p[1] - reach, p[1] + reach, side, ny):
                for k in _span(p[2] - reach, p[2] + reach, side, nz):
                    page = (i * ny + j) * nz + k
                    if numbers[page] == 0:
                        change.pages[count], numbers[page] = page, count + 1
                        count += 1
                    own = numbers[page] - 1
                    change.starts[own] += -1 if len(change.order) else 1
                    if len(change.order):
                        change.order[change.starts[own]] = n
    return count
