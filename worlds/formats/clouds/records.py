"""The body of a cloud file, as binary records or rows of text, read a chunk at a time."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import BinaryIO

import numpy as np

from ....core.arrays import Floats
from ....core.checks import show
from ....core.progress import progress
from ...errors import FormatError
from ..parsing import AGAIN, miscount, remaining

_BLOCK = 1 << 20  # bytes


def binary_points(
    stream: BinaryIO, count: int, stride: int, axes: Sequence[tuple[np.dtype | str, int]]
) -> Floats:
    """Read `count` records of `stride` bytes. `axes` gives the type and offset of x, y and z."""
    if (found := remaining(stream) // stride) < count:
        raise miscount(count, found)
    points, step = np.empty((count, 3)), max(_BLOCK // stride, 1)
    with progress("Reading points", count) as advance, np.errstate(all="ignore"):  # of odd NaNs
        for start in range(0, count, step):
            part = points[start : start + step]
            data = stream.read(len(part) * stride)
            for axis, (kind, offset) in enumerate(axes):
                part[:, axis] = np.ndarray(len(part), kind, data, offset, (stride,))
            advance(len(part))
    return points


def check_end(stream: BinaryIO, count: int, stride: int) -> None:
    """Refuse data after the last record, other than zeros and line ends."""
    extra = remaining(stream)
    while block := stream.read(_BLOCK):
        if block.strip(b"\0\r\n"):
            if extra < stride:
                raise FormatError(f"has more data than its header describes; {AGAIN}")
            raise miscount(count, count + extra // stride)


def text_points(
    stream: BinaryIO, count: int, layouts: Mapping[int, Sequence[int]], line: int, others: int = 0
) -> Floats:
    """Read `count` rows of numbers, which `others` rows of another kind follow.

    `layouts` gives, for each width that the rows may have, the columns of x, y and z.
    `line` is the number of lines already read.
    """
    # A header may claim what it likes: a row takes at least six bytes.
    points, done = np.empty((min(count, remaining(stream) // 6 + 1), 3)), 0
    with progress("Reading points", count) as advance:
        for lines in _lines(stream):
            rows = list(filter(str.strip, lines))
            if wanted := rows[: max(count - done, 0)] if others else rows:
                table = _table(wanted)
                if table is None or table.shape[1] not in layouts:
                    raise _bad_line(lines, line, list(layouts))
                layouts = {table.shape[1]: layouts[table.shape[1]]}
                part = points[done : done + len(table)]
                part[:] = table[: len(part), layouts[table.shape[1]]]
                advance(len(part))
            done, line = done + len(rows), line + len(lines)
    if done != count + others:
        raise miscount(count + others, done, "rows" if others else "points")
    return points


def _lines(stream: BinaryIO) -> Iterator[list[str]]:
    """Yield blocks of lines, without comments."""
    while block := stream.read(_BLOCK):
        text = (block + stream.readline(_BLOCK)).decode("latin-1")
        lines = text.removesuffix("\n").split("\n")
        yield [line.partition("#")[0] for line in lines] if "#" in text else lines


def _table(rows: list[str]) -> Floats | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # about rows without data
            table = np.loadtxt(rows, ndmin=2, comments=None)
    except ValueError:
        return None
    return table if len(table) == len(rows) else None


def _bad_line(lines: list[str], before: int, widths: list[int]) -> FormatError:
    """Find the line that spoils a block."""
    for line, text in enumerate(lines, before + 1):
        if not text.strip():
            continue
        row = _table([text])
        if row is None or row.shape[1] not in widths:
            return FormatError(
                f"has {show(text.strip())} on line {line}, where {widths[0]} numbers with "
                f"decimal points belong; correct it, or {AGAIN}"
            )
        widths = [row.shape[1]]
    return FormatError(f"has data that are not rows of plain numbers; {AGAIN}")
