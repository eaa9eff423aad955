"""Making a map, and making another from it with points added or removed."""

import math
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import hot_kernel, inline, inner
from ...core.kernels.records import floats, free, ints, new_record, release, resized, retain, words
from ...core.kernels.vectors import Vec, dot, load, scratch, vec
from ...core.progress import progress
from ...worlds.edits import SAME_POINT
from .pages import (
    BLOCKS,
    CELLS,
    COARSE_FIELD,
    COARSE_SEED,
    COUNT,
    FINE_FIELD,
    FINE_SEED,
    LINKS,
    OLD,
    PAGE,
    PAGE_WORDS,
    POINTS,
    RECENT,
    SIDE,
    SLOT_WORDS,
    SLOTS,
    STARTS,
    Space,
    column_of,
    columns_across,
    far,
    near,
    point_of,
    release_page,
)

SMALL = 512  # pages in a map that keeps them all, even where they hold no point
_FEW = 256  # recent points that a page keeps apart, or a quarter as many as its old ones
_SHARE = 200_000  # points whose pages one thread takes at a time


class _Change(NamedTuple):
    """Page `pages[n]` gets points `order[starts[n]:starts[n + 1]]`; those below `removed` go."""

    points: Floats
    removed: int
    pages: Ints
    starts: Ints
    order: Ints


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
    return updated_space(empty, points - origin, points[:0])


