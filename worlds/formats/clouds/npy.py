"""NumPy's NPY files. Only the header and raw numbers are read, so nothing is ever unpickled."""

import math
import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from ....core.arrays import Floats
from ....core.checks import show
from ....core.errors import StitcherWarning
from ....core.progress import progress
from ...errors import FormatError
from ...geometry.raw_geometry import AXES, Reading
from ..parsing import AGAIN, CHUNK, check_points, remaining
from .records import binary_points

_MAX_COLUMNS = 16  # anything wider both ways is an image or a grid


def read_npy(stream: BinaryIO, path: Path) -> Reading:
    """Read (n, k) or (k, n) numbers with x, y and z first, (h, w, 3) floats, or named fields."""
    shape, by_column, kind = _read_header(stream)
    if kind.fields:
        width, count = 1, math.prod(shape)
    elif kind.kind not in "fiu":
        raise FormatError(f"holds {kind.name} values; save an n × 3 array of plain numbers")
    elif len(shape) == 2 and 3 <= shape[1] <= _MAX_COLUMNS:
        count, width = shape
        if count == 3 < width:
            message = f"{path} is 3 × {width}, and was read as 3 points; else save it transposed"
            warnings.warn(message, StitcherWarning, stacklevel=4)
    elif len(shape) == 2 and 3 <= shape[0] <= _MAX_COLUMNS and shape[1] > _MAX_COLUMNS:
        (width, count), by_column = shape, not by_column
    elif len(shape) == 3 and shape[2] == 3 and kind.kind == "f":
        width, count = 3, shape[0] * shape[1]
    else:
        raise FormatError(
            f"holds {kind.name} values of shape {show(shape)}; save an n × 3 array of x, y and z"
        )
    stride, size = width * kind.itemsize, remaining(stream)
    if check_points(count) * stride != size:
        raise FormatError(
            f"claims {count:,} points of {stride:,} bytes but holds {size:,} bytes; {AGAIN}"
        )
    if kind.fields:
        return Reading(binary_points(stream, count, stride, _named_axes(kind)))
    if by_column:
        return Reading(_columns(stream, count, kind))
    axes = [(kind, k * kind.itemsize) for k in range(3)]
    return Reading(binary_points(stream, count, stride, axes))


def _read_header(stream: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype]:
    try:
        old = npy.read_magic(stream) == (1, 0)
        with warnings.catch_warnings(action="ignore"):  # about files from Python 2
            header = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    except Exception as error:  # on a damaged header NumPy raises errors of many kinds
        raise FormatError("is damaged or not an NPY file; save it with numpy.save") from error
    if header[2].hasobject:
        raise FormatError("holds pickled objects, which are never read; save plain numbers")
    return header


def _named_axes(kind: np.dtype) -> list[tuple[np.dtype, int]]:
    fields = {str(name).lower(): entry[:2] for name, entry in (kind.fields or {}).items()}
    if not all(axis in fields and fields[axis][0].kind in "fiu" for axis in AXES):
        raise FormatError(f"has the fields {show(' '.join(fields))}; save x, y and z as numbers")
    return [fields[axis] for axis in AXES]


def _columns(stream: BinaryIO, count: int, kind: np.dtype) -> Floats:
    """Read all of x, then all of y, then all of z."""
    points = np.empty((count, 3))
    with progress("Reading points", 3 * count) as advance, np.errstate(all="ignore"):
        for column in points.T:
            for start in range(0, count, CHUNK):
                part = column[start : start + CHUNK]
                part[:] = np.frombuffer(stream.read(len(part) * kind.itemsize), kind)
                advance(len(part))
    return points
