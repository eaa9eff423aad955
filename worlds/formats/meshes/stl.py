"""STL files, binary and text."""

import io
import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....core.checks import show
from ...errors import FormatError
from ...geometry.raw_geometry import Reading, Source
from ..parsing import check_triangles, plain_text
from .polygons import triangulate
from .scene_graph import Shape, whole_file

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_NAME = re.compile(rb"\b(?:end ?)?solid\b(?:(?!\bfacet\s+normal\b)[^\n])*")
_COLOUR = re.compile(rb"\bcolor(?:[ \t]+[-+.\de]+\b)+")
_FACET = re.compile(
    rb"\s*+facet(?:\s++normal(?:\s++(?!outer)\S++){0,3})?\s++outer\s++loop"
    rb"((?:\s++vertex\s++\S++\s++\S++\s++\S++){3,}+)\s++end ?loop\s++end ?facet"
)
_AGAIN = "export or copy it again"


def read_stl(stream: BinaryIO, path: Path) -> Reading:
    """Read STL. It is binary if its length matches its count, whatever its first word."""
    with whole_file(stream, path):
        count = int.from_bytes(stream.read(84)[80:], "little")
        if stream.seek(0, io.SEEK_END) != 84 + _RECORD.itemsize * count:
            stream.seek(0)
            return _text(plain_text(stream).read().lower()).reading(Source())
        check_triangles(count)
        stream.seek(84)
        corners = np.frombuffer(stream.read(), _RECORD)["corners"].astype(np.float64)
        faces = np.arange(3 * count).reshape(-1, 3)
        return Shape.of(corners.reshape(-1, 3), [faces]).reading(Source())


def _text(content: bytes) -> Shape:
    """Read the facets of every solid. Anything else between them is refused."""
    if b"endsolid" not in (content := content.replace(b"end solid", b"endsolid")):
        raise FormatError(f"is cut short, has a wrong triangle count, or is not STL; {_AGAIN}")
    if b"facet" in content.rpartition(b"endsolid")[2].partition(b"\n")[2]:
        raise FormatError(f"is cut short before its last endsolid; {_AGAIN}")
    check_triangles(content.count(b"endfacet"))
    content, loops, at = _COLOUR.sub(b"", _NAME.sub(b"", content)), [], 0
    while facet := _FACET.match(content, at):
        loops.append(facet[1])
        at = facet.end()
    if rest := content[at:].strip(b" \t\r\n\0\x1a"):
        words = " ".join(rest[:200].decode("latin-1").split())
        raise FormatError(f"has {show(words)}, which is not a whole facet; {_AGAIN}")
    numbers = b" ".join(loops).replace(b"vertex", b"").replace(b",", b".")
    vertices = np.array(numbers.split(), np.float64).reshape(-1, 3)
    sizes = np.array([loop.count(b"vertex") for loop in loops], np.int64)
    return Shape.of(vertices, [triangulate(vertices, np.arange(len(vertices)), sizes)])
