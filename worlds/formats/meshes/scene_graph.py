"""What the mesh readers share: shapes, nodes that place copies of them, and their union."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.checks import show
from ....core.progress import progress
from ...errors import FormatError
from ...geometry.raw_geometry import Reading, Source
from ..parsing import check_points, check_triangles, damaged
from .polygons import check_corners

MAX_BYTES = 1 << 30  # a whole file is held in memory, several times over
IN_PLACE = np.eye(4)[None]


@dataclass(frozen=True, eq=False)
class Shape:
    """(v, 3) vertices, (f, 3) triangles and wires between them, and (p, 3) separate points."""

    vertices: Floats
    faces: Ints
    points: Floats

    @staticmethod
    def of(vertices: Floats, faces: Sequence[Ints] = (), points: Sequence[Ints] = ()) -> "Shape":
        """Make a shape of indices into `vertices`, without the vertices that none names."""
        corners = check_corners(np.concatenate([np.empty((0, 3), np.int64), *faces]), len(vertices))
        lone = check_corners(np.concatenate([np.empty(0, np.int64), *points]), len(vertices))
        used = np.zeros(len(vertices), dtype=bool)
        used[corners] = True
        return Shape(vertices[used], (np.cumsum(used) - 1)[corners], vertices[lone])

    @property
    def counts(self) -> tuple[int, int]:
        """The number of faces and of points."""
        return len(self.faces), len(self.points)

    def reading(self, source: Source) -> Reading:
        """Return a cloud if there is nothing but points, and else a mesh with them in it."""
        if len(self.faces):
            points = self.points[np.isfinite(self.points).all(axis=1)]
            check_triangles(len(self.faces) + len(points))
            source = replace(source, dropped_points=len(self.points) - len(points))
            dots = np.repeat(len(self.vertices) + np.arange(len(points)), 3).reshape(-1, 3)
            vertices = np.concatenate([self.vertices, points])
            return Reading(vertices, np.concatenate([self.faces, dots]), source)
        if len(self.points):
            return Reading(self.points, None, source)
        raise FormatError(
            "holds no triangles or points; check its type and suffix, or export it again"
        )


class Node:
    """Shapes and other nodes, each placed once by every one of its (k, 4, 4) matrices.

    Copies are counted before any is made: a small file can describe a huge scene.
    """

    def __init__(self, members: Sequence[tuple[Floats, "Shape | Node"]], name: str = "") -> None:
        self.name = name
        self.members = [(places, part) for places, part in members if any(part.counts)]
        faces, points = (
            sum(len(places) * part.counts[k] for places, part in self.members) for k in (0, 1)
        )
        self.counts: tuple[int, int] = faces, points
        check_triangles(faces)
        check_points(max(points, 1))
        for places, _ in self.members:
            if not np.allclose(places[:, 3], [0, 0, 0, 1], rtol=0, atol=1e-6):
                raise FormatError(
                    "has a matrix with perspective, or transposed; apply it and export it again"
                )

    def only(self, name: str | None) -> "Node":
        """Return the shapes whose nearest named node has this name, in place; all for None."""
        if name is None:
            return self
        names: set[str] = set()

        @cache
        def pruned(node: Shape | Node, within: str) -> Shape | Node:
            if isinstance(node, Shape):
                names.add(within)
                return node if within == name else Node([])
            return Node([(at, pruned(part, node.name or within)) for at, part in node.members])

        found = Node([(IN_PLACE, pruned(self, ""))])
        if not found.members:
            raise no_such_part(name, names)
        return found

    def flattened(self) -> Shape:
        """Return every placed copy, as one shape."""

        @cache
        def flat(node: Shape | Node) -> Shape:
            if isinstance(node, Shape):
                return node
            if len(node.members) == 1 and np.array_equal(node.members[0][0], IN_PLACE):
                return flat(node.members[0][1])
            vertices: list[Floats] = [np.empty((0, 3))]
            points: list[Floats] = [np.empty((0, 3))]
            faces, count = [np.empty((0, 3), np.int64)], 0
            for places, part in node.members:
                shape = flat(part)
                starts = count + len(shape.vertices) * np.arange(len(places))
                faces.append((shape.faces + starts[:, None, None]).reshape(-1, 3))
                vertices.append(_placed(shape.vertices, places))
                points.append(_placed(shape.points, places))
                count += len(vertices[-1])
            return Shape(np.concatenate(vertices), np.concatenate(faces), np.concatenate(points))

        try:
            return flat(self)
        finally:
            flat.cache_clear()


def no_such_part(name: str, names: Iterable[str]) -> FormatError:
    """Return the error for a part that a scene asks for and a mesh file lacks."""
    known = sorted(set(names) - {""})
    listed = ", ".join(map(show, known[:8])) + (" and more" if known[8:] else "")
    cure = f"its parts are {listed}" if known else "it names none, so leave the <submesh> out"
    return FormatError(f"has no submesh {show(name)}; {cure}")


def _placed(rows: Floats, places: Floats) -> Floats:
    return (rows @ places[:, :3, :3].transpose(0, 2, 1) + places[:, None, :3, 3]).reshape(-1, 3)


@contextmanager
def whole_file(stream: BinaryIO, path: Path) -> Iterator[None]:
    """Refuse a file too large to read at once, and turn a faulty structure into one line."""
    here, size = stream.tell(), stream.seek(0, io.SEEK_END)
    stream.seek(here)
    if size > MAX_BYTES:
        raise FormatError(
            f"has {size:,} bytes and the limit for a mesh is {MAX_BYTES:,}; simplify it"
        )
    try:
        with progress("Reading the mesh", None), np.errstate(all="ignore"):
            yield
    except RecursionError:
        raise FormatError(
            "has nodes that contain themselves or are nested too deeply; flatten the scene"
        ) from None
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        SyntaxError,
        TypeError,
        ValueError,
    ) as error:
        raise damaged(path, error) from error
