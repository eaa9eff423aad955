"""Ranges along many rays from one origin.

The rays are sorted into the cells of a cube around the origin. For each of its faces the tree is
walked once, near boxes first. A box covers a rectangle of cells, and is skipped if every ray there
has ended before it. So the work grows with what is in sight, and each ray is still tested exactly.

A face has its own axes, with z through its middle. There a ray is (u, v, 1), and ends at a depth z.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import inline, inner, kernel
from ...core.kernels.vectors import Vec, cross, dot, load, scratch, vec
from .cloud_patches import PATCH_SPOKES, Patches, no_patches, patches_of, range_in_patch
from .triangle_tree import TriangleTree

_RAYS_IN_CELL = 3
_SEAM = 1e-13  # rad by which triangles overlap, so that rounding opens no crack between them
_RIM = 1e-6  # m by which boxes are widened, so that rounding loses no ray at their edges


class _Bundle(NamedTuple):
    """Rays in the order of their cells, which is by face, row and column.

    Attributes:
        side: cells along the edge of a face.
        starts: each cell's first ray.
        places: where each of the caller's rays went.
    """

    origin: Floats
    side: int
    starts: Ints
    places: Ints
    u: Floats
    v: Floats
    depths: Floats


class Scene(NamedTuple):
    """What rays can meet: a tree of triangles, or of `patches` of points."""

    tree: TriangleTree
    patches: Patches

    @staticmethod
    def of_mesh(tree: TriangleTree) -> "Scene":
        """Use a mesh's tree as it is."""
        # Arrays that are read-only or in another order would compile the kernel again.
        return Scene(tree._make(np.require(each, None, ["C", "W"]) for each in tree), no_patches())

    @staticmethod
    def of_cloud(points: Floats) -> "Scene":
        """Join and index (n, 3) points."""
        return Scene(*patches_of(points))

    def cast(self, origin: Floats, directions: Floats, reach: float | Floats) -> Floats:
        """Return the range along each of (n, 3) directions, or infinity beyond its `reach`."""
        count = len(directions)
        side = math.ceil(math.sqrt(count / (6 * _RAYS_IN_CELL)))
        starts, places = np.zeros(6 * side * side + 2, np.int64), np.empty(count, np.int64)
        rays = _Bundle(origin.copy(), side, starts, places, *np.empty((3, count)))
        limits, out = np.full(count, np.minimum(reach, 1e100) * (1 + 1e-12)), np.empty(count)
        _cast(self, rays, np.require(directions, None, ["C", "W"]), limits, out)
        return out


@kernel
def _cast(scene: Scene, rays: _Bundle, directions: Floats, limits: Floats, out: Floats) -> None:
    starts, places = rays.starts, rays.places
    for i in range(len(out)):
        face, u, v = _on_cube(load(directions, i))
        places[i] = (face * rays.side + _cell(rays.side, v)) * rays.side + _cell(rays.side, u)
        starts[places[i] + 2] += 1
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    for i in range(len(out)):
        _, u, v = _on_cube(load(directions, i))
        k = starts[places[i] + 1]
        starts[places[i] + 1] += 1
        out[i] = limits[i] / math.sqrt(1.0 + u * u + v * v)
        places[i], rays.u[k], rays.v[k], rays.depths[k] = k, u, v, out[i]
    for face in range(6):
        _walk(scene, rays, face)
    for i in range(len(out)):
        depth = rays.depths[places[i]]
        out[i] = limits[i] * (depth / out[i]) if depth < out[i] else math.inf


@inline
def _turned(a: Vec, face: int) -> Vec:
    """Return a vector in a face's axes."""
    sign = -1.0 if face & 1 else 1.0
    if face < 2:
        return vec(a[1], a[2], sign * a[0])
    return vec(a[0], a[2], sign * a[1]) if face < 4 else vec(a[0], a[1], sign * a[2])


