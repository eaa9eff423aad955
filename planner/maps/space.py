"""Questions to the map: the distance to its points, the nearest one, and the room left."""

import itertools
import math

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.jit import inline, inner, kernel
from ...core.kernels.vectors import Vec, dot, load, put, vec
from .field import interpolate
from .pages import PAGE, Space, far, in_steps, near, page_at, page_corner, point_of, strip, window


@inner
def nearest(space: Space, p: Vec, reach: float) -> tuple[float, Vec]:
    """Return the exact squared distance to the nearest point, and that point.

    The distance is at most `reach`, and at most as far as a page sees.
    """
    q, reach = in_steps(space, p), min(reach, far(space))
    i, j, k = int(q[0]), int(q[1]), int(q[2])
    page, best, found = page_at(space, i, j, k), reach * reach, p
    within = min(reach, near(space))  # a small look often spares the large one
    while page:
        wide = vec(within, within, within)
        view = window(space, page, page_corner(space, i, j, k), p - wide, p + wide, 2)
        for n in range(view.strips):
            run, first, last = strip(view, n)
            for m in range(first, last):
                point = point_of(run, m)
                squared = dot(point - p, point - p)
                # Ties go by position, as the order of the points depends on when they were added.
                if squared <= best and (
                    squared < best
                    or (point[0], point[1], point[2]) < (found[0], found[1], found[2])
                ):
                    best, found = squared, point
        if within >= reach or best < within * within:
            break
        # The large look need only reach as far as the best that the small one came across.
        within = reach = min(reach, math.sqrt(best) + 1e-9)
    return best, found


@inline
def distance_bound(space: Space, p: Vec) -> float:
    """Return a lower bound on the squared distance to the points, from the fields alone."""
    value, bow, _ = interpolate(space, p, True)
    bound = value - bow
    if bound < near(space) ** 2:
        value, bow, _ = interpolate(space, p, False)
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
    reach = space.clearance + 0.5 * space.step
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


def points_within(space: Space, low: Floats, high: Floats) -> Floats:
    """Return the points that lie in a box, in no fixed order."""
    box, side = np.array([low, high], float), PAGE * space.step
    first, last = np.clip(np.floor(box / side), 0, np.array(space.shape) - 1).astype(int)
    found = [np.empty((0, 3))]
    for page in itertools.product(*map(range, first, last + 1)):
        # Pages overlap, so each gives only the part of the box that lies in it.
        part, at = box.copy(), np.array(page)
        part[0, at > first] = side * at[at > first]
        part[1, at < last] = np.nextafter(side * (at + 1), -math.inf)[at < last]
        if not space.table[np.ravel_multi_index(page, space.shape)]:
            continue
        node = (PAGE * page[0], PAGE * page[1], PAGE * page[2])
        found.append(np.empty((_copy_points(space, node, part, found[0]), 3)))
        _copy_points(space, node, part, found[-1])
    return np.vstack(found)


@kernel
def _copy_points(space: Space, node: tuple[int, int, int], box: Floats, points: Floats) -> int:
    """Count a page's points in a box, and copy as many as there is room for."""
    page, low, high, count = page_at(space, *node), load(box, 0), load(box, 1), 0
    view = window(space, page, page_corner(space, *node), low, high, 2 if page else 0)
    for n in range(view.strips):
        run, first, last = strip(view, n)
        for m in range(first, last):
            p = point_of(run, m)
            if (
                low[0] <= p[0] <= high[0]
                and low[1] <= p[1] <= high[1]
                and low[2] <= p[2] <= high[2]
            ):
                if count < len(points):
                    put(points, count, p)
                count += 1
    return count
