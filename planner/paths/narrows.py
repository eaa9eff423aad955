"""The complete, slow path finder, for when the roadmap has no route.

If optimistic nodes do not connect two points, nothing does. Otherwise a lattice five times finer
is searched, on which a way with a fifth of a step to spare always shows as a face-connected path.
"""

import bisect
import functools
import itertools
from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats, Ints
from ..maps.pages import PAGE, Space
from .lattice_walk import walk
from .region_search import anchors_between
from .regions import free_in_page, narrow_lattice, optimistic_lattice
from .waypoints import sight_lines


def narrow_route(
    space: Space, start: Floats, goal: Floats, wide_route: Callable[[Floats, Floats], Floats | None]
) -> Floats | None:
    """Return a polyline from `start` to `goal`, or None if there is no way."""
    optimistic, lattice = optimistic_lattice(space), narrow_lattice(space)
    if (
        anchors_between(
            space, optimistic, *(nodes_around(p / space.step, 1) for p in (start, goal))
        )
        is None
    ):
        return None
    nodes = anchors_between(
        space, lattice, *(nodes_in_sight(space, p, lattice.step, 2) for p in (start, goal))
    )
    if nodes is None:
        return None
    # The narrow lattice knows nothing of room, so the roadmap leads as far as it can from each end.
    places, wide = (
        lattice.step * nodes,
        functools.cache(lambda n, end: wide_route(places[n], (start, goal)[end])),
    )
    first = max(bisect.bisect(range(len(nodes)), False, key=lambda n: wide(n, 0) is None) - 1, 0)
    last = min(
        bisect.bisect(range(len(nodes)), False, first, key=lambda n: wide(n, 1) is not None),
        len(nodes) - 1,
    )
    head, tail = wide(first, 0), wide(last, 1)
    parts = [start[None] if head is None else head[:0:-1], places[first]]
    clear = sight_lines(space, places[:-1], places[1:], 1e-4)
    for n in range(first, last):
        parts.append(
            places[n + 1] if clear[n] else lattice.step * _walked(space, nodes[n : n + 2])[1:]
        )
    return np.vstack([*parts, goal[None] if tail is None else tail[1:]])


def _walked(space: Space, ends: Ints) -> Ints:
    """Return the corners of a walk between two nodes of one region, or of two that meet."""
    pages = np.unique(ends // PAGE, axis=0)
    free = [free_in_page(space, narrow_lattice(space), page) for page in pages]
    corners = walk(
        np.concatenate(free, int(np.argmax(pages[-1] - pages[0]))), *(ends - PAGE * pages[0])
    )
    assert corners is not None, "the search only steps between regions that meet"
    return corners + PAGE * pages[0]


def nodes_in_sight(space: Space, point: Floats, step: float, reach: int) -> Ints:
    """Return the nodes of a lattice, within `reach` steps of a point, that it sees."""
    nodes = nodes_around(point / step, reach)
    return nodes[sight_lines(space, np.tile(point, (len(nodes), 1)), step * nodes, 0.0)]


def nodes_around(place: Floats, reach: int) -> Ints:
    """Return the nodes within `reach` of a place on each axis, nearest first."""
    offsets = np.array(list(itertools.product(range(1 - reach, reach + 1), repeat=3)))
    nodes = np.floor(place).astype(int) + offsets
    return nodes[np.argsort(np.linalg.norm(nodes - place, axis=1), kind="stable")]