@inline
def _on_cube(way: Vec) -> tuple[int, float, float]:
    """Return the face that a ray goes through, and its u and v."""
    x, y, z = abs(way[0]), abs(way[1]), abs(way[2])
    axis = 0 if x >= max(y, z) else 1 if y >= z else 2
    face = 2 * axis + (way[axis] < 0.0)
    way = _turned(way, face)
    return face, way[0] / way[2], way[1] / way[2]


@inline
def _cell(side: int, u: float) -> int:
    return int(min(max(0.5 * side * (u + 1.0), 0.0), side - 1.0))


@inline
def _cells(side: int, u0: float, u1: float, v0: float, v1: float) -> tuple[int, int, int, int]:
    """Return the columns and the rows that a rectangle covers, each as a range."""
    u0, u1, v0, v1 = u0 - 1e-9, u1 + 1e-9, v0 - 1e-9, v1 + 1e-9
    if max(u0, v0) > 1.0 or min(u1, v1) < -1.0:
        return 0, 0, 0, 0
    return _cell(side, u0), _cell(side, u1) + 1, _cell(side, v0), _cell(side, v1) + 1


@inline
def _cells_of_box(side: int, low: Vec, high: Vec) -> tuple[int, int, int, int]:
    if high[2] <= 0.0:
        return 0, 0, 0, 0
    # Nothing shows on this face at less depth than it lies to the side.
    near = 1.0 / max(low[2], low[0], low[1], -high[0], -high[1], 1e-100)
    far = 1.0 / max(high[2], 1e-100)
    if near < far * (1.0 - 1e-9):
        return 0, 0, 0, 0
    u0, v0 = min(low[0] * near, low[0] * far), min(low[1] * near, low[1] * far)
    u1, v1 = max(high[0] * near, high[0] * far), max(high[1] * near, high[1] * far)
    return _cells(side, u0, u1, v0, v1)


@inline
def _run(rays: _Bundle, face: int, row: int, first: int, last: int) -> tuple[np.uint64, np.uint64]:
    """Return the range of rays in some columns of a row. Unsigned, loops over it vectorise."""
    cell = (face * rays.side + row) * rays.side
    return np.uint64(rays.starts[cell + first]), np.uint64(rays.starts[cell + last])


@inner
def _walk(scene: Scene, rays: _Bundle, face: int) -> None:
    tree, origin = scene.tree, vec(rays.origin[0], rays.origin[1], rays.origin[2])
    stack, waiting, leaves = scratch(64), 1, len(tree.faces)
    stack[0] = 1
    while waiting:
        waiting -= 1
        node = int(stack[waiting])
        a = _turned(load(tree.low, node) - origin, face)
        b = _turned(load(tree.high, node) - origin, face)
        low, high = vec(a[0], a[1], min(a[2], b[2])), vec(b[0], b[1], max(a[2], b[2]))
        if node >= leaves and tree.faces.shape[2] == 1:
            _meet_patch(scene, rays, face, node - leaves, low, high)
            continue
        if not _in_sight(rays, face, low, high):
            continue
        if node < leaves:
            a = load(tree.low, 2 * node) + load(tree.high, 2 * node) - 2.0 * origin
            b = load(tree.low, 2 * node + 1) + load(tree.high, 2 * node + 1) - 2.0 * origin
            near = 2 * node + (dot(b, b) < dot(a, a))
            stack[waiting], stack[waiting + 1] = near ^ 1, near
            waiting += 2
            continue
        for k in range(tree.faces.shape[1]):
            a = _turned(load(tree.vertices, tree.faces[node - leaves, k, 0]) - origin, face)
            b = _turned(load(tree.vertices, tree.faces[node - leaves, k, 1]) - origin, face)
            c = _turned(load(tree.vertices, tree.faces[node - leaves, k, 2]) - origin, face)
            _meet_triangle(rays, face, a, b, c)


@inline
def _in_sight(rays: _Bundle, face: int, low: Vec, high: Vec) -> bool:
    """Tell whether any ray may yet reach a box."""
    first, last, bottom, top = _cells_of_box(rays.side, low, high)
    nearest = max(low[2], low[0], low[1], -high[0], -high[1])
    for row in range(bottom, top):
        begin, end = _run(rays, face, row, first, last)
        for k in range(begin, end):
            if rays.depths[k] > nearest and _enters(rays, k, low, high):
                return True
    return False


