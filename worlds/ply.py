"""PLY files. A cloud is read here, in chunks; a mesh goes through trimesh."""

import itertools
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from ..core.checks import show
from .mesh_files import read_ply_mesh
from .reading import AGAIN, AXES, FormatError, Reading, check_points, check_triangles, plain_text
from .records import binary_points, check_end, text_points

_MAX_HEADER_LINES, _MAX_LINE_BYTES = 10_000, 65536
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8", "float16": "f2", "float32": "f4", "float64": "f8"}
_TYPES |= {f"{kind}{8 * n}": f"{kind[0]}{n}" for kind in ("int", "uint") for n in (1, 2, 4, 8)}


@dataclass(frozen=True)
class _Element:
    """A kind of record: how many there are, and each property's name and NumPy type."""

    name: str
    count: int
    names: list[str] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)  # "" for a list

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
    if "face" in counts or vertex.name != "vertex" or not all(vertex.kinds):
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
    if all(all(other.kinds) for other in others):
        end = stream.tell() + sum(other.count * other.offsets()[-1] for other in others)
        if end > stream.seek(0, 2):
            raise FormatError(f"holds less than its header claims; {AGAIN}")
        stream.seek(end)
        check_end(stream, vertex.count, stride)
    return Reading(points)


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
            case ["property", "list", _, _, name] if elements:
                elements[-1].names.append(name)
                elements[-1].kinds.append("")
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
