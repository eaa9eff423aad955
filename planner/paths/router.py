"""Stage 1's path search: A* on the roadmap."""

import math
import threading
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import hot_kernel, inline, inner
from ...core.kernels.records import release, word_at
from ...core.kernels.vectors import Vec, load, norm, put, vec
from ..maps.cells import MOST_NODES, SPARE, free_nodes, hub_at, node_of, place_of
from ..maps.pages import SIDE
from ..maps.space import Space, room_at
from ..proofs.clearance import in_sight
from .lattice_walk import walk
from .open_set import (
    KEY,
    PARENT,
    OpenSet,
    begin,
    cost_of,
    improves,
    is_full,
    new_open_set,
    reach,
    slot_of,
    take_best,
)
from .roadmap import follow, links_at, links_of

_DETOUR = 1.1  # links follow 26 directions, so the rest of the way is longer than a line
_DOORS = 8
_REACH = 3  # lattice steps within which a point looks for a node to join
_SLOTS = 1 << 16  # of the open set with which a search begins
_ANYWHERE = np.array([[0] * 3, [MOST_NODES] * 3])
_NO_WAY, _FULL = -1, -2
_threads = threading.local()


class _Sheet(NamedTuple):
    """One thread's working arrays. `doors` are the hubs of the cells that each end can enter."""

    open_set: OpenSet
    doors: Ints
    nodes: Floats
    path: Floats
    walks: Ints


def _sheet(slots: int) -> _Sheet:
    """Return working arrays, which each thread keeps unless they are large."""
    if (sheet := getattr(_threads, "sheet", None)) is None or slots > _SLOTS:
        doors, nodes = np.empty((2, _DOORS + 1), np.int64), np.empty((2, _DOORS, 3))
        sheet = _Sheet(
            new_open_set(slots), doors, nodes, np.empty((slots, 3)), np.empty(slots, np.int64)
        )
        if slots == _SLOTS:
            _threads.sheet = sheet
    return sheet


class Router:
    """Finds collision-free polylines on the roadmap of a space, for any number of threads."""

    def __init__(self, space: Space) -> None:
        self.space = space

    def route(
        self, start: Floats, goal: Floats, box: Ints = _ANYWHERE, most: float = math.inf
    ) -> Floats | None:
        """Return a polyline from `start` to `goal`, or None if the roadmap holds none.

        The search keeps to the nodes of `box`, and gives up once it has seen about `most` hubs.
        """
        slots, ends = _SLOTS, np.array([start, goal])
        while (found := _find_route(self.space, sheet := _sheet(slots), ends, box))[0] == _FULL:
            if (slots := 4 * slots) > 2 * most:
                return None
        count, walks = found
        if count == _NO_WAY:
            return None
        path, parts, done = sheet.path[:count], [], 0
        if not walks:
            return path.copy()
        for n in sheet.walks[:walks].tolist():
            parts += [path[done:n], self._walk_between(path[n], path[n + 1])[:-1]]
            done = n + 1
        return np.concatenate([*parts, path[done:]])

    def straight(self, start: Floats, goal: Floats) -> Floats | None:
        """Return the two points as a polyline if they see each other."""
        return self.route(start, goal, np.zeros((2, 3), np.int64))

    def entrances(self, point: Floats) -> Floats:
        """Return a node of each cell that a point can enter in a straight line."""
        sheet = _sheet(_SLOTS)
        _find_route(self.space, sheet, np.array([point, point]), _ANYWHERE)
        return sheet.nodes[0, : sheet.doors[0, _DOORS]].copy()

    def _walk_between(self, a: Floats, b: Floats) -> Floats:
        """Walk on the lattice between two nodes of one cell, or of two that touch."""
        ends = np.rint(np.array([a, b]) / self.space.step).astype(int)
        low, high = ends.min(axis=0) & -SIDE, (ends.max(axis=0) & -SIDE) + SIDE
        corners = walk(free_nodes(self.space, low, high - low), *(ends - low))
        assert corners is not None, "linked cells touch"
        return self.space.step * (corners + low)


@inline
def _door_of(doors: Ints, cell: int) -> int:
    for n in range(doors[_DOORS]):
        if doors[n] == cell:
            return n
    return -1


