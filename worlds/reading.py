"""What a reader hands back: a file's geometry as stored, and how to interpret it."""

import codecs
import io
from dataclasses import dataclass, field
from typing import BinaryIO, Literal, TypeAlias

from ..core.arrays import Floats, Ints

Axis: TypeAlias = Literal["x", "y", "z"]


class FormatError(Exception):
    """A file cannot be used. The message continues a sentence that starts with the file's name."""


@dataclass(frozen=True, kw_only=True)
class Source:
    """How a world's data were interpreted.

    Attributes:
        unit: metres in one unit of the data.
        up: the axis of the data that became z.
        unit_stated, up_stated: whether the file or its format says so; otherwise it is assumed.
        dropped_points: points left out because they are not finite, or lie loose beside a mesh.
        dropped_faces: triangles left out because they repeat another or two corners coincide.
    """

    unit: float = 1.0
    up: Axis = "z"
    unit_stated: bool = False
    up_stated: bool = False
    dropped_points: int = 0
    dropped_faces: int = 0


@dataclass(frozen=True, eq=False)
class Reading:
    """(n, 3) vertices in the file's own unit and axes, and (f, 3) faces unless it is a cloud."""

    vertices: Floats
    faces: Ints | None = None
    source: Source = field(default_factory=Source)


def plain_text(stream: BinaryIO) -> BinaryIO:
    """Undo what an editor may have done: a byte-order mark, UTF-16, or CR alone as line end.

    Binary data after a header of ordinary lines passes unchanged.
    """
    start = stream.read(65536)
    stream.seek(len(codecs.BOM_UTF8) if start.startswith(codecs.BOM_UTF8) else 0)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return plain_text(io.BytesIO(stream.read().decode("utf-16", "replace").encode()))
    if b"\r" in start and b"\n" not in start:
        return io.BytesIO(stream.read().replace(b"\r", b"\n"))
    return stream
