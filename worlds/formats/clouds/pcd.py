"""The Point Cloud Library's PCD files: ascii, binary and binary_compressed."""

import itertools
import struct
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....core.arrays import Floats
from ....core.checks import show
from ....core.errors import StitcherWarning
from ....core.progress import progress
from ...errors import FormatError
from ...geometry.raw_geometry import Reading
from ..parsing import AGAIN, MAX_UNPACKED, check_points, plain_text, remaining
from .records import binary_points, check_end, text_points

_MAX_HEADER_LINES, _MAX_LINE_BYTES = 1000, 65536
_MAX_LZF_RATIO = 88  # LZF's longest back reference turns 3 bytes into 264
_KEYS = ("version", "fields", "size", "type", "count", "width", "height", "viewpoint", "points")
_SIZES = {"f": (4, 8), "i": (1, 2, 4, 8), "u": (1, 2, 4, 8)}


@dataclass(frozen=True)
class _Field:
    name: str
    kind: str
    size: int
    count: int


@dataclass(frozen=True)
class _Header:
    fields: list[_Field]
    points: int
    encoding: str
    lines: int
    viewpoint: list[str]

    def layouts(self) -> tuple[list[_Field], list[_Field]]:
        """Return the fields with and without padding, which only binary data always holds."""
        return self.fields, [field for field in self.fields if field.name != "_"]


def read_pcd(stream: BinaryIO, path: Path) -> Reading:
    """Read the x, y and z fields. VIEWPOINT is the sensor's pose and does not move the points."""
    stream = plain_text(stream)
    header = _read_header(stream)
    decode = {"ascii": _ascii, "binary": _binary, "binary_compressed": _compressed}
    if header.encoding not in decode:
        raise FormatError(
            f"has DATA {show(header.encoding)}; save it as one of {', '.join(decode)}"
        )
    with np.errstate(invalid="ignore"):  # widening a signalling NaN
        points = decode[header.encoding](stream, header)
    if _is_posed(header.viewpoint):
        warnings.warn(
            f"{path} has VIEWPOINT {show(' '.join(header.viewpoint))}, the sensor's pose, which "
            "does not move the points; if they are in the sensor's frame, transform them first",
            StitcherWarning,
            stacklevel=4,
        )
    return Reading(points)


def _is_posed(viewpoint: list[str]) -> bool:
    """Tell whether x, y, z and a quaternion, w first, are other than no shift and no turn."""
    try:
        return any(abs(float(word)) > 1e-9 for word in viewpoint[:3] + viewpoint[4:])
    except ValueError:
        return True


def _read_header(stream: BinaryIO) -> _Header:
    entries: dict[str, list[str]] = {}
    for line in range(1, _MAX_HEADER_LINES):
        text = stream.readline(_MAX_LINE_BYTES).decode("latin-1")
        words = text.partition("#")[0].lower().split()
        if not words:
            continue
        key = "fields" if words[0] == "columns" else words[0]
        if key == "data":
            encoding, viewpoint = " ".join(words[1:]), entries.get("viewpoint", [])
            return _Header(_fields(entries), _point_count(entries), encoding, line, viewpoint)
        if key not in _KEYS:
            raise FormatError(
                f"is not a PCD file: line {line} is {show(text.strip())}, not a header entry; "
                "check its type and suffix"
            )
        entries[key] = words[1:]
    raise FormatError(f"has no DATA line to end its PCD header; {AGAIN}")


def _whole_numbers(entries: dict[str, list[str]], key: str, default: list[int]) -> list[int]:
    """Return a header entry that must be as long as its default."""
    if key not in entries:
        return default
    words = entries[key]
    if len(words) != len(default) or not all(w.isdecimal() and len(w) < 19 for w in words):
        raise FormatError(
            f"has {key.upper()} {show(' '.join(words))} where {len(default)} whole "
            f"number{'s belong' if len(default) != 1 else ' belongs'}; correct the header"
        )
    return [int(word) for word in words]


