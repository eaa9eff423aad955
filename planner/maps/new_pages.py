"""Making a changed page: its points in order, and what still holds of the page before it."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import hot_kernel, inline, inner
from ...core.kernels.records import free, new_record, release, resized, retain, set_word, word_at
from ...core.kernels.vectors import Vec, dot, load, scratch, vec
from ...worlds.edits import SAME_POINT
from .pages import (
    BLOCKS,
    CELLS,
    COARSE_FIELD,
    COARSE_SEED,
    COUNT,
    FAR,
    FINE_FIELD,
    FINE_SEED,
    LINKS,
    NEAR,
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
    column_start,
    columns_across,
    move_column_start,
    near,
    point_of,
    set_point,
)

SMALL = 512  # pages in a map that keeps them all, even where they hold no point
_FEW = 256  # recent points that a page keeps apart, or a quarter as many as its old ones
_FARTHER = math.ceil((FAR - NEAR) / SIDE)  # blocks by which `far` exceeds `near`


class Change(NamedTuple):
    """Page `pages[n]` gets points `order[starts[n]:starts[n + 1]]`; those below `removed` go."""

    points: Floats
    removed: int
    pages: Ints
    starts: Ints
    order: Ints


@inline
def _count(run: int) -> int:
    return word_at(run, COUNT) if run else 0


@inner
def _append(run: int, p: Vec) -> None:
    count = word_at(run, COUNT)
    set_point(run, count, p)
    set_word(run, COUNT, count + 1)


@inner
def _new_run(columns: int, room: int) -> int:
    head = STARTS + columns // 2 + 1
    run = resized(0, head + 3 * room)
    for n in range(1, head):
        set_word(run, n, 0)
    set_word(run, POINTS, head)
    return run


@inner
def _sorted(space: Space, corner: Vec, run: int, by_column: bool) -> int:
    """Return a run sorted stably by layer or by column, in place of the one given."""
    across, count = columns_across(space), _count(run)
    result = _new_run(across * across, count)
    for placing in range(2):  # a counting sort: count, and then place each column from its end
        for n in range(count - 1, -1, -1):
            p = point_of(run, n)
            key = column_of(space, p[0 if by_column else 2] - corner[0 if by_column else 2], across)
            if by_column:
                key = key * across + column_of(space, p[1] - corner[1], across)
            place = move_column_start(result, key, -1 if placing else 1)
            if placing:
                set_point(result, place, p)
        for key in range(0 if placing else across * across):
            move_column_start(result, key + 1, column_start(result, key))
    set_word(result, COUNT, count)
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
    across = columns_across(space)
    x, y = p[0] - corner[0], p[1] - corner[1]
    low, high = column_of(space, y - SAME_POINT, across), column_of(space, y + SAME_POINT, across)
    for i in range(
        column_of(space, x - SAME_POINT, across), column_of(space, x + SAME_POINT, across) + 1
    ):
        row = i * across
        for n in range(column_start(run, row + low), column_start(run, row + high + 1)):
            if dot(point_of(run, n) - p, point_of(run, n) - p) <= SAME_POINT**2:
                return True
    return False


@inline
def _blocks_near(offset: float, reach: float) -> tuple[int, int]:
    """Return the first block within reach on one axis, and the one after the last. In blocks."""
    return math.ceil(offset - reach - 1.000001), math.floor(offset + reach + 1e-6) + 1


@inline
def _bits(blocks: tuple[int, int], more: int, width: int) -> int:
    """Return `width` ones for each of a page's blocks in a range that is widened by `more`."""
    first, last = max(blocks[0] - more, 0), min(blocks[1] + more, SIDE)
    return (-1 << width * first) & ~(-2 << width * last - 1) if first < last else 0


@inline
def _mark(space: Space, offset: Vec, marks: Ints) -> None:
    """Mark the blocks `near` a point, and after those the ones within `far`.

    `marks[x]` has bit 8 y + z.
    """
    scale = 1.0 / (SIDE * space.step)
    q, reach = scale * offset, scale * (near(space) + SAME_POINT)
    x, y, z = _blocks_near(q[0], reach), _blocks_near(q[1], reach), _blocks_near(q[2], reach)
    for wide in range(2):
        more = wide * _FARTHER
        plane = _bits(z, more, 1) * 0x0101010101010101 & _bits(y, more, SIDE)
        for i in range(max(x[0] - more, 0), min(x[1] + more, SIDE)):
            marks[SIDE * wide + i] |= plane


@inline
def _carry_field(old: int, new: int, slot: int, seed: int, changed: bool, seeds: bool) -> None:
    """Keep a block of a field, if need be as a seed."""
    block = word_at(old, slot)
    if block and not changed:
        set_word(new, slot, retain(block))
    elif seeds:
        set_word(new, seed, retain(block or word_at(old, seed)))


@inner
def _carry_over(old: int, new: int, marks: Ints, seeds: bool) -> None:
    """Keep what was worked out for the old page and still holds."""
    for n in range(COARSE_SEED - COARSE_FIELD):
        changed = 0
        for i in range(4):
            changed |= marks[SIDE + (n & 4) + i] >> (16 * (n & 2) + 4 * (n & 1)) & 0x0F0F0F0F
        _carry_field(old, new, COARSE_FIELD + n, COARSE_SEED + n, changed != 0, seeds)
    before = word_at(old, SLOTS)
    if before:
        slots = new_record(SLOT_WORDS)
        set_word(new, SLOTS, slots)
        for n in range(BLOCKS):
            changed = marks[n >> 6] >> (n & 63) & 1 != 0
            _carry_field(before, slots, FINE_FIELD + n, FINE_SEED + n, changed, seeds)
            if not changed:
                set_word(slots, CELLS + n, retain(word_at(before, CELLS + n)))
            if not marks[SIDE + (n >> 6)] >> (n & 63) & 1:  # links reach one block farther
                set_word(slots, LINKS + n, retain(word_at(before, LINKS + n)))


@hot_kernel
def make_pages(space: Space, change: Change, first: int, last: int, made: Ints) -> None:
    """Make the changed pages from `first` to `last`."""
    (_, ny, nz), marks = space.shape, scratch(16).view(np.int64)
    for number in range(first, last):
        index, own = (
            change.pages[number],
            change.order[change.starts[number] : change.starts[number + 1]],
        )
        corner = (PAGE * space.step) * vec(index // (ny * nz), index // nz % ny, index % nz)
        old = int(space.table[index])
        older, recent = (word_at(old, OLD), word_at(old, RECENT)) if old else (0, 0)
        gone = _new_run(0, len(own))
        for n in range(2 * SIDE):
            marks[n] = 0
        for n in own:
            if n < change.removed:
                _append(gone, load(change.points, n))
            if old:
                _mark(space, load(change.points, n) - corner, marks)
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
            set_word(page, OLD, retain(older) if apart else run)
            set_word(page, RECENT, run if apart else 0)
            if old:
                _carry_over(old, page, marks, apart)
