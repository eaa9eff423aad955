"""The triangle mesh of a world."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Bools, Floats, Ints
from ...core.checks import array
from ...core.errors import InputError


@dataclass(frozen=True, eq=False)
class Mesh:
    """Read-only (v, 3) vertices in metres and (f, 3) indices into them, without repeats."""

    vertices: Floats
    faces: Ints

    def __post_init__(self) -> None:
        self.vertices.flags.writeable = False
        self.faces.flags.writeable = False

    def __reduce__(self) -> tuple[type, tuple[Floats, Ints]]:
        return Mesh, (self.vertices, self.faces)

    @cached_property
    def edges(self) -> Ints:
        """(e, 2) vertex indices of every edge, once each."""
        ends, count = np.roll(self.faces, 1, axis=1), max(len(self.vertices), 1)
        keys = np.sort(np.minimum(self.faces, ends) * count + np.maximum(self.faces, ends), None)
        return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], count))


def clean_mesh(vertices: Floats, faces: ArrayLike) -> tuple[Mesh, int]:
    """Check a mesh and join its equal vertices. Return it and the number of faces dropped.

    Dropped are repeats, such as the back of a two-sided wall, and faces that have collapsed onto
    another's edge or corner. Any other face without area is a wire or a point, and stays.
    """
    given = array("faces", faces, (None, 3))
    wrong = (given < 0) | (given >= len(vertices)) | (given != np.floor(given))
    if wrong.any():
        raise InputError(
            f"a face names vertex {given[wrong][0]:g}, but there are {len(vertices):,} vertices; "
            "use whole numbers that count from 0",
            faces,
        )
    first, joined = _distinct_rows(vertices)
    corners = joined[given.astype(np.int64)]
    ordered = np.sort(corners, axis=1)
    kept = np.sort(_distinct_rows(ordered)[0])
    kept = kept[~_covered(ordered[kept], len(first))]
    used, corners = np.unique(corners[kept], return_inverse=True)
    mesh = Mesh(vertices[first[used]], corners.reshape(-1, 3).astype(np.int64))
    if not np.isfinite(mesh.vertices).all():
        raise InputError("a triangle has a corner that is not finite; repair the mesh", vertices)
    return mesh, len(given) - len(kept)


def fans(corners: Ints, sizes: Ints) -> Ints:
    """Cut polygons into (f, 3) triangles, given all their corners in a row and each one's size."""
    pieces = np.maximum(sizes - 2, 0)
    first = np.repeat(np.cumsum(sizes) - sizes, pieces)
    second = first + np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces) + 1
    return corners[np.column_stack([first, second, second + 1])]


def _covered(ordered: Ints, count: int) -> Bools:
    """Mark the faces, given with ascending corners, that are only an edge or corner of another."""
    a, b, c = ordered.T
    point, whole = a == c, (a < b) & (b < c)
    covered = np.zeros(len(ordered), dtype=bool)
    if not whole.all():
        edges = np.concatenate([(p * count + q)[whole] for p, q in ((a, b), (b, c), (a, c))])
        covered[~whole] = np.isin((a * count + c)[~whole], edges)
        covered[point] = np.isin(a[point], ordered[~point])
    return covered


def _distinct_rows(rows: Floats | Ints) -> tuple[Ints, Ints]:
    """Return the index and inverse of `np.unique(rows, axis=0)`, several times sooner."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    new = np.ones(len(rows), dtype=bool)
    new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    inverse = np.empty(len(rows), dtype=np.int64)
    inverse[order] = np.cumsum(new) - 1
    return order[new], inverse
