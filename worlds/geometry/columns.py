"""What an upright line meets, in microseconds: triangles sorted into the squares of a plan view."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import kernel

_OFF_X, _OFF_Y = 1.37e-6, 0.71e-6  # m, so that a line through round coordinates misses the edges
_MOST_SQUARES = 1024  # along a side


class Columns(NamedTuple):
    """Triangles in groups, by the squares that their boxes cover.

    Attributes:
        corners, groups: (t, 3, 3) triangles and the rising number of each one's group.
        grid: the low x and y, a square's side, and the number of squares along x and y.
        starts, rows: square k holds the triangles `rows[starts[k] : starts[k + 1]]`, in order.
    """

    corners: Floats
    groups: Ints
    grid: Floats
    starts: Ints
    rows: Ints

    @staticmethod
    def build(corners: Floats, groups: Ints | None = None) -> "Columns":
        """Index triangles. Upright ones are left out, as no upright line crosses them."""
        kept = plan_areas(corners) != 0
        groups = (np.zeros(len(corners), np.int64) if groups is None else groups)[kept]
        corners = np.ascontiguousarray(corners[kept])
        if not len(corners):
            return Columns(corners, groups, np.array([0.0, 0, 1, 0, 0]), groups, groups)
        low, high = corners[..., :2].min(axis=1), corners[..., :2].max(axis=1)
        origin = low.min(axis=0)
        side = (high.max(axis=0) - origin).max() / min(len(corners) ** 0.5, _MOST_SQUARES)
        while True:
            first, last = (((ends - origin) / side).astype(np.int64) for ends in (low, high))
            spans = last - first + 1
            counts = spans[:, 0] * spans[:, 1]
            if counts.sum() <= 5 * len(corners) + 100_000:
                break
            side *= 1.5
        rows = np.repeat(np.arange(len(corners)), counts)
        i, j = np.divmod(places_in_runs(counts), spans[rows, 1])
        nx, ny = last.max(axis=0) + 1
        squares = (first[rows, 0] + i) * ny + first[rows, 1] + j
        starts = np.append(0, np.cumsum(np.bincount(squares, minlength=nx * ny)))
        grid = np.array([*origin, side, nx, ny], np.float64)
        return Columns(corners, groups, grid, starts, rows[squares.argsort(kind="stable")])

    def probe(self, points: Floats) -> Floats:
        """Return (m, 3): the first group around each point or -1, and the line's two outer heights.

        A group is around a point if a ray straight up leaves it more often than it enters, or, but
        for group 0, crosses it an odd number of times. Where the line meets nothing, its lowest
        height is infinite and its highest is minus that.
        """
        out = np.empty((len(points), 3))
        _probe(*self, np.array(points, np.float64, order="C"), out)
        return out


def plan_areas(corners: Floats) -> Floats:
    """Return the areas of (t, 3, 3) triangles from above; negative for those that face down."""
    u, v = (corners[:, k, :2] - corners[:, 0, :2] for k in (1, 2))
    return (u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]) / 2


def places_in_runs(counts: Ints) -> Ints:
    """Count from 0 within each of some runs of these lengths."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


@kernel
def _probe(
    corners: Floats,
    groups: Ints,
    grid: Floats,
    starts: Ints,
    rows: Ints,
    points: Floats,
    out: Floats,
) -> None:
    for n in range(len(points)):
        x, y = points[n, 0] + _OFF_X, points[n, 1] + _OFF_Y
        i, j = (x - grid[0]) / grid[2], (y - grid[1]) / grid[2]
        around, lowest, highest = -1, math.inf, -math.inf
        if 0 <= i < grid[3] and 0 <= j < grid[4]:
            square, leaving = int(i) * int(grid[4]) + int(j), 0
            end = starts[square + 1]
            for k in range(starts[square], end):
                t = rows[k]
                ax, ay = corners[t, 0, 0] - x, corners[t, 0, 1] - y
                bx, by = corners[t, 1, 0] - x, corners[t, 1, 1] - y
                cx, cy = corners[t, 2, 0] - x, corners[t, 2, 1] - y
                a, b, c = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
                if a * b > 0 and b * c > 0:
                    z = a * corners[t, 0, 2] + b * corners[t, 1, 2] + c * corners[t, 2, 2]
                    z /= a + b + c
                    lowest, highest = min(lowest, z), max(highest, z)
                    if z > points[n, 2]:
                        leaving += 1 if a > 0 else -1
                if k + 1 == end or groups[rows[k + 1]] != groups[t]:
                    if around < 0 and (leaving > 0 or (groups[t] > 0 and leaving & 1 == 1)):
                        around = groups[t]
                    leaving = 0
        out[n, 0], out[n, 1], out[n, 2] = around, lowest, highest