def updated_space(space: Space, added: Floats, removed: Floats) -> Space:
    """Return the map without `removed` and then with `added`, both (n, 3) in its own frame."""
    points = np.vstack([removed, added]) if len(removed) else np.require(added, float, ["C", "W"])
    table = np.zeros(len(space.table), np.int64)
    most = min(len(table), len(points) * (int(2 * far(space) / (PAGE * space.step)) + 2) ** 3)
    first = len(table) <= SMALL and not len(space.used)
    most = len(table) if first else most
    pages, starts = np.empty(most, np.int64), np.zeros(most + 1, np.int64)
    count = 0
    if first:  # so that what is worked out in open space is kept too
        count, pages[:], table[:] = len(table), range(len(table)), range(1, len(table) + 1)
    count += _deal(space, table, _Change(points, 0, pages, starts, starts[:0]))
    starts = np.cumsum(starts[: count + 1])
    starts[count] = starts[count - 1] if count else 0
    change = _Change(points, len(removed), pages[:count], starts, np.empty(starts[count], np.int64))
    _deal(space, table, change)
    # From here on the table's pages are released with it, even if the work is interrupted.
    table[change.pages], table[space.used] = 0, space.table[space.used]
    held = np.concatenate([table[space.used], np.zeros(count, np.int64)])
    _hold(held, True)
    weakref.finalize(table, _hold, held, False).atexit = False
    made = held[len(space.used) :]
    in_shares(
        "preparing the map",
        starts,
        min(max(int(starts[-1]) // 4, 10_000), _SHARE),
        lambda a, b: _make_pages(space, change, a, b, made),
    )
    replaced = np.flatnonzero(np.isin(space.used, change.pages, assume_unique=True))
    dropped, held[replaced] = held[replaced], 0
    _hold(dropped, False)
    table[change.pages] = made
    used = np.concatenate([np.delete(space.used, replaced), change.pages[made > 0]])
    return space._replace(table=table, used=used)


def in_shares(label: str, starts: Ints, share: int, work: Callable[[int, int], object]) -> None:
    """Call `work(first, last)` on two threads, for runs of items whose sizes add up to `starts`."""
    if starts[-1] <= share:
        work(0, len(starts) - 1)
        return
    cuts = np.unique(
        [*np.searchsorted(starts, range(0, starts[-1], share)), len(starts) - 1]
    ).tolist()
    with progress(label, int(starts[-1])) as done:
        pool = ThreadPoolExecutor(2)
        try:
            for n, _ in enumerate(pool.map(work, cuts, cuts[1:])):
                done(int(starts[cuts[n + 1]] - starts[cuts[n]]))
        finally:
            pool.shutdown(cancel_futures=True)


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
def _deal(space: Space, numbers: Ints, change: _Change) -> int:
    """Number the pages that points touch, and count the points or, given `order`, deal them."""
    (nx, ny, nz), reach, side, count = space.shape, far(space), PAGE * space.step, 0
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


@inline
def _count(run: int) -> int:
    return words(run)[COUNT] if run else 0


@inner
def _append(run: int, p: Vec) -> None:
    values = floats(run + words(run)[POINTS] + 24 * words(run)[COUNT])
    values[0], values[1], values[2] = p[0], p[1], p[2]
    words(run)[COUNT] += 1


@inner
def _new_run(columns: int, room: int) -> int:
    head = STARTS + columns // 2 + 1
    run = resized(0, head + 3 * room)
    for n in range(1, head):
        words(run)[n] = 0
    words(run)[POINTS] = 8 * head
    return run


@inner
def _sorted(space: Space, corner: Vec, run: int, by_column: bool) -> int:
    """Return a run sorted stably by layer or by column, in place of the one given."""
    across, count = columns_across(space), _count(run)
    result = _new_run(across * across, count)
    starts, values = ints(result + 8 * STARTS), floats(result + words(result)[POINTS])
    for placing in range(2):
        for n in range(count - 1, -1, -1):
            p = point_of(run, n)
            key = column_of(space, p[0 if by_column else 2] - corner[0 if by_column else 2], across)
            if by_column:
                key = key * across + column_of(space, p[1] - corner[1], across)
            starts[key] += 1 - 2 * placing
            for axis in range(3 * placing):
                values[3 * starts[key] + axis] = p[axis]
        for key in range(0 if placing else across * across):
            starts[key + 1] += starts[key]
    words(result)[COUNT] = count
    free(run)
    return result


@inner
def _in_order(space: Space, corner: Vec, run: int) -> int:
    if _count(run) == 0:
        free(run)
        return 0
    return _sorted(space, corner, _sorted(space, corner, run, False), True)


@inline
def _holds(space: Space, corner: Vec, run: int, p: Vec) -> bool:
    """Tell whether a run holds a point."""
    across, starts, (x, y) = (
        columns_across(space),
        ints(run + 8 * STARTS),
        (p[0] - corner[0], p[1] - corner[1]),
    )
    low, high = column_of(space, y - SAME_POINT, across), column_of(space, y + SAME_POINT, across)
    for i in range(
        column_of(space, x - SAME_POINT, across), column_of(space, x + SAME_POINT, across) + 1
    ):
        for n in range(starts[i * across + low], starts[i * across + high + 1]):
            if dot(point_of(run, n) - p, point_of(run, n) - p) <= SAME_POINT**2:
                return True
    return False


@inner
def _mark(space: Space, offset: Vec, reach: float, marks: Ints) -> None:
    """Mark the blocks within reach of a point: `marks[x]` has bit 8 y + z."""
    side, reach, row, plane = SIDE * space.step, reach + SAME_POINT, 0, 0
    for k in _span(offset[2] - reach, offset[2] + reach, side, SIDE):
        row |= 1 << k
    for j in _span(offset[1] - reach, offset[1] + reach, side, SIDE):
        plane |= row << SIDE * j
    for i in _span(offset[0] - reach, offset[0] + reach, side, SIDE):
        marks[i] |= plane


@inline
def _carry_field(old: int, new: int, slot: int, seed: int, changed: bool, seeds: bool) -> None:
    """Keep a block of a field, if need be as a seed."""
    block = words(old)[slot]
    if block and not changed:
        words(new)[slot] = retain(block)
    elif seeds:
        words(new)[seed] = retain(block or words(old)[seed])


@inner
def _carry_over(old: int, new: int, marks: Ints, seeds: bool) -> None:
    """Keep what was worked out for the old page and still holds."""
    for n in range(COARSE_SEED - COARSE_FIELD):
        changed = 0
        for i in range(4):
            changed |= marks[SIDE + (n & 4) + i] >> (16 * (n & 2) + 4 * (n & 1)) & 0x0F0F0F0F
        _carry_field(old, new, COARSE_FIELD + n, COARSE_SEED + n, changed != 0, seeds)
    before = words(old)[SLOTS]
    if before:
        slots = new_record(SLOT_WORDS)
        words(new)[SLOTS] = slots
        for n in range(BLOCKS):
            changed = marks[n >> 6] >> (n & 63) & 1 != 0
            _carry_field(before, slots, FINE_FIELD + n, FINE_SEED + n, changed, seeds)
            if not changed:
                words(slots)[CELLS + n] = retain(words(before)[CELLS + n])
            if not marks[SIDE + (n >> 6)] >> (n & 63) & 1:  # links reach one block farther
                words(slots)[LINKS + n] = retain(words(before)[LINKS + n])


@hot_kernel
def _make_pages(space: Space, change: _Change, first: int, last: int, made: Ints) -> None:
    """Make the changed pages from `first` to `last`."""
    (_, ny, nz), marks = space.shape, scratch(16).view(np.int64)
    for number in range(first, last):
        index, own = (
            change.pages[number],
            change.order[change.starts[number] : change.starts[number + 1]],
        )
        corner = (PAGE * space.step) * vec(index // (ny * nz), index // nz % ny, index % nz)
        old = int(space.table[index])
        older, recent = (words(old)[OLD], words(old)[RECENT]) if old else (0, 0)
        gone = _new_run(0, len(own))
        for n in range(2 * SIDE):
            marks[n] = 0
        for n in own:
            if n < change.removed:
                _append(gone, load(change.points, n))
            for wide in range(2 if old else 0):
                _mark(
                    space,
                    load(change.points, n) - corner,
                    far(space) if wide else near(space),
                    marks[SIDE * wide :],
                )
        gone = _in_order(space, corner, gone)
        apart = (
            old != 0 and gone == 0 and _count(recent) + len(own) <= max(_FEW, _count(older) // 4)
        )
        run = _new_run(0, len(own) + _count(recent) + (0 if apart else _count(older)))
        for source in (recent, 0 if apart else older):
            for n in range(_count(source)):
                if not (gone and _holds(space, corner, gone, point_of(source, n))):
                    _append(run, point_of(source, n))
        for n in own:
            if n >= change.removed:
                _append(run, load(change.points, n))
        release(gone)
        run = _in_order(space, corner, run)
        if run or len(space.table) <= SMALL:
            page = new_record(PAGE_WORDS)
            made[number] = page
            words(page)[OLD], words(page)[RECENT] = (retain(older), run) if apart else (run, 0)
            if old:
                _carry_over(old, page, marks, apart)
