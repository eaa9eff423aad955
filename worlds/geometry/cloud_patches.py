"""A cloud's skin in patches of a few points, which a ray is tested against all at once.

A point stops rays only within its ball, and within the slab that holds its neighbours. On a wall
that slab is thin, so it rules out rays that graze the wall, and those that the wall has stopped.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import inline, inner, kernel
from ...core.kernels.vectors import Vec, cross, dot, load, norm, put, scratch, vec
from .cloud_skin import BEAD, NEIGHBOURS, SPOKES, load_spokes, range_at_point, skin_of
from .triangle_tree import TriangleTree, halved, nested

PATCH = 16  # points
PATCH_SPOKES = PATCH * SPOKES
_WORTH = 1e-3  # m; a triangle that cannot be nearer than this to a ray's hit so far is not tried
# Where a point's offset from its patch's first, its slab's normal and faces, and its radius start.
_X, _Y, _Z, _NX, _NY, _NZ, _UNDER, _OVER, _RADIUS, _WIDTH = range(0, 10 * PATCH, PATCH)


class Patches(NamedTuple):
    """The leaves of a tree of points.

    Attributes:
        neighbours: as in `Skin`.
        table: (leaves, _WIDTH) float32. A slot without a point has a radius of zero.
    """

    neighbours: Ints
    table: Floats


def no_patches() -> Patches:
    """Return what stands for them in a mesh's scene."""
    return Patches(np.empty((0, NEIGHBOURS), np.int32), np.empty((0, _WIDTH), np.float32))  # type: ignore


def patches_of(cloud: Floats) -> tuple[TriangleTree, Patches]:
    """Join and index (n, 3) points."""
    points, neighbours, radii = skin_of(cloud)
    order = halved(points.T.copy(), PATCH)[:, :, None].copy()
    patches = Patches(neighbours, np.zeros((len(order), _WIDTH), np.float32))  # type: ignore
    low, high = np.empty((2, len(order), 3))
    _measure(TriangleTree(low, high, points, order), patches, radii)
    return TriangleTree(*nested(low, high), points, order), patches


@kernel
def _measure(leaves: TriangleTree, patches: Patches, radii: Floats) -> None:
    """Fill in the table, and each leaf's box."""
    points, table = leaves.vertices, patches.table
    for leaf in range(len(table)):
        low = high = first = load(points, leaves.faces[leaf, 0, 0])
        for slot in range(leaves.faces.shape[1]):
            index = leaves.faces[leaf, slot, 0]
            point, radius = load(points, index), float(radii[index])
            normal, under, over = _normal(points, patches.neighbours, index), 0.0, 0.0
            least, most = -vec(BEAD, BEAD, BEAD), vec(BEAD, BEAD, BEAD)
            for n in range(NEIGHBOURS):
                spoke = load(points, patches.neighbours[index, n]) - point
                under, over = min(under, dot(spoke, normal)), max(over, dot(spoke, normal))
                least, most = _least(least, spoke), -_least(-most, -spoke)
            ball = vec(radius, radius, radius)
            low = _least(low, point - _least(-least, ball))
            high = -_least(-high, -point - _least(most, ball))
            for axis in range(3):
                table[leaf, _X + axis * PATCH + slot] = point[axis] - first[axis]
                table[leaf, _NX + axis * PATCH + slot] = normal[axis]
            table[leaf, _UNDER + slot], table[leaf, _OVER + slot] = under, over
            table[leaf, _RADIUS + slot] = radius
        put(leaves.low, leaf, low)
        put(leaves.high, leaf, high)


@inline
def _least(a: Vec, b: Vec) -> Vec:
    return vec(min(a[0], b[0]), min(a[1], b[1]), min(a[2], b[2]))


@inner
def _normal(points: Floats, neighbours: Ints, index: int) -> Vec:
    """Return about the direction in which a point's neighbours spread least. Any would be safe."""
    a = b = c = vec(0.0, 0.0, 0.0)
    for n in range(NEIGHBOURS):
        spoke = load(points, neighbours[index, n]) - load(points, index)
        a, b, c = a + spoke[0] * spoke, b + spoke[1] * spoke, c + spoke[2] * spoke
    # Inverse iteration, by the rows of the adjugate.
    a, b, c = cross(b, c), cross(c, a), cross(a, b)
    normal = a if a[0] >= max(b[1], c[2]) else b if b[1] >= c[2] else c
    for _ in range(3):
        normal = vec(dot(a, normal), dot(b, normal), dot(c, normal))
        if not norm(normal) > 1e-100:
            return vec(0.0, 0.0, 1.0)
        normal = normal / norm(normal)
    return normal


@inline
def range_in_patch(
    tree: TriangleTree,
    patches: Patches,
    leaf: int,
    origin: Vec,
    way: Vec,
    reach: float,
    spokes: Floats,
    loaded: int,
) -> tuple[float, int]:
    """Return where a unit ray meets a patch, or else `reach`, and the new `loaded`.

    That has a bit for each slot whose part of `spokes` is filled, for the patch's next rays to use.
    """
    table, soonest = patches.table, scratch(PATCH)
    first = load(tree.vertices, tree.faces[leaf, 0, 0]) - origin
    for slot in range(PATCH):  # without branches, so that it vectorises
        x, y = first[0] + table[leaf, _X + slot], first[1] + table[leaf, _Y + slot]
        z, radius = first[2] + table[leaf, _Z + slot], table[leaf, _RADIUS + slot]
        nx, ny, nz = table[leaf, _NX + slot], table[leaf, _NY + slot], table[leaf, _NZ + slot]
        along = x * way[0] + y * way[1] + z * way[2]
        miss, height = x * x + y * y + z * z - along * along, x * nx + y * ny + z * nz
        slowness = 1.0 / (nx * way[0] + ny * way[1] + nz * way[2] + 1e-100)
        a = (height + table[leaf, _UNDER + slot]) * slowness
        b = (height + table[leaf, _OVER + slot]) * slowness
        aside = min(max(along, min(a, b)), max(a, b)) - along
        entry = max(along, min(a, b) + _WORTH)
        entry = entry if miss + aside * aside < radius * radius else math.inf
        soonest[slot] = along if (miss <= BEAD * BEAD) & (radius > 0.0) else entry
    for slot in range(PATCH):
        if soonest[slot] < reach:
            index = tree.faces[leaf, slot, 0]
            if not loaded & (1 << slot):
                load_spokes(tree.vertices, patches.neighbours, index, spokes, slot * SPOKES)
                loaded |= 1 << slot
            found = range_at_point(load(tree.vertices, index) - origin, spokes, slot * SPOKES, way)
            reach = found if 0.0 < found < reach else reach
    return reach, loaded
