"""What a reader hands back: a file's geometry as stored, and how to interpret it."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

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
        dropped_points: points left out because they are not finite.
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
