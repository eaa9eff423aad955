"""Polygons, strips and lines as triangles. A line is a triangle without area: a wire."""

import warnings
from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.errors import StitcherWarning
from ...errors import FormatError
from ...geometry.mesh import fans
from ..parsing import check_triangles

_ROUNDING = 1e-9  # of a polygon's area


def check_corners(corners: Ints, count: int) -> Ints:
    """Return indices into `count` vertices, if all of those exist."""
    if corners.size and not 0 <= corners.min() <= corners.max() < count:
        raise FormatError("has a face or line that names a missing vertex; export it again")
    return corners


def strips(vertices: Floats, corners: Ints, sizes: Ints) -> Ints:
    """Return the (f, 3) triangles of strips, given all their corners in a row and their sizes."""
    first, step = _runs(sizes, 3)
    odd = step % 2  # every other triangle is turned over, so that all face the same way
    faces = corners[np.column_stack([first + odd, first + 1 - odd, first + 2])]
    # A repeated corner only joins one strip to the next, across empty space.
    places = vertices[check_corners(faces, len(vertices))]
    return faces[(places != np.roll(places, 1, axis=1)).any(axis=2).all(axis=1)]


def wires(corners: Ints, sizes: Ints) -> Ints:
    """Return a (f, 3) triangle without area for each piece of some polylines."""
    first = _runs(sizes, 2)[0]
    return corners[np.column_stack([first, first + 1, first + 1])]


def triangulate(vertices: Floats, corners: Ints, sizes: Ints) -> Ints:
    """Cut polygons, convex or not, into (f, 3) triangles. One of two corners is a wire."""
    check_corners(corners, len(vertices))
    pieces = np.maximum(sizes - 2, 0)
    check_triangles(int(pieces.sum()))
    faces = fans(corners, sizes)
    if (sizes == 3).all():
        return faces
    # A fan covers its polygon exactly unless one of its triangles faces backwards.
    owner = np.repeat(np.arange(len(sizes)), pieces)
    with np.errstate(all="ignore"):  # corners that are not finite are refused later
        areas = _areas(vertices, faces)
        normals = np.column_stack([np.bincount(owner, a, len(sizes)) for a in areas.T])[owner]
        backwards = (areas * normals).sum(axis=1) < -_ROUNDING * (normals**2).sum(axis=1)
    concave, ends = np.unique(owner[backwards]), np.cumsum(sizes)
    parts = [faces[~np.isin(owner, concave)]]
    parts += [with_holes(vertices, [corners[ends[k] - sizes[k] : ends[k]]]) for k in concave]
    parts.append(wires(corners[np.repeat(sizes == 2, sizes)], sizes[sizes == 2]))
    return np.concatenate(parts)


def with_holes(vertices: Floats, rings: Sequence[Ints]) -> Ints:
    """Cut one polygon into (f, 3) triangles, given the corners of its outline and its holes."""
    from mapbox_earcut import triangulate_float64

    rings = [rings[0], *(hole for hole in rings[1:] if len(hole) > 2)]
    corners = check_corners(np.concatenate(rings), len(vertices))
    sizes = np.array([len(ring) for ring in rings])
    if sizes[0] < 3:
        return wires(rings[0], sizes[:1])
    fan, places = fans(rings[0], sizes[:1]), vertices[corners] - vertices[corners[0]]
    if not np.abs(places).max() < 1e100:
        return np.concatenate([fan, wires(corners, sizes)])  # refused later, for its size
    local = np.split(np.arange(len(corners)), np.cumsum(sizes)[:-1])
    normals = [_areas(places, fans(ring, np.array([len(ring)]))).sum(axis=0) for ring in local]
    axis = int(np.abs(normals[0]).argmax())
    flat = np.ascontiguousarray(np.delete(places, axis, axis=1))
    cut = triangulate_float64(flat, np.cumsum(sizes).astype(np.uint32))
    cut = cut.astype(np.int64).reshape(-1, 3)

    areas, (whole, *holes) = _areas(places, cut)[:, axis], np.abs(normals)[:, axis]
    if len(cut) and abs(np.abs(areas).sum() - whole + sum(holes)) <= 1e3 * _ROUNDING * whole:
        cut = np.where((areas * normals[0][axis] < 0)[:, None], cut[:, ::-1], cut)
        return corners[np.concatenate([cut, *_skipped(flat, local, cut)])]
    message = "a polygon crosses itself or its holes, so it is filled in; repair the mesh"
    warnings.warn(message, StitcherWarning, stacklevel=1)
    if holes:
        closed = np.concatenate([np.append(ring, ring[0]) for ring in rings])
        return np.concatenate([with_holes(vertices, rings[:1]), wires(closed, sizes + 1)])
    return fan  # it covers all that the outline winds around


def _skipped(flat: Floats, rings: Sequence[Ints], cut: Ints) -> list[Ints]:
    """Join up the corners that earcut leaves out as lying on a line.

    They may stand out of the plane or be the tip of a spike, and a closed mesh needs their edges.
    """
    spots = flat[:, 0] + 1j * flat[:, 1]
    used, parts = np.isin(spots, spots[cut]), []
    for ring in rings:
        kept = np.flatnonzero(used[ring]) if used[ring].any() else np.zeros(1, np.int64)
        gaps = np.diff(kept, append=kept[0] + len(ring))
        for start, gap in zip(kept[gaps > 1], gaps[gaps > 1], strict=True):
            run = ring.take(np.arange(start, start + gap + 1), mode="wrap")
            parts.append(fans(run, np.array([len(run)])))
    return parts


def _areas(vertices: Floats, faces: Ints) -> Floats:
    """Return each triangle's normal, of twice the length of its area."""
    origin = vertices[faces[:, 0]]
    return np.cross(vertices[faces[:, 1]] - origin, vertices[faces[:, 2]] - origin)


def _runs(sizes: Ints, length: int) -> tuple[Ints, Ints]:
    """Return where each run of `length` corners starts, among all corners and in its own list."""
    pieces = np.maximum(sizes - length + 1, 0)
    check_triangles(int(pieces.sum()))
    step = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    return np.repeat(np.cumsum(sizes) - sizes, pieces) + step, step