def _fields(entries: dict[str, list[str]]) -> list[_Field]:
    names = entries.get("fields", [])
    if any(names.count(axis) != 1 for axis in "xyz"):
        raise FormatError(f"has FIELDS {show(' '.join(names))}; save it with x, y and z, once each")
    # The oldest headers leave these out, and mean one float32 a field.
    sizes = _whole_numbers(entries, "size", [4] * len(names))
    counts = _whole_numbers(entries, "count", [1] * len(names))
    kinds = entries.get("type", ["f"] * len(names))
    if len(kinds) != len(names):
        raise FormatError(f"has {len(names)} FIELDS but {len(kinds)} TYPEs; correct the header")
    fields = [_Field(*values) for values in zip(names, kinds, sizes, counts, strict=True)]
    for field in fields:
        usable = field.count == 1 and field.size in _SIZES.get(field.kind, ())
        if field.name in ("x", "y", "z") and not usable:
            raise FormatError(
                f"stores {field.name} as TYPE {show(field.kind.upper())}, SIZE {field.size}, "
                f"COUNT {field.count}; save it as one float of 4 or 8 bytes"
            )
    return fields


def _point_count(entries: dict[str, list[str]]) -> int:
    if "points" not in entries and "width" not in entries:
        raise FormatError("has neither POINTS nor WIDTH; correct the header")
    grid = _whole_numbers(entries, "width", [0])[0] * _whole_numbers(entries, "height", [1])[0]
    (points,) = _whole_numbers(entries, "points", [grid])
    return check_points(points)


def _offsets(fields: list[_Field], widths: list[int]) -> list[tuple[_Field, int]]:
    """Return the x, y and z fields, each with the total width of the fields before it."""
    starts = itertools.accumulate(widths, initial=0)
    found = {field.name: (field, start) for field, start in zip(fields, starts, strict=False)}
    return [found[axis] for axis in "xyz"]


def _ascii(stream: BinaryIO, header: _Header) -> Floats:
    layouts = {}
    for fields in header.layouts():
        widths = [field.count for field in fields]
        layouts.setdefault(sum(widths), [column for _, column in _offsets(fields, widths)])
    return text_points(stream, header.points, layouts, header.lines)


def _binary(stream: BinaryIO, header: _Header) -> Floats:
    widths = [field.size * field.count for field in header.fields]
    axes = [(f"<{field.kind}{field.size}", at) for field, at in _offsets(header.fields, widths)]
    points = binary_points(stream, header.points, sum(widths), axes)
    check_end(stream, header.points, sum(widths))  # PCL pads its files with zeros
    return points


def _compressed(stream: BinaryIO, header: _Header) -> Floats:
    """Read two sizes and an LZF block, which holds all of one field and then all of the next."""
    import lzf

    sizes = stream.read(8)
    packed, unpacked = struct.unpack("<II", sizes.ljust(8, b"\0"))
    if len(sizes) < 8 or remaining(stream) < packed:
        raise FormatError(f"is cut short in its compressed data; {AGAIN}")
    for fields in header.layouts():
        widths = [header.points * field.size * field.count for field in fields]
        if sum(widths) == unpacked:
            break
    else:
        raise FormatError(
            f"claims {header.points:,} points, which do not match its {unpacked:,} bytes of "
            f"data; {AGAIN}"
        )
    if unpacked > MAX_UNPACKED:
        raise FormatError(
            f"unpacks to {unpacked:,} bytes and the limit is {MAX_UNPACKED:,}; save it as binary"
        )
    try:
        possible = unpacked <= _MAX_LZF_RATIO * packed
        with progress("Unpacking points", None):
            data = lzf.decompress(stream.read(packed), unpacked) if possible else None
    except ValueError:
        data = None
    if data is None or len(data) != unpacked:
        raise FormatError(f"has damaged compressed data; {AGAIN}")
    check_end(stream, header.points, remaining(stream) + 1)  # such as a second cloud, appended
    points = np.empty((header.points, 3))
    for axis, (field, offset) in enumerate(_offsets(fields, widths)):
        points[:, axis] = np.frombuffer(data, f"<{field.kind}{field.size}", header.points, offset)
    return points
