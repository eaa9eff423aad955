"""The surface that a cloud's points stand for, as rays meet it.

Balls large enough to close a wall would also narrow its doors. So a ray that passes near a point
stops only if it goes through a triangle of that point and two of its neighbours. Such triangles lie
in a flat wall and end at its rim. A small bead on each point shows those that span no triangle.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import inline
from ...core.kernels.vectors import Vec, cross, dot, load

NEIGHBOURS = 32
SPOKES = 3 * NEIGHBOURS
BEAD = 0.015  # m, in radius
_FINEST = 0.03  # m; of the points in a cube of this side, one is kept
_LINK = 3.1  # spacings to the farthest neighbour
_COVER = 0.7  # of the way to the farthest neighbour, up to which a point stops rays
_CHUNK = 100_000
_STEPS, _NONE = 2.0**30, -(2**40)


class Skin(NamedTuple):
    """Points, joined to their neighbours.

    Attributes:
        points: (n, 3).
        neighbours: (n, NEIGHBOURS) int32, nearest first, and filled up with the point itself.
        radii: (n,) within which a ray must pass for the point to stop it, m.
    """

    points: Floats
    neighbours: Ints
    radii: Floats


def skin_of(cloud: Floats) -> Skin:
    """Join (n, 3) points, each as far as the spacing of those around it calls for."""
    from scipy.spatial import KDTree

    cubes = np.floor((cloud - cloud.min(axis=0)) / _FINEST + 0.37)
    order = np.lexsort(cubes.T)
    points = cloud[order[np.diff(cubes[order], axis=0, prepend=-1).any(axis=1)]]
    points = points[KDTree(points, balanced_tree=False).indices]  # neighbours lie close in memory
    tree, count = KDTree(points, balanced_tree=False), len(points)
    # The spacing is the way to the fourth nearest: on a grid, and about so in a random sample.
    steps = np.nan_to_num(tree.query(points, [5])[0][:, 0], posinf=0.0)  # type: ignore
    neighbours, radii = np.empty((count, NEIGHBOURS), np.int32), np.empty(count)
    for first in range(0, count, _CHUNK):
        own = np.arange(first, min(first + _CHUNK, count))[:, None]
        distances, near = tree.query(points[own[:, 0]], range(2, NEIGHBOURS + 2))  # type: ignore
        near = np.where(np.isfinite(distances), near, own)
        linked = distances <= _LINK * np.median(steps[near], axis=1, keepdims=True)
        neighbours[own[:, 0]] = np.where(linked, near, own)
        radii[own[:, 0]] = np.maximum(_COVER * np.where(linked, distances, 0).max(axis=1), BEAD)
    return Skin(points, neighbours, radii)  # type: ignore


@inline
def load_spokes(points: Floats, neighbours: Ints, index: int, spokes: Floats, at: int) -> None:
    """Write the offsets to a point's neighbours from `spokes[at]` on: all x, all y, then all z."""
    point = load(points, index)
    for n in range(NEIGHBOURS):
        spoke = load(points, np.uint32(neighbours[index, n])) - point  # type: ignore
        for axis in range(3):
            spokes[np.uint64(at + axis * NEIGHBOURS + n)] = spoke[axis]


@inline
def range_at_point(point: Vec, spokes: Floats, at: int, way: Vec) -> float:
    """Return where a unit ray from zero meets a point's triangles or bead, or else infinity."""
    along = dot(point, way)
    out = along * way - point  # from the point to the ray, across it
    miss, side = dot(out, out), cross(way, out)
    if miss < 1e-12:  # `out` is mostly rounding
        return along
    # Seen along the ray, take the neighbour on each side that reaches farthest around it.
    # A key is a measure of that angle with the index in its low bits, so that the loop vectorises.
    left = right = _NONE
    tiny = 1e-9 * miss + 1e-300
    for n in range(NEIGHBOURS):
        aside, beyond = _spoke(spokes, at + n, side), _spoke(spokes, at + n, out) - miss
        key = np.int32(_STEPS * beyond / (abs(beyond) + abs(aside) + tiny)) * NEIGHBOURS + n
        left = max(left, key if aside >= 0.0 else _NONE)
        right = max(right, _NONE if aside >= 0.0 else key)
    if left // NEIGHBOURS + right // NEIGHBOURS >= -1:
        a, b = at + int(left % NEIGHBOURS), at + int(right % NEIGHBOURS)
        a_side, b_side = abs(_spoke(spokes, a, side)) + tiny, abs(_spoke(spokes, b, side)) + tiny
        ahead = b_side * _spoke(spokes, a, out) + a_side * _spoke(spokes, b, out)
        deeper = b_side * _spoke(spokes, a, way) + a_side * _spoke(spokes, b, way)
        if ahead >= 0.999999 * miss * (a_side + b_side):  # the keys cannot tell for points in line
            return along + miss * deeper / ahead
    return along if miss <= BEAD * BEAD else math.inf


@inline
def _spoke(spokes: Floats, n: int, onto: Vec) -> float:
    k, step = np.uint64(n), np.uint64(NEIGHBOURS)  # unsigned, so that loops vectorise
    x, y, z = spokes[k], spokes[k + step], spokes[k + step + step]
    return x * onto[0] + y * onto[1] + z * onto[2]