@inner
def _find_doors(space: Space, p: Vec, doors: Ints, nodes: Floats) -> None:
    """List the nearby cells with a node in sight of `p`. The last of `doors` counts them."""
    step = space.step
    room = room_at(space, p, 1.0)
    margin = max(min(SPARE, 0.5 * room), 0.0)
    i0, j0, k0 = int(p[0] / step + 0.5), int(p[1] / step + 0.5), int(p[2] / step + 0.5)
    doors[_DOORS] = 0
    for ring in range(_REACH + 1):
        if ring == 1 and doors[_DOORS] and room > 2.0 * step:
            break  # in open space, all nodes nearby are connected
        for i in range(i0 - ring, i0 + ring + 1):
            for j in range(j0 - ring, j0 + ring + 1):
                inside = max(abs(i - i0), abs(j - j0)) < ring
                for k in range(k0 - ring, k0 + ring + 1, 2 * ring if inside else 1):
                    cell, count = hub_at(space, i, j, k), doors[_DOORS]
                    if cell < 0 or count == _DOORS or _door_of(doors, cell) >= 0:
                        continue
                    node = step * vec(i, j, k)
                    if in_sight(space, p, node, _inner_margin(space, node, margin)):
                        doors[count], doors[_DOORS] = cell, count + 1
                        put(nodes, count, node)


@inner
def _inner_margin(space: Space, p: Vec, margin: float) -> float:
    """Lower `margin` to what `p` has: nodes lie on the box's faces too."""
    return max(min(margin, room_at(space, p, margin)), 0.0)


@inner
def _search(space: Space, sheet: _Sheet, start: Vec, goal: Vec, box: Ints) -> int:
    """Run A* from the start's cells, and return the slot of the first of the goal's."""
    open_set, step = sheet.open_set, space.step
    begin(open_set)
    for n in range(sheet.doors[0, _DOORS] if sheet.doors[1, _DOORS] else 0):
        hub = sheet.doors[0, n]
        here = place_of(hub, step)
        reach(
            open_set,
            slot_of(open_set, hub)[0],
            hub,
            -1,
            norm(here - start),
            _DETOUR * norm(here - goal),
        )
    while not is_full(open_set):
        slot = take_best(open_set)
        if slot < 0:
            return _NO_WAY
        hub = open_set.nodes[slot, KEY]
        if _door_of(sheet.doors[1], hub) >= 0:
            return slot
        i, j, k = node_of(hub)
        if not (
            box[0, 0] <= i < box[1, 0] and box[0, 1] <= j < box[1, 1] and box[0, 2] <= k < box[1, 2]
        ):
            continue
        (links, own), so_far = links_at(space, hub), cost_of(open_set, slot)
        first, count = links_of(links, hub)
        for n in range(count):
            other, cost = follow(hub, word_at(links, first + n))
            (found, seen), cost = slot_of(open_set, other), so_far + step * cost
            if improves(open_set, found, seen, cost):
                estimate = _DETOUR * norm(place_of(other, step) - goal)
                reach(open_set, found, other, slot, cost, estimate)
        release(own)
    return _FULL


@hot_kernel
def _find_route(space: Space, sheet: _Sheet, ends: Floats, box: Ints) -> tuple[int, int]:
    """Fill `path`, and `walks` with the steps of it that are not straight. Count both."""
    a, b, nodes = load(ends, 0), load(ends, 1), sheet.open_set.nodes
    for end in range(2):
        _find_doors(space, load(ends, end), sheet.doors[end], sheet.nodes[end])
    path = sheet.path
    if in_sight(space, a, b, _inner_margin(space, a, _inner_margin(space, b, SPARE))):
        put(path, 0, a)
        put(path, 1, b)
        return 2, 0
    last = _search(space, sheet, a, b, box)
    if last < 0:
        return last, 0
    count, slot = 5, last
    while nodes[slot, PARENT] >= 0:
        count, slot = count + 1, nodes[slot, PARENT]
    put(path, 0, a)
    put(path, 1, load(sheet.nodes[0], _door_of(sheet.doors[0], nodes[slot, KEY])))
    put(path, count - 2, load(sheet.nodes[1], _door_of(sheet.doors[1], nodes[last, KEY])))
    put(path, count - 1, b)
    for n in range(count - 3, 1, -1):
        put(path, n, place_of(nodes[last, KEY], space.step))
        last = nodes[last, PARENT]
    walks = 0
    for n in range(1, count - 2):
        here, there = load(path, n), load(path, n + 1)
        margin = _inner_margin(space, here, _inner_margin(space, there, SPARE))
        if not in_sight(space, here, there, margin):
            sheet.walks[walks] = n
            walks += 1
    return count, walks
