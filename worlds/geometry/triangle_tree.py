"""Exact distances to a mesh, through a balanced tree of boxes around its triangles."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import inline, inner, kernel
from ...core.kernels.vectors import Vec, cross, dot, load, vec
from .mesh import Mesh

_LEAF = 4  # most triangles in a leaf
_POINT_LEAF = 32


class TriangleTree(NamedTuple):
    """A complete binary tree. Node 1 is the root, and node k has children 2k and 2k + 1.

    Attributes:
        low, high: (2 × leaves, 3) corners of each node's box.
        vertices: (v, 3).
        faces: (leaves, triangles in a leaf, 3); some appear twice, to fill the leaves. A cloud's
            have one corner.
    """

    low: Floats
    high: Floats
    vertices: Floats
    faces: Ints

    @staticmethod
    def build(mesh: Mesh) -> "TriangleTree":
        """Index a mesh's triangles."""
        corners = mesh.vertices[mesh.faces.T]
        lowest, highest = corners.min(axis=0), corners.max(axis=0)
        order = halved((lowest + highest).T.copy(), _LEAF)
        boxes = nested(lowest[order].min(axis=1), highest[order].max(axis=1))
        return TriangleTree(*boxes, mesh.vertices, mesh.faces[order])

    @staticmethod
    def of_points(points: Floats) -> "TriangleTree":
        """Index (n, 3) points, as faces of one corner each, in the order of a k-d tree.

        That tree's own cells reach out into empty space, so from high above a terrain it tries
        every point within that height of the place below. Tight boxes rule those out.
        """
        from scipy.spatial import KDTree

        order = KDTree(points, leafsize=_POINT_LEAF, balanced_tree=False).indices
        leaves = 2 ** max(0, math.ceil(math.log2(len(points) / _POINT_LEAF)))
        slots = leaves * math.ceil(len(points) / leaves)
        order = order[np.arange(slots) * len(points) // slots].reshape(leaves, -1)
        low, high = np.empty((2, leaves, 3))
        for axis in range(3):
            column = points[order, axis]
            low[:, axis], high[:, axis] = column.min(axis=1), column.max(axis=1)
        return TriangleTree(*nested(low, high), points, order.reshape(leaves, -1, 1))

    def distance(self, positions: Floats) -> Floats:
        """Return the distance (m,) from each of (m, 3) positions to the nearest triangle."""
        out = np.empty(len(positions))
        _mesh_distances(self, positions, np.empty(64, dtype=np.int64), out)
        return out


def halved(centres: Floats, most: int) -> Ints:
    """Halve (3, n) places again and again, along the axis on which they spread most.

    Returns the indices in each leaf, `most` or fewer. Some appear twice, to fill the leaves.
    """
    count = centres.shape[1]
    depth = max(0, math.ceil(math.log2(count / most)))
    order = np.arange(2**depth * math.ceil(count / 2**depth)) % count
    for level in range(depth):
        order = order.reshape(2**level, -1)
        axis = np.ptp(centres.take(order, axis=1), axis=2).argmax(axis=0)
        halves = centres[axis[:, None], order].argpartition(order.shape[1] // 2, axis=1)
        order = np.take_along_axis(order, halves, axis=1)
    return order.reshape(2**depth, -1)


def nested(leaf_low: Floats, leaf_high: Floats) -> tuple[Floats, Floats]:
    """Return the low and high corners of every node's box, from those of the leaves."""
    n = len(leaf_low)
    low, high = np.zeros((2, 2 * n, 3))
    low[n:], high[n:] = leaf_low, leaf_high
    while n := n // 2:
        low[n : 2 * n] = low[2 * n : 4 * n].reshape(n, 2, 3).min(axis=1)
        high[n : 2 * n] = high[2 * n : 4 * n].reshape(n, 2, 3).max(axis=1)
    return low, high


@kernel
def _mesh_distances(tree: TriangleTree, positions: Floats, stack: Ints, out: Floats) -> None:
    leaves = len(tree.faces)
    for i in range(len(positions)):
        p = load(positions, i)
        best, waiting, stack[0] = math.inf, 1, 1
        while waiting:
            waiting -= 1
            node = stack[waiting]
            if _to_box(tree, node, p) >= best:
                continue
            if node < leaves:
                near = 2 * node + (_to_box(tree, 2 * node + 1, p) < _to_box(tree, 2 * node, p))
                stack[waiting], stack[waiting + 1] = near ^ 1, near
                waiting += 2
                continue
            for k in range(tree.faces.shape[1]):
                a = load(tree.vertices, tree.faces[node - leaves, k, 0]) - p
                if tree.faces.shape[2] == 1:
                    best = min(best, dot(a, a))
                    continue
                b = load(tree.vertices, tree.faces[node - leaves, k, 1]) - p
                c = load(tree.vertices, tree.faces[node - leaves, k, 2]) - p
                best = min(best, _to_triangle(a, b, c))
        out[i] = math.sqrt(best)


@inline
def _to_box(tree: TriangleTree, node: int, p: Vec) -> float:
    """Return the squared distance from `p` to a node's box."""
    under, over = load(tree.low, node) - p, p - load(tree.high, node)
    outside = vec(
        max(under[0], over[0], 0.0), max(under[1], over[1], 0.0), max(under[2], over[2], 0.0)
    )
    return dot(outside, outside)


@inner
def _to_triangle(a: Vec, b: Vec, c: Vec) -> float:
    """Return the squared distance from the origin to a triangle."""
    ab, bc, ca = b - a, c - b, a - c
    normal = cross(ab, bc)
    size = dot(normal, normal)
    # Where the corners are in line to within rounding, the normal is noise and the edges serve.
    if (
        size > 1e-16 * dot(ab, ab) * dot(bc, bc)
        and dot(cross(a, ab), normal) > 0.0
        and dot(cross(b, bc), normal) > 0.0
        and dot(cross(c, ca), normal) > 0.0
    ):
        height = dot(a, normal)
        return height * height / size
    return min(_to_segment(a, ab), _to_segment(b, bc), _to_segment(c, ca))


@inline
def _to_segment(start: Vec, span: Vec) -> float:
    """Return the squared distance from the origin to a segment."""
    share = -dot(start, span) / max(dot(span, span), 1e-300)
    nearest = start + min(max(share, 0.0), 1.0) * span
    return dot(nearest, nearest)
