"""Stage 1's path search: A* on the roadmap."""

import threading
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.heap import Heap, lift, new_heap, pop
from ...core.kernels.jit import hot_kernel, inline, inner
from ...core.kernels.vectors import Vec, load, norm, put, vec
from ..maps.cells import SIDE, cell_at, unpack
from ..maps.space import Space, room_at
from ..proofs.clearance import in_sight
from .lattice_walk import walk
from .roadmap import SPARE, Roadmap

_DETOUR = 1.1  # links follow 26 directions, so the rest of the way is longer than a line
_DOORS = 8
_REACH = 3  # lattice steps within which a point looks for a node to join


class _Sheet(NamedTuple):
    """One thread's working arrays. A cell's entries count if its `visit` is the current one."""

    heap: Heap
    so_far: Floats
    parent: Ints
    visit: Ints
    doors: Ints
    nodes: Floats
    path: Floats
    walks: Ints


class Router:
    """Finds collision-free polylines on one roadmap, for any number of threads."""

    def __init__(self, space: Space, roadmap: Roadmap) -> None:
        self.space, self.roadmap = space, roadmap
        self._threads = threading.local()
        walk(np.ones((1, 1, 1), bool), np.zeros(3, int), np.zeros(3, int))  # not mid-query

    def _sheet(self) -> _Sheet:
        if not hasattr(self._threads, "sheet"):
            count = len(self.roadmap.hubs)
            self._threads.sheet = _Sheet(
                new_heap(count),
                np.empty(count),
                np.empty(count, np.int32),
                np.zeros(count + 1, np.int64),
                np.empty((2, _DOORS + 1), np.int32),
                np.empty((2, _DOORS, 3)),
                np.empty((count + 4, 3)),
                np.empty(count + 4, np.int32),
            )
        return self._threads.sheet

    def route(self, start: Floats, goal: Floats) -> Floats | None:
        """Return a polyline from `start` to `goal`, or None if the roadmap holds none."""
        sheet = self._sheet()
        count, walks = _find_route(self.space, self.roadmap, sheet, start, goal)
        if not count:
            return None
        path, parts, done = sheet.path[:count], [], 0
        if not walks:
            return path.copy()
        for n in sheet.walks[:walks].tolist():
            parts += [path[done:n], self._walk_between(path[n], path[n + 1])[:-1]]
            done = n + 1
        return np.concatenate([*parts, path[done:]])

    def entrances(self, point: Floats) -> tuple[Ints, Floats]:
        """Return the cells that a point can enter in a straight line, and a node of each."""
        sheet = self._sheet()
        _find_route(self.space, self.roadmap, sheet, point, point)
        count = sheet.doors[0, _DOORS]
        return sheet.doors[0, :count].copy(), sheet.nodes[0, :count].copy()

    def _walk_between(self, a: Floats, b: Floats) -> Floats:
        """Walk on the lattice between two nodes of one cell, or of two that touch."""
        cells, step = self.roadmap.cells, self.space.fine.step
        ends = np.rint(np.array([a, b]) / step).astype(int)
        blocks = ends // SIDE
        low = blocks.min(axis=0)
        free = np.zeros(SIDE * (blocks.max(axis=0) - low + 1), bool)
        for (i, j, k), block in zip(SIDE * (blocks - low), blocks, strict=True):
            flat = np.ravel_multi_index(block, cells.blocks)
            masks = cells.masks[cells.firsts[flat] : cells.firsts[flat + 1]]
            free[i : i + SIDE, j : j + SIDE, k : k + SIDE] = unpack(np.bitwise_or.reduce(masks))
        corners = walk(free, *(ends - SIDE * low))
        assert corners is not None, "linked cells touch"
        return step * (corners + SIDE * low)


@inline
def _door_of(doors: Ints, cell: int) -> int:
    for n in range(doors[_DOORS]):
        if doors[n] == cell:
            return n
    return -1