@inline
def _enters(rays: _Bundle, k: int, low: Vec, high: Vec) -> bool:
    """Tell whether a ray gets into a box before it ends."""
    low, high = low - vec(_RIM, _RIM, _RIM), high + vec(_RIM, _RIM, _RIM)
    x, y = 1.0 / (rays.u[k] + 1e-100), 1.0 / (rays.v[k] + 1e-100)
    x0, x1, y0, y1 = low[0] * x, high[0] * x, low[1] * y, high[1] * y
    begins = max(min(x0, x1), min(y0, y1), low[2], 0.0)
    return begins <= min(max(x0, x1), max(y0, y1), high[2], rays.depths[k])


@inline
def _meet_triangle(rays: _Bundle, face: int, a: Vec, b: Vec, c: Vec) -> None:
    near, far = min(a[2], b[2], c[2]), max(a[2], b[2], c[2])
    if near > 1e-9:
        p, q, r = a / a[2], b / b[2], c / c[2]
        u0, u1 = min(p[0], q[0], r[0]), max(p[0], q[0], r[0])
        cells = _cells(rays.side, u0, u1, min(p[1], q[1], r[1]), max(p[1], q[1], r[1]))
    else:
        low = vec(min(a[0], b[0], c[0]), min(a[1], b[1], c[1]), near)
        cells = _cells_of_box(
            rays.side, low, vec(max(a[0], b[0], c[0]), max(a[1], b[1], c[1]), far)
        )
    first, last, bottom, top = cells
    if bottom == top:
        return
    normal, size = cross(b - a, c - a), max(dot(a, a), dot(b, b), dot(c, c))
    volume = dot(a, normal)
    if volume * volume <= _SEAM * _SEAM * size * dot(normal, normal):
        return  # seen edge on
    # A ray is inside if it is on the inner side of the three planes through the origin and an edge.
    sign, slack = math.copysign(1.0, volume), -_SEAM * size
    p, q, r, normal = sign * cross(a, b), sign * cross(b, c), sign * cross(c, a), normal / volume
    us, vs, depths = rays.u, rays.v, rays.depths
    for row in range(bottom, top):
        begin, end = _run(rays, face, row, first, last)
        for k in range(begin, end):
            u, v = us[k], vs[k]
            slope = normal[0] * u + normal[1] * v + normal[2]
            inside = (
                (p[0] * u + p[1] * v + p[2] >= slack)
                & (q[0] * u + q[1] * v + q[2] >= slack)
                & (r[0] * u + r[1] * v + r[2] >= slack)
                & (slope > 0.0)
            )
            depth = min(max(1.0 / max(slope, 1e-300), near), far)
            depths[k] = min(depths[k], depth if inside else math.inf)


@inner
def _meet_patch(scene: Scene, rays: _Bundle, face: int, leaf: int, low: Vec, high: Vec) -> None:
    first, last, bottom, top = _cells_of_box(rays.side, low, high)
    origin, sign = vec(rays.origin[0], rays.origin[1], rays.origin[2]), -1.0 if face & 1 else 1.0
    spokes, loaded = scratch(PATCH_SPOKES), 0
    for row in range(bottom, top):
        begin, end = _run(rays, face, row, first, last)
        for k in range(begin, end):
            if not _enters(rays, k, low, high):
                continue
            u, v = rays.u[k], rays.v[k]
            way = vec(sign, u, v) if face < 2 else vec(u, sign, v) if face < 4 else vec(u, v, sign)
            length = math.sqrt(1.0 + u * u + v * v)
            reach = rays.depths[k] * length
            found, loaded = range_in_patch(
                scene.tree, scene.patches, leaf, origin, way / length, reach, spokes, loaded
            )
            if found < reach:
                rays.depths[k] = found / length
