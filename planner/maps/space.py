"""The free space: a box, the points in and near it, and three ways to measure distance to them.

Kernels work in a local frame whose origin is the low corner of the box that the vehicle's centre
may use, that is, of the bounds shrunk by the clearance.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.counting_sort import group
from ...core.kernels.jit import inline, inner, kernel
from ...core.kernels.vectors import Vec, dot, load, vec
from ...core.progress import progress
from .field import Field, interpolate, lattice_shape
from .field_builder import build_field

COARSE = 4  # fine steps in a coarse step
NEAR = 2.0  # fine steps beyond the clearance that the fine field measures


class Space(NamedTuple):
    """`points` are sorted by coarse cell, and `starts` gives each cell's first one."""

    fine: Field
    coarse: Field
    points: Floats
    starts: Ints
    size: tuple[float, float, float]
    clearance: float


def build_space(
    points: Floats, origin: Floats, size: Floats, clearance: float, step: float
) -> Space:
    """Prepare the box of `size` at `origin` for keeping `clearance` from `points`."""
    near = clearance + NEAR * step
    cell = COARSE * step
    far = near + 3 * cell
    keep = np.ones(len(points), bool)
    for axis in range(3):
        column = points[:, axis]
        keep &= (column > origin[axis] - far) & (column < origin[axis] + size[axis] + far)
    local = (points if keep.all() else points[keep]) - origin
    shape = lattice_shape(size, cell)
    cells = np.empty(len(local), np.int32)
    _find_cells(local, shape, cell, cells)
    order, starts = group(cells, math.prod(shape))
    local = local.take(order, axis=0)
    with progress("preparing the map", len(local)) as done, ThreadPoolExecutor(1) as helper:
        pending = helper.submit(build_field, local, size, cell, far)
        fine, coarse = build_field(local, size, step, near, done), pending.result()
    sx, sy, sz = size.tolist()
    return Space(fine, coarse, local, starts, (sx, sy, sz), clearance)


def points_within(space: Space, low: Floats, high: Floats) -> Floats:
    """Return the points that lie in a box."""
    # They are sorted by x first, which spares looking at most of them.
    nx, ny, nz = space.coarse.shape
    first, last = np.clip(np.array([low[0], high[0]]) // space.coarse.step, 0, nx - 1)
    points = space.points[slice(*space.starts[[int(first) * ny * nz, int(last + 1) * ny * nz]])]
    return points[((points >= low) & (points <= high)).all(axis=1)]


@inline
def _cell(x: float, step: float, count: int) -> int:
    return int(min(max(0.0, x / step), count - 1.0))


@kernel
def _find_cells(points: Floats, shape: tuple[int, int, int], step: float, cells: Ints) -> None:
    nx, ny, nz = shape
    for n in range(len(points)):
        i, j = _cell(points[n, 0], step, nx), _cell(points[n, 1], step, ny)
        cells[n] = (i * ny + j) * nz + _cell(points[n, 2], step, nz)


@inline
def _outwards(x: float, own: int, turn: int, step: float) -> tuple[int, float]:
    """Return cell `own` + 0, 1, -1, 2, -2 and so on by `turn`, and its distance from `x`."""
    if turn & 1:
        cell = own + (turn + 1) // 2
        return cell, cell * step - x
    cell = own - turn // 2
    return cell, x - (cell + 1) * step if turn else 0.0


@inner
def nearest(space: Space, p: Vec, reach: float) -> tuple[float, Vec]:
    """Return the exact squared distance to the nearest point, at most `reach`², and that point."""
    nx, ny, nz = space.coarse.shape
    step = space.coarse.step
    best, found = reach * reach, p
    ci, cj = _cell(p[0], step, nx), _cell(p[1], step, ny)
    turns = 2 * int(min(reach / step, nx + ny)) + 3
    # The nearest columns come first, so that most of the others need no look.
    for across in range(turns):
        i, gap_x = _outwards(p[0], ci, across, step)
        for along in range(turns if 0 <= i < nx and gap_x * gap_x < best else 0):
            j, gap_y = _outwards(p[1], cj, along, step)
            left = best - gap_x * gap_x - gap_y * gap_y
            if left <= 0.0 or not 0 <= j < ny:
                continue
            row, rise = (i * ny + j) * nz, math.sqrt(left)
            k0, k1 = _cell(p[2] - rise, step, nz), _cell(p[2] + rise, step, nz)
            for n in range(space.starts[row + k0], space.starts[row + k1 + 1]):
                point = load(space.points, np.uint64(n))  # pyright: ignore[reportArgumentType]
                squared = dot(point - p, point - p)
                if squared < best:
                    best, found = squared, point
    return best, found


@inline
def distance_bound(space: Space, p: Vec) -> float:
    """Return a lower bound on the squared distance to the points, from the fields alone."""
    value, bow, _ = interpolate(space.coarse, p)
    bound = value - bow
    near = space.clearance + NEAR * space.fine.step
    if bound < near * near:
        value, bow, _ = interpolate(space.fine, p)
        bound = max(bound, value - bow)
    return bound


@inline
def wall_gaps(space: Space, p: Vec) -> Vec:
    """Return how far inside the box `p` is along each axis; negative outside."""
    sx, sy, sz = space.size
    return vec(min(p[0], sx - p[0]), min(p[1], sy - p[1]), min(p[2], sz - p[2]))


@inner
def room_at(space: Space, p: Vec, most: float) -> float:
    """Return a lower bound on how far `p` is beyond the clearance, from points and walls.

    The result is at most `most`, and exact when it is small.
    """
    squared = distance_bound(space, p)
    reach = space.clearance + 0.5 * space.fine.step
    if squared < reach * reach:
        squared = nearest(space, p, reach)[0]
    gaps = wall_gaps(space, p)
    return min(math.sqrt(squared) - space.clearance, gaps[0], gaps[1], gaps[2], most)


@kernel
def measure_room(space: Space, points: Floats, room: Floats) -> float:
    """Fill `room` with `room_at` of each point, and return the least."""
    least = math.inf
    for n in range(len(points)):
        room[n] = room_at(space, load(points, n), math.inf)
        least = min(least, room[n])
    return least
