"""What a reader hands back: a file's geometry as stored, and how to interpret it."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias, cast

from ...core.arrays import Floats, Ints
from ...core.checks import choice

Axis: TypeAlias = Literal["x", "y", "z", "-x", "-y", "-z"]
AXES = ("x", "y", "z")


def up_axis(name: str, value: object) -> Axis:
    """Check the name of a signed axis, such as "Y", "+y" or "-z", and return its plain form."""
    text = value.lower().removeprefix("+") if isinstance(value, str) else value
    return cast(Axis, choice(name, text, (*AXES, "-x", "-y", "-z")))


@dataclass(frozen=True, kw_only=True)
class Source:
    """How a world's data were interpreted.

    Attributes:
        unit: metres in one unit of the data.
        vertical_unit: the same for the data's z, if it has another unit than x and y.
        up: the axis of the data that became z.
        unit_stated, up_stated: whether the file, its format or the user says so; else assumed.
        dropped_points: points left out because they are not finite.
        dropped_faces: triangles left out because they repeat another or two corners coincide.
        cropped: points of a cloud, or triangles of a mesh, that lay wholly outside given bounds.
    """

    unit: float = 1.0
    vertical_unit: float | None = None
    up: Axis = "z"
    unit_stated: bool = False
    up_stated: bool = False
    dropped_points: int = 0
    dropped_faces: int = 0
    cropped: int = 0


@dataclass(frozen=True, eq=False)
class Reading:
    """(n, 3) vertices in the file's own unit and axes, and (f, 3) faces unless it is a cloud.

    `unit_note` is a warning about the source's unit, given unless the user sets another.
    `solids` is as in `World`, for a format that says what is solid. `heightmaps` are (t, 3, 3)
    triangles below which all is solid.
    """

    vertices: Floats
    faces: Ints | None = None
    source: Source = field(default_factory=Source)
    unit_note: str = ""
    solids: Floats | None = None
    heightmaps: Floats | None = None
