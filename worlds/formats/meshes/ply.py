"""PLY files. Read here because trimesh misreads mixed polygons, and skips edges and strips."""

import itertools
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.checks import show
from ...errors import FormatError
from ...geometry.raw_geometry import AXES, Reading, Source
from ..clouds.records import binary_points, check_end, text_points
from ..parsing import AGAIN, check_points, check_triangles, miscount, plain_text
from .polygons import strips, triangulate, wires
from .scene_graph import Shape, whole_file

_MAX_HEADER_LINES, _MAX_LINE_BYTES = 10_000, 65536
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8", "float16": "f2", "float32": "f4", "float64": "f8"}
_TYPES |= {f"{kind}{8 * n}": f"{kind[0]}{n}" for kind in ("int", "uint") for n in (1, 2, 4, 8)}
_LENGTHS = {"1": "B", "2": "H", "4": "I"}  # by size in bytes; a length has no sign
_JOINING = ("face", "tristrips", "edge")
# These describe looks or the scanner, or only arrange vertices that are read anyway.
_SHAPELESS = ("material", "camera", "sensor", "range_grid", "multi_texture_vertex")
_SHAPELESS += ("multi_texture_face",)
_Column = tuple[np.ndarray, Ints]  # all values of one property, and how many each record has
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
    """Read PLY, as a mesh or, if nothing joins its vertices, as a cloud."""
    stream = plain_text(stream)
    order, elements, lines = _read_header(stream)
    counts = {element.name: element.count for element in elements}
    check_triangles(sum(counts.get(name, 0) for name in _JOINING))
    check_points(counts.get("vertex", 0))
    if len(counts) < len(elements):
        raise FormatError("has two elements of one name; export it again")
    wanted = [_wanted(element) for element in elements]
    vertex, *others = elements
    plain = vertex.name == "vertex" and not vertex.lists
    if plain and not order and not any(wanted[1:]):
        layout, rest = {len(vertex.names): wanted[0]}, sum(other.count for other in others)
        return Reading(text_points(stream, vertex.count, layout, lines, rest))
    if not order:
        with whole_file(stream, path):
            rows = [row for row in stream.read().splitlines() if row.partition(b"#")[0].strip()]
            if len(rows) != sum(counts.values()):
                raise miscount(sum(counts.values()), len(rows), "rows")
            source = iter(rows)
            found = {e.name: _text(source, e, k) for e, k in zip(elements, wanted, strict=True)}
        return _joined(_points(found.pop("vertex")), found)

    points, found = np.empty((0, 3)), {}
    for element, columns in zip(elements, wanted, strict=True):
        if element.name == "vertex" and not element.lists:
            *offsets, stride = element.offsets()
            axes = [(order + element.kinds[k], offsets[k]) for k in columns]
            points = binary_points(stream, element.count, stride, axes)
        elif element.name == "vertex":
            points = _points(_binary(stream, element, order, columns))
        else:
            found[element.name] = _binary(stream, element, order, columns)
    if plain and not others:
        check_end(stream, vertex.count, vertex.offsets()[-1])
    elif stream.read(_MAX_LINE_BYTES).strip(b"\0\r\n"):
        raise FormatError(f"has more data than its header describes; {AGAIN}")
    return _joined(points, found)


def _wanted(element: _Element) -> list[int]:
    """Return which of an element's properties hold its geometry."""
    names = element.names
    single = [name for k, name in enumerate(names) if k not in element.lists]
    if element.name == "vertex":
        if any(names.count(axis) != 1 or axis not in single for axis in AXES):
            raise FormatError(
                f"has vertices of {show(' '.join(names))}; save it with x, y and z, once each"
            )
        return [names.index(axis) for axis in AXES]
    if element.name in _SHAPELESS:
        return []
    if element.name not in _JOINING:
        raise FormatError(
            f"has the element {show(element.name)}, which is not read; "
            "export it with only vertices, faces and edges"
        )
    found = [k for k in element.lists if names[k] in ("vertex_indices", "vertex_index")][:1]
    if element.name == "edge" and {"vertex1", "vertex2"} <= set(single):
        found = [names.index("vertex1"), names.index("vertex2")]
    if not found or any(element.kinds[k][0] == "f" for k in found):
        raise FormatError(
            f"has the element {show(element.name)} without whole vertex_indices; export it again"
        )
    return found


def _points(columns: list[_Column]) -> Floats:
    with np.errstate(all="ignore"):  # of odd NaNs
        return np.column_stack([values.astype(np.float64) for values, _ in columns])


