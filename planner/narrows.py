"""Ways too narrow for the lattice: found where they can exist, on a lattice five times finer.

Every place is within 0.87 steps of a node. So a way with a fifth of a step (2 cm) more than the
clearance stays in the voxels of "hopeful" nodes, those with at least clearance - 0.67 steps. If
these do not connect two points, nothing does. Otherwise the way passes a throat: a cluster of
hopeful nodes that lies far from the free ones, or between two regions of them. Each throat is
searched at a fifth of the step, where such a way always shows as a face-connected path.
"""

import itertools
import math
import threading
from collections import deque
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .cells import SIDE, cell_at, find_cells, label_components, unpack
from .collision import in_sight
from .field import build_field
from .roadmap import SPARE, link_cells
from .routing import Router
from .walking import walk

_FINER = 5
_LINING = 3  # steps from the free nodes within which hopeful ones merely line an obstacle
_MARGIN = _LINING + 2  # steps searched around a throat
_MOST_NODES = 60_000_000  # of the finer lattice, for one throat
_START, _GOAL = -1, -2


class _Port(NamedTuple):
    """A place where a throat's finer lattice meets a region: a roadmap label, or an end."""

    region: int
    node: Ints
    point: Floats


class _Throat(NamedTuple):
    """The finer lattice in a box, labelled by connected part. `low` is its corner, in its steps."""

    low: Ints
    parts: Ints
    ports: list[_Port]