@inner
def _find_doors(space: Space, roadmap: Roadmap, p: Vec, doors: Ints, nodes: Floats) -> None:
    """List the nearby cells with a node in sight of `p`. The last of `doors` counts them."""
    step = space.fine.step
    room = room_at(space, p, 1.0)
    margin = max(min(SPARE, 0.5 * room), 0.0)
    i0, j0, k0 = int(p[0] / step + 0.5), int(p[1] / step + 0.5), int(p[2] / step + 0.5)
    doors[_DOORS] = 0
    for reach in range(_REACH + 1):
        if reach == 1 and doors[_DOORS] and room > 2.0 * step:
            break  # in open space, all nodes nearby are connected
        for i in range(i0 - reach, i0 + reach + 1):
            for j in range(j0 - reach, j0 + reach + 1):
                inside = max(abs(i - i0), abs(j - j0)) < reach
                for k in range(k0 - reach, k0 + reach + 1, 2 * reach if inside else 1):
                    cell, count = cell_at(roadmap.cells, i, j, k), doors[_DOORS]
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
def _search(roadmap: Roadmap, sheet: _Sheet, start: Vec, goal: Vec) -> int:
    """Run A* from the start's cells, and return the first of the goal's that it reaches."""
    heap, hubs = sheet.heap, roadmap.hubs
    sheet.visit[-1] += 1
    visit, size = sheet.visit[-1], 0
    for n in range(sheet.doors[0, _DOORS]):
        cell, connected = sheet.doors[0, n], False
        for m in range(sheet.doors[1, _DOORS]):
            connected |= roadmap.labels[sheet.doors[1, m]] == roadmap.labels[cell]
        if connected:
            cost = norm(load(hubs, cell) - start)
            sheet.visit[cell], sheet.so_far[cell], sheet.parent[cell] = visit, cost, -1
            lift(heap, size, cost + _DETOUR * norm(load(hubs, cell) - goal), cell)
            size += 1
    while size:
        cell = pop(heap, size)
        size -= 1
        if _door_of(sheet.doors[1], cell) >= 0:
            return cell
        so_far = sheet.so_far[cell]
        for link in range(roadmap.starts[cell], roadmap.starts[cell + 1]):
            other: Any = np.uint64(roadmap.targets[np.uint64(link)])
            cost = so_far + abs(roadmap.lengths[np.uint64(link)])
            if sheet.visit[other] != visit:
                place = size
                size += 1
            elif cost < sheet.so_far[other] and heap.places[other] >= 0:
                place = heap.places[other]
            else:
                continue
            sheet.visit[other], sheet.so_far[other], sheet.parent[other] = visit, cost, cell
            hub = vec(hubs[other, 0], hubs[other, 1], hubs[other, 2])
            lift(heap, place, cost + _DETOUR * norm(hub - goal), roadmap.targets[np.uint64(link)])
    return -1


@hot_kernel
def _find_route(
    space: Space, roadmap: Roadmap, sheet: _Sheet, start: Floats, goal: Floats
) -> tuple[int, int]:
    """Fill `path`, and `walks` with the steps of it that are not straight. Count both."""
    a, b = vec(start[0], start[1], start[2]), vec(goal[0], goal[1], goal[2])
    _find_doors(space, roadmap, a, sheet.doors[0], sheet.nodes[0])
    _find_doors(space, roadmap, b, sheet.doors[1], sheet.nodes[1])
    path = sheet.path
    if in_sight(space, a, b, _inner_margin(space, a, _inner_margin(space, b, SPARE))):
        put(path, 0, a)
        put(path, 1, b)
        return 2, 0
    last = _search(roadmap, sheet, a, b)
    if last < 0:
        return 0, 0
    count, cell = 5, last
    while sheet.parent[cell] >= 0:
        count, cell = count + 1, sheet.parent[cell]
    put(path, 0, a)
    put(path, 1, load(sheet.nodes[0], _door_of(sheet.doors[0], cell)))
    put(path, count - 2, load(sheet.nodes[1], _door_of(sheet.doors[1], last)))
    put(path, count - 1, b)
    for n in range(count - 3, 1, -1):
        put(path, n, load(roadmap.hubs, last))
        last = sheet.parent[last]
    walks = 0
    for n in range(1, count - 2):
        here, there = load(path, n), load(path, n + 1)
        margin = _inner_margin(space, here, _inner_margin(space, there, SPARE))
        if not in_sight(space, here, there, margin):
            sheet.walks[walks] = n
            walks += 1
    return count, walks
