"""Standard shapes as (t, 3, 3) triangles, about the origin with z as their axis.

The flat faces of a curved shape touch it from outside, so it never shrinks.
"""

import math

import numpy as np

from ...core.arrays import Floats
from .solids import Solids, rectangle

BULGE = 0.005  # m by which a corner stands off a circle, up to a radius of 16 m
_MOST_SIDES = 128


def box(size: Floats) -> Floats:
    """Return a box with these three sides."""
    solids, outline = Solids(), rectangle(-size[:2] / 2, size[:2] / 2)
    solids.walls(outline, np.roll(outline, -1, axis=0), -size[2] / 2, size[2] / 2)
    solids.level(outline[::-1], -size[2] / 2)
    solids.level(outline, size[2] / 2)
    return _triangles(solids)


def frustum(lower: float, upper: float, length: float) -> Floats:
    """Return a cylinder or cone with these radii at its ends."""
    heights = np.array([-1, -1, 1, 1]) * length / 2
    return _revolve(np.array([0, lower, upper, 0]), heights, _sides(max(lower, upper)))


def capsule(radius: float, length: float) -> Floats:
    """Return two half spheres with a cylinder of this length between, which may be 0."""
    sides = _sides(radius)
    angles = (np.arange(sides // 2) + 0.5) * 2 * math.pi / sides - math.pi / 2
    outer = radius / math.cos(math.pi / sides)
    heights = outer * np.sin(angles) + np.sign(angles) * length / 2
    return _revolve(np.pad(outer * np.cos(angles), 1), np.pad(heights, 1, "edge"), sides)


def prism(cap: Floats, loops: list[Floats], height: float) -> Floats:
    """Raise (t, 3, 2) triangles from z = 0, with walls on their rim and along (k, 2) outlines."""
    (x, y), (u, v) = (cap[:, 1] - cap[:, 0]).T, (cap[:, 2] - cap[:, 0]).T
    cap = np.where((x * v < y * u)[:, None, None], cap[:, ::-1], cap)
    cap = cap[x * v != y * u]
    edges = dict.fromkeys(_edges(cap))
    rim = dict.fromkeys(edge for edge in edges if edge[::-1] not in edges)
    for edge in (edge for loop in loops for edge in _edges(loop[None])):
        if edge[0] != edge[1] and edge[::-1] not in rim:
            rim[edge] = None
    start, end = np.reshape([*rim], (-1, 2, 2)).swapaxes(0, 1)
    solids = Solids()
    solids.walls(start, end, 0.0, height)
    solids.level(cap[:, ::-1], 0.0)
    solids.level(cap, height)
    return _triangles(solids)


def terrain(heights: Floats) -> Floats:
    """Return the surface through heights, indexed [y, x], over a centred square of side 1."""
    x, y = np.meshgrid(*(np.linspace(-0.5, 0.5, count) for count in heights.shape[::-1]))
    return _sheet(np.dstack([x, y, heights]))


def hull(triangles: Floats) -> Floats:
    """Return the convex hull of triangles, or themselves if they enclose no volume."""
    from scipy.spatial import ConvexHull, QhullError

    points = triangles.reshape(-1, 3)
    try:
        convex = ConvexHull(points)
    except (QhullError, ValueError):
        return triangles
    faces = points[convex.simplices]
    normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])
    outward = (normals * convex.equations[:, :3]).sum(axis=1) > 0
    return np.where(outward[:, None, None], faces, faces[:, ::-1])


def _edges(outlines: Floats) -> list[tuple[tuple[float, ...], ...]]:
    """Return the start and end of each edge of (n, k, 2) closed outlines."""
    pairs = np.stack([outlines, np.roll(outlines, -1, axis=1)], axis=2).reshape(-1, 2, 2)
    return [tuple(map(tuple, pair)) for pair in pairs.tolist()]


def _sides(radius: float) -> int:
    """A multiple of four, so that faces touch the shape along its x and y axes."""
    half_angle = max(math.acos(radius / (radius + BULGE)), math.pi / _MOST_SIDES)
    return 4 * max(math.ceil(math.pi / half_angle / 4), 2)


def _revolve(radii: Floats, heights: Floats, sides: int) -> Floats:
    """Turn a rising profile about z."""
    angles = (np.arange(sides + 1) % sides + 0.5) * 2 * math.pi / sides
    outer = radii[:, None] / math.cos(math.pi / sides)
    x, y, z = np.broadcast_arrays(outer * np.cos(angles), outer * np.sin(angles), heights[:, None])
    return _sheet(np.dstack([x, y, z]))


def _sheet(grid: Floats) -> Floats:
    """Join (rows, columns, 3) points, without the triangles that vanish where points coincide."""
    solids = Solids()
    solids.polygons(np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2))
    triangles = _triangles(solids)
    return triangles[(triangles != np.roll(triangles, 1, axis=1)).any(axis=2).all(axis=1)]


def _triangles(solids: Solids) -> Floats:
    return solids.mesh()[0].reshape(-1, 3, 3)