class Narrows:
    """The complete, slow path finder behind a `Router`. Its work is kept for later queries."""

    def __init__(self, router: Router) -> None:
        self._router, self._space = router, router.space
        self._step = self._space.fine.step
        self._level = self._space.fine.level_below(
            self._space.clearance + (1 / _FINER - math.sqrt(3) / 2) * self._step
        )
        self._cells = find_cells(self._space.fine, self._level, self._space.fine.shape)
        pairs, _ = link_cells(self._space, self._cells, np.empty((0, 4)))
        self._labels = label_components(len(self._cells.masks), pairs)
        self._opened: dict[tuple[int, ...], _Throat] = {}
        self._lock = threading.Lock()

    def route(self, start: Floats, goal: Floats) -> Floats | None:
        """Return a polyline from `start` to `goal`, or None if there is no way."""
        if not self._hopeful_labels(start) & self._hopeful_labels(goal):
            return None
        with self._lock:
            return self._search({_START: start, _GOAL: goal})

    def _hopeful_labels(self, point: Floats) -> set[int]:
        nodes = _around(point / self._step, 1).tolist()
        cells = (cell_at(self._cells, *node) for node in nodes)
        return {int(self._labels[cell]) for cell in cells if cell >= 0}

    @cached_property
    def _regions(self) -> Ints:
        """Each node's roadmap label plus one, or zero where it is not free."""
        cells, labels = self._router.roadmap.cells, self._router.roadmap.labels
        blocks = np.zeros((len(cells.firsts) - 1, SIDE, SIDE, SIDE), np.int32)
        counts = np.diff(cells.firsts)
        for rank in range(counts.max()):
            which = np.flatnonzero(counts > rank)
            chosen = cells.firsts[which] + rank
            blocks[which] += unpack(cells.masks[chosen]) * (labels[chosen, None, None, None] + 1)
        grid = blocks.reshape(*cells.blocks, SIDE, SIDE, SIDE).transpose(0, 3, 1, 4, 2, 5)
        grid = grid.reshape([SIDE * count for count in cells.blocks])
        nx, ny, nz = self._space.fine.shape
        return np.pad(grid, (0, 1))[:nx, :ny, :nz]

    @cached_property
    def _throats(self) -> list[tuple[Ints, Ints, set[int]]]:
        """The low and high node of each throat's box, and the regions that it comes near."""
        regions = np.pad(self._regions, 1)
        hopeful = np.pad(self._space.fine.grid >= self._level, 1) & (regions == 0)
        nodes, flat = np.flatnonzero(hopeful), regions.reshape(-1)
        strides = np.array(regions.strides) // regions.itemsize
        waiting, between = nodes, []
        for _ in range(_LINING):  # the regions grow into their lining
            nearest = np.max([flat[waiting + move] for move in (*strides, *-strides)], axis=0)
            flat[waiting] = nearest
            waiting = waiting[nearest == 0]
        own = flat[nodes]
        for move in (*strides, *-strides):
            other = flat[nodes + move]
            between.append(nodes[(other != own) & (other > 0) & (own > 0)])
        cores = np.unique(np.concatenate([waiting, *between]))
        places = np.stack(np.unravel_index(cores, regions.shape), axis=1) - 1
        throats = []
        for members in _clusters(places, regions.shape):
            low, high = self._box(places[members])
            near = np.unique(self._regions[tuple(map(slice, low, high + 1))])
            throats.append((low, high, set((near[near > 0] - 1).tolist())))
        return throats

    def _box(self, nodes: Ints) -> tuple[Ints, Ints]:
        top = np.array(self._space.fine.shape) - 1
        return np.maximum(nodes.min(0) - _MARGIN, 0), np.minimum(nodes.max(0) + _MARGIN, top)

    def _open(self, low: Ints, high: Ints) -> _Throat:
        """Build and label the finer lattice of a box."""
        from scipy import ndimage

        key = (*low.tolist(), *high.tolist())
        if key in self._opened:
            return self._opened[key]
        space, step = self._space, self._step / _FINER
        size = np.minimum(self._step * high, space.size) - self._step * low + 1e-9
        least = math.hypot(space.clearance + 2 * SPARE, step / 2)
        points = space.points - self._step * low
        points = points[(np.abs(points - size / 2) < size / 2 + least + step).all(axis=1)]
        field = build_field(points, size, step, least + step)
        free = field.grid[:-1, :-1, :-1] >= field.level(least)
        parts = np.empty(free.shape, np.int32)
        ndimage.label(free, output=parts)
        shared = parts[::_FINER, ::_FINER, ::_FINER]
        regions = self._regions[tuple(map(slice, low, low + shared.shape))]
        nodes = np.argwhere((shared > 0) & (regions > 0))
        pairs = np.stack([shared[tuple(nodes.T)], regions[tuple(nodes.T)]], axis=1)
        ports = [
            _Port(int(pairs[n, 1]) - 1, _FINER * nodes[n], self._step * (low + nodes[n]))
            for n in np.unique(pairs, axis=0, return_index=True)[1]
        ]
        if len(self._opened) == 64:
            self._opened.clear()
        self._opened[key] = _Throat(_FINER * low, parts, ports)
        return self._opened[key]

    def _end_ports(self, throat: _Throat, ends: dict[int, Floats]) -> list[_Port]:
        """Return a port for each part of a throat that the start or the goal can see."""
        step, ports = self._step / _FINER, {}
        for region, point in ends.items():
            for node in _around(point / step - throat.low, 2):
                inside = (node >= 0).all() and (node < throat.parts.shape).all()
                key = (region, throat.parts[tuple(node)] if inside else 0)
                seen = key[1] and key not in ports
                if seen and in_sight(self._space, point, step * (throat.low + node), 0.0):
                    ports[key] = _Port(region, node, point)
        return list(ports.values())

    def _search(self, ends: dict[int, Floats]) -> Floats | None:
        """Search breadth-first over regions, opening only the throats beside those reached."""
        labels, boxes = self._router.roadmap.labels, list(self._throats)
        direct = {
            end: set(labels[self._router.entrances(p)[0]].tolist()) for end, p in ends.items()
        }
        for end, point in ends.items():
            node = np.rint(point / self._step).astype(int)
            low, high = self._box(node[None])
            near = np.unique(self._regions[tuple(map(slice, low, high + 1))]) - 1
            boxes.append((low, high, {end, *near[near >= 0].tolist()}))
            for n, (low, high, regions) in enumerate(boxes):
                if (low <= node).all() and (node <= high).all():
                    boxes[n] = (low, high, regions | {end})
        # Each region reached keeps the legs that lead to it: pairs of ports in a throat.
        reached: dict[int, list[tuple[_Throat, _Port, _Port]]] = {_START: []}
        reached.update({region: [] for region in direct[_START]})
        queue = deque(reached)
        while queue:
            region = queue.popleft()
            if region == _GOAL or region in direct[_GOAL]:
                return self._assemble(ends[_START], reached[region], ends[_GOAL])
            for low, high, regions in boxes:
                if region not in regions or regions <= reached.keys():
                    continue
                if np.prod(_FINER * (high - low) + 1.0) > _MOST_NODES:
                    continue
                throat = self._open(low, high)
                ports = throat.ports + self._end_ports(throat, ends)
                for a, b in itertools.product(ports, repeat=2):
                    joined = throat.parts[tuple(a.node)] == throat.parts[tuple(b.node)]
                    if joined and a.region == region and b.region not in reached:
                        reached[b.region] = [*reached[region], (throat, a, b)]
                        queue.append(b.region)
        return None

    def _assemble(
        self, start: Floats, legs: list[tuple[_Throat, _Port, _Port]], goal: Floats
    ) -> Floats | None:
        stretches: list[Any] = []
        here = start
        for throat, a, b in legs:
            free: Bools = throat.parts > 0
            corners = walk(free, a.node, b.node)
            assert corners is not None, "the ports lie in one part"
            stretches += [
                self._router.route(here, a.point),
                self._step / _FINER * (throat.low + corners),
            ]
            here = b.point
        stretches.append(self._router.route(here, goal))
        return np.vstack(stretches)


def _around(place: Floats, reach: int) -> Ints:
    """Return the nodes within `reach` of a place on each axis, nearest first."""
    offsets = np.array(list(itertools.product(range(1 - reach, reach + 1), repeat=3)))
    nodes = np.floor(place).astype(int) + offsets
    return nodes[np.argsort(np.linalg.norm(nodes - place, axis=1), kind="stable")]


def _clusters(places: Ints, shape: tuple[int, ...]) -> list[Ints]:
    """Group sorted nodes into clusters, within which neighbours are at most a few steps apart."""
    if not len(places):
        return []
    strides = np.array([shape[1] * shape[2], shape[2], 1])
    bins, members = np.unique(places // _LINING @ strides, return_inverse=True)
    pairs = []
    for offset in itertools.product((-1, 0, 1), repeat=3):
        wanted = bins + offset @ strides
        found = np.minimum(np.searchsorted(bins, wanted), len(bins) - 1)
        hits = np.flatnonzero(bins[found] == wanted)
        pairs.append(np.stack([hits, found[hits]], axis=1))
    labels = label_components(len(bins), np.concatenate(pairs))[members]
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