def _joined(points: Floats, found: dict[str, list[_Column]]) -> Reading:
    """Join the vertices by faces, strips and edges."""
    faces, lone = [], []
    for name in _JOINING:
        if name not in found:
            continue
        corners = np.column_stack([values for values, _ in found[name]]).astype(np.int64).ravel()
        sizes = found[name][0][1] * len(found[name])
        if name == "face":
            faces.append(triangulate(points, corners, sizes))
            lone.append(corners[np.repeat(sizes == 1, sizes)])
        elif name == "edge":
            faces.append(wires(corners, sizes))
        else:  # -1 ends a strip, and so does the end of a record
            corners = np.insert(corners, np.cumsum(sizes), -1)
            sizes = np.diff(np.flatnonzero(corners == -1), prepend=-1) - 1
            faces.append(strips(points, corners[corners != -1], sizes))
    if not any(map(len, faces)):
        return Reading(points)
    if "face" not in found and "tristrips" not in found:  # a cloud with some lines in it
        lone.append(np.setdiff1d(np.arange(len(points)), faces[0]))
    return Shape.of(points, faces, lone).reading(Source())


def _text(rows: Iterator[bytes], element: _Element, wanted: list[int]) -> list[_Column]:
    """Read some properties of an element from its rows of text."""
    items: dict[int, list[bytes]] = {k: [] for k in wanted}
    sizes: dict[int, list[int]] = {k: [] for k in wanted}
    for row in itertools.islice(rows, element.count):
        words, at = row.partition(b"#")[0].split(), 0
        for k in range(len(element.names) if wanted else 0):
            size = 1
            if k in element.lists and k not in items and at == len(words):
                size = 0  # some writers leave an empty list out
            elif k in element.lists:
                size = int(words[at]) if at < len(words) and words[at].isdigit() else len(words)
                at += 1
            if k in items:
                items[k] += words[at : at + size]
                sizes[k].append(size)
            at += size
        if wanted and at != len(words):
            raise FormatError(
                f"has the {element.name} {show(row.decode('latin-1'))}, which does not fit its "
                f"header; correct it, or {AGAIN}"
            )
    kind = np.float64 if element.name == "vertex" else np.int64
    return [(np.array(items[k], kind), np.array(sizes[k])) for k in wanted]


def _binary(stream: BinaryIO, element: _Element, order: str, wanted: list[int]) -> list[_Column]:
    """Read some properties of an element from its records."""
    origin, data = stream.tell(), stream.read()
    lengths = {k: struct.Struct(order + _LENGTHS[kind]) for k, kind in element.lists.items()}
    widths = [int(kind[1]) for kind in element.kinds]

    def record(at: int) -> tuple[dict[int, tuple[int, int]], int]:
        """Return the place and length of each property in the record at `at`, and its end."""
        spans = {}
        for k, width in enumerate(widths):
            size = 1
            if k in lengths and at + lengths[k].size <= len(data):
                (size,) = lengths[k].unpack_from(data, at)
                at += lengths[k].size
            elif k in lengths:
                raise FormatError(_SHORT)
            spans[k] = at, size
            at += size * width
        if at > len(data):
            raise FormatError(_SHORT)
        return spans, at

    # Most files have one kind of polygon, and then all records are like the first.
    (spans, stride), count = record(0), element.count
    kinds, end = {k: order + element.kinds[k] for k in wanted}, count * stride
    if not element.lists and end > len(data):
        raise FormatError(_SHORT)
    columns, lists = [], {k: spans[k] for k in lengths}
    if end <= len(data) and all(
        (np.ndarray(count, lengths[k].format, data, at - lengths[k].size, (stride,)) == size).all()
        for k, (at, size) in lists.items()
    ):
        for k in wanted:
            at, size = spans[k]
            items = np.ndarray((count, size), kinds[k], data, at, (stride, widths[k]))
            columns.append((items.ravel(), np.full(count, size)))
    else:
        chosen, counts, end = {k: bytearray() for k in wanted}, {k: [] for k in wanted}, 0
        for _ in range(count):
            spans, end = record(end)
            for k in wanted:
                at, size = spans[k]
                chosen[k] += data[at : at + size * widths[k]]
                counts[k].append(size)
        columns = [(np.frombuffer(chosen[k], kinds[k]), np.array(counts[k])) for k in wanted]
    stream.seek(origin + end)
    return columns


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
