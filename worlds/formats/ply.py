"""PLY files. Clouds and binary meshes are read here; trimesh misreads mixed polygons in those."""

import itertools
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...core.arrays import Ints
from ...core.checks import show
from ..errors import FormatError
from ..geometry.mesh import fans
from ..geometry.raw_geometry import AXES, Reading
from .mesh_files import read_ply_mesh
from .parsing import AGAIN, check_points, check_triangles, plain_text, remaining
from .records import binary_points, check_end, text_points

_MAX_HEADER_LINES, _MAX_LINE_BYTES = 10_000, 65536
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8", "float16": "f2", "float32": "f4", "float64": "f8"}
_TYPES |= {f"{kind}{8 * n}": f"{kind[0]}{n}" for kind in ("int", "uint") for n in (1, 2, 4, 8)}
_LENGTHS = {"1": "B", "2": "H", "4": "I"}  # by size in bytes; a length has no sign
_SHORT = f"holds less than its header claims; {AGAIN}"


@dataclass(frozen=True)
class _Element:
    """A kind of record: how many there are, and each property's name and NumPy type."""

    name: str
    count: int
    names: list[str] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)
    lists: dict[int, str] = field(default_factory=dict)  # bytes in each list's length

    def offsets(self) -> list[int]:
        """Return where each property starts in a record without lists, and then its size."""
        return list(itertools.accumulate((int(kind[1]) for kind in self.kinds), initial=0))


def read_ply(stream: BinaryIO, path: Path) -> Reading:
    """Read PLY, as a mesh or, if it has no faces, as a cloud."""
    stream = plain_text(stream)
    start = stream.tell()
    order, elements, lines = _read_header(stream)
    counts = {element.name: element.count for element in elements}
    if "tristrips" in counts:
        raise FormatError("has triangle strips; export it with plain triangles")
    check_triangles(counts.get("face", 0))
    check_points(counts.get("vertex", 0))
    vertex, *others = elements
    if ("face" in counts and not order) or vertex.name != "vertex" or vertex.lists:
        stream.seek(start)
        return read_ply_mesh(stream, path)

    if any(vertex.names.count(axis) != 1 for axis in AXES):
        raise FormatError(
            f"has vertices of {show(' '.join(vertex.names))}; save it with x, y and z, once each"
        )
    columns = [vertex.names.index(axis) for axis in AXES]
    if not order:
        layout, rest = {len(vertex.names): columns}, sum(other.count for other in others)
        return Reading(text_points(stream, vertex.count, layout, lines, rest))
    *offsets, stride = vertex.offsets()
    axes = [(order + vertex.kinds[k], offsets[k]) for k in columns]
    points = binary_points(stream, vertex.count, stride, axes)
    faces = None
    for other in others:
        if other.name == "face":
            faces = _faces(stream, other, order)
        elif other.lists and (faces is not None or "face" not in counts):
            return Reading(points, faces)  # nothing of use follows
        elif other.lists:
            _lists(stream, other, order, min(other.lists))
        elif (size := other.count * other.offsets()[-1]) <= remaining(stream):
            stream.seek(size, 1)
        else:
            raise FormatError(_SHORT)
    if faces is None:
        check_end(stream, vertex.count, stride)
    elif stream.read(_MAX_LINE_BYTES).strip(b"\0\r\n"):
        raise FormatError(f"has more data than its header describes; {AGAIN}")
    return Reading(points, faces)


def _faces(stream: BinaryIO, face: _Element, order: str) -> Ints:
    found = [k for k in face.lists if face.names[k] in ("vertex_indices", "vertex_index")]
    if not found or face.kinds[found[0]][0] == "f":
        raise FormatError("has faces without whole vertex_indices; export it again")
    corners, sizes = _lists(stream, face, order, found[0])
    check_triangles(int(np.maximum(sizes - 2, 0).sum()))
    if sizes.max() < 3:
        raise FormatError("has no face of three corners or more; export it again")
    return fans(corners, sizes)


def _lists(stream: BinaryIO, element: _Element, order: str, wanted: int) -> tuple[Ints, Ints]:
    """Read an element with lists. Return all the items of one list property, and its lengths."""
    origin, data = stream.tell(), stream.read()
    lengths = {k: struct.Struct(order + _LENGTHS[kind]) for k, kind in element.lists.items()}
    widths = [int(kind[1]) for kind in element.kinds]

    def record(at: int) -> tuple[dict[int, tuple[int, int]], int]:
        """Return the place and length of each list in the record at `at`, and the record's end."""
        spans = {}
        for k, width in enumerate(widths):
            size = 1
            if k in lengths and at + lengths[k].size <= len(data):
                (size,) = lengths[k].unpack_from(data, at)
                at += lengths[k].size
                spans[k] = at, size
            elif k in lengths:
                raise FormatError(_SHORT)
            at += size * width
        if at > len(data):
            raise FormatError(_SHORT)
        return spans, at

    # Most files have one kind of polygon, and then all records are like the first.
    (spans, stride), count, kind = record(0), element.count, order + element.kinds[wanted]
    end = count * stride
    if end <= len(data) and all(
        (np.ndarray(count, lengths[k].format, data, at - lengths[k].size, (stride,)) == size).all()
        for k, (at, size) in spans.items()
    ):
        at, size = spans[wanted]
        items = np.ndarray((count, size), kind, data, at, (stride, widths[wanted])).ravel()
        sizes = np.full(count, size)
    else:
        chosen, counts, end = bytearray(), [], 0
        for _ in range(count):
            spans, end = record(end)
            at, size = spans[wanted]
            chosen += data[at : at + size * widths[wanted]]
            counts.append(size)
        items, sizes = np.frombuffer(chosen, kind), np.array(counts)
    stream.seek(origin + end)
    with np.errstate(invalid="ignore"):  # a list of floats, which is only being passed over
        return items.astype(np.int64), sizes


def _read_header(stream: BinaryIO) -> tuple[str, list[_Element], int]:
    """Return the byte order ("" for text), the elements that have records, and the line count."""
    if stream.readline(_MAX_LINE_BYTES).strip().lower() != b"ply":
        raise FormatError("is not a PLY file: its first line is not 'ply'; check type and suffix")
    order, elements = None, []
    for line in range(2, _MAX_HEADER_LINES):
        text = stream.readline(_MAX_LINE_BYTES).decode("latin-1")
        match text.lower().split():
            case ["format", name, *_] if name in _BYTE_ORDERS:
                order = _BYTE_ORDERS[name]
            case ["element", name, count] if count.isdecimal() and len(count) < 19:
                elements.append(_Element(name, int(count)))
            case ["property", "list", length, kind, name] if (
                elements and kind in _TYPES and _TYPES.get(length, "")[1:] in _LENGTHS
            ):
                elements[-1].lists[len(elements[-1].names)] = _TYPES[length][1]
                elements[-1].names.append(name)
                elements[-1].kinds.append(_TYPES[kind])
            case ["property", kind, name, *_] if elements and kind in _TYPES:
                elements[-1].names.append(name)
                elements[-1].kinds.append(_TYPES[kind])
            case ["end_header"] if order is not None:
                return order, [element for element in elements if element.count], line
            case ["format" | "element" | "property" | "end_header", *_]:
                raise FormatError(
                    f"has {show(text.strip())} on line {line}, which does not fit a PLY header; "
                    f"correct it, or {AGAIN}"
                )
    raise FormatError(f"has no end_header line; {AGAIN}")
