"""The complete, slow path finder, for when the roadmap has no route.

If the hopeful nodes (see `throats`) do not connect two points, nothing does. Otherwise the throats
are searched on a lattice five times finer, where a way with a fifth of a step to spare always shows
as a face-connected path. That lattice is built in tiles, nearest to the goal first.
"""

import functools
import heapq
import itertools
import math
from collections import defaultdict
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Floats, Ints
from ..maps.cells import cell_at, find_cells, label_components
from ..maps.field_builder import build_field
from ..maps.space import points_within
from ..proofs.clearance import in_sight
from .lattice_walk import walk
from .roadmap import SPARE, link_cells
from .router import Router
from .throats import LINING, Throat, find_throats, region_grid

_FINER = 5
_TILE = 16  # steps; neighbouring tiles share a plane of nodes
_SPAN = _FINER * _TILE
_MARGIN = LINING + 2  # steps searched around a throat
_CORNERS = np.array(list(itertools.product((-_MARGIN, _MARGIN), repeat=3)))

Index: TypeAlias = tuple[int, ...]
Place: TypeAlias = int | tuple[Index, int]  # a region, or a tile and one of its parts


class _Tile(NamedTuple):
    """The finer lattice labelled by connected part, and a node where each part meets a region."""

    parts: Ints
    ports: dict[tuple[int, int], Ints]


class Narrows:
    """Finds ways too narrow for a `Router`. Its work is kept for later queries."""

    def __init__(self, router: Router) -> None:
        self.router, self.space = router, router.space
        field = self.space.fine
        self.step = field.step / _FINER
        self._level = field.level_below(self.space.clearance + self.step - 0.87 * field.step)
        self._cells = find_cells(field, self._level, field.shape)
        pairs, _ = link_cells(self.space, self._cells, np.empty((0, 4)))
        self._labels = label_components(len(self._cells.masks), pairs)
        self.last_tile = (np.array(self.space.size) / field.step).astype(int) // _TILE
        self.tile = functools.lru_cache(maxsize=64)(self._build_tile)

    def route(self, start: Floats, goal: Floats) -> Floats | None:
        """Return a polyline from `start` to `goal`, or None if there is no way."""
        if not self._hopeful_labels(start) & self._hopeful_labels(goal):
            return None
        ends = self._tiles_around(np.rint(np.array([start, goal]) / self.space.fine.step))
        useful = set(ends)
        for throat, tiles in self._throats:
            if throat.regions > 1 or tiles & ends:
                useful |= tiles
        return _Search(self, useful, goal).run(start)

    def regions_in(self, index: Index) -> Ints:
        """Return the regions of the coarser nodes of a tile."""
        return self._regions[tuple(slice(_TILE * n, _TILE * (n + 1) + 1) for n in index)]

    def _hopeful_labels(self, point: Floats) -> set[int]:
        nodes = _around(point / self.space.fine.step, 1).tolist()
        cells = (cell_at(self._cells, *node) for node in nodes)
        return {int(self._labels[cell]) for cell in cells if cell >= 0}

    @functools.cached_property
    def _regions(self) -> Ints:
        return region_grid(self.router.roadmap, self.space.fine.shape)

    @functools.cached_property
    def _throats(self) -> list[tuple[Throat, set[Index]]]:
        throats = find_throats(self._regions, self.space.fine.grid >= self._level)
        return [(throat, self._tiles_around(throat.nodes)) for throat in throats]

    def _tiles_around(self, nodes: Floats | Ints) -> set[Index]:
        tiles = np.clip((nodes[:, None].astype(int) + _CORNERS) // _TILE, 0, self.last_tile)
        shape = tuple(self.last_tile + 1)
        flat = np.unique(np.ravel_multi_index(tuple(tiles.T), shape))
        return set(map(tuple, np.transpose(np.unravel_index(flat, shape)).tolist()))

    def _build_tile(self, index: Index) -> _Tile:
        from scipy import ndimage

        space, low = self.space, self.step * _SPAN * np.array(index)
        size = np.maximum(np.minimum(self.step * _SPAN, space.size - low), 0.0) + 1e-9
        least = math.hypot(space.clearance + 2 * SPARE, self.step / 2)
        reach = least + self.step
        points = points_within(space, low - reach, low + size + reach) - low
        field = build_field(points, size, self.step, reach)
        free = field.grid[:-1, :-1, :-1] >= field.level(least)
        parts = np.empty(free.shape, np.int32)
        ndimage.label(free, output=parts)
        shared = parts[::_FINER, ::_FINER, ::_FINER]
        regions = self.regions_in(index)[tuple(map(slice, shared.shape))]
        return _Tile(parts, {pair: _FINER * at for pair, at in _meetings(shared, regions).items()})


class _Search:
    """One best-first search over regions and parts of tiles. Nodes count in finer steps."""

    def __init__(self, narrows: Narrows, useful: set[Index], goal: Floats) -> None:
        self.narrows, self.useful, self.goal = narrows, useful, goal
        self.came: dict[Place, tuple[Place | None, Floats]] = {}  # from where, and at which point
        self.queue: list[tuple[float, int, Place, Index]] = []
        self.count = itertools.count()
        self.tiles_of: dict[int, list[Index]] = defaultdict(list)
        for index in sorted(useful):
            for region in np.unique(narrows.regions_in(index)).tolist():
                self.tiles_of[region].append(index)

    def run(self, start: Floats) -> Floats | None:
        exits = self._entrances(self.goal)
        for place, point in self._entrances(start).items():
            self._reach(place, None, point)
        while not (found := [place for place in exits if place in self.came]):
            if not self.queue:
                return None
            _, _, place, index = heapq.heappop(self.queue)
            self._enter(place, index)
        return np.vstack([start, *self._trace(found[0], exits[found[0]]), self.goal])

    def _entrances(self, point: Floats) -> dict[Place, Floats]:
        """Return the places that a point sees, and a node of each."""
        narrows = self.narrows
        cells, nodes = narrows.router.entrances(point)
        regions = (narrows.router.roadmap.labels[cells] + 1).tolist()
        seen: dict[Place, Floats] = dict(zip(regions, nodes, strict=True))
        for node in _around(point / narrows.step, 2):
            index = tuple(np.clip(node // _SPAN, 0, narrows.last_tile).tolist())
            parts, at = narrows.tile(index).parts, node - _SPAN * np.array(index)
            if (at >= 0).all() and (at < parts.shape).all() and parts[tuple(at)]:
                place = (index, int(parts[tuple(at)]))
                if place not in seen and in_sight(narrows.space, point, narrows.step * node, 0.0):
                    seen[place] = narrows.step * node
        return seen

    def _reach(self, place: Place, source: Place | None, point: Floats) -> None:
        if place in self.came:
            return
        self.came[place] = source, point
        if isinstance(place, int):
            onward = self.tiles_of[place]
        else:
            index, part = place
            tile, onward = self.narrows.tile(index), []
            ports = {region: at for (other, region), at in tile.ports.items() if other == part}
            for region, at in ports.items():
                self._reach(region, place, self._point(index, at))
            for axis, side in itertools.product(range(3), (-1, 1)):
                beyond = (*index[:axis], index[axis] + side, *index[axis + 1 :])
                # Where a part has met a region, the roadmap leads on, except through throats.
                wanted = beyond in self.useful or not ports
                inside = 0 <= beyond[axis] <= self.narrows.last_tile[axis]
                if wanted and inside and (tile.parts.take(min(-side, 0), axis) == part).any():
                    onward.append(beyond)
        for index in onward:
            away = math.dist(self._point(index, np.full(3, _SPAN // 2)), self.goal)
            heapq.heappush(self.queue, (away, next(self.count), place, index))

    def _enter(self, source: Place, index: Index) -> None:
        """Reach the parts of a tile that join `source`."""
        tile = self.narrows.tile(index)
        if isinstance(source, int):
            for (part, region), at in tile.ports.items():
                if region == source:
                    self._reach((index, part), source, self._point(index, at))
            return
        way = np.subtract(index, source[0])
        axis = int(np.argmax(way != 0))
        ours = self.narrows.tile(source[0]).parts.take(-1 if way[axis] > 0 else 0, axis)
        theirs: Any = tile.parts.take(0 if way[axis] > 0 else -1, axis)
        for (part, _), at in _meetings(theirs, ours == source[1]).items():
            node = np.insert(at, axis, 0 if way[axis] > 0 else _SPAN)
            self._reach((index, part), source, self._point(index, node))

    def _point(self, index: Index, node: Ints) -> Floats:
        return self.narrows.step * (_SPAN * np.array(index) + node)

    def _trace(self, last: Place, end: Floats) -> list[Floats]:
        """Return the polylines through each place that led to `end`, in order."""
        narrows, stretches = self.narrows, []
        place: Place | None = last
        while place is not None:
            source, begin = self.came[place]
            if isinstance(place, int):
                stretch: Any = narrows.router.route(begin, end)
            else:
                nodes = np.rint(np.array([begin, end]) / narrows.step).astype(int)
                free = narrows.tile(place[0]).parts == place[1]
                corners: Any = walk(free, *(nodes - _SPAN * np.array(place[0])))
                stretch = self._point(place[0], corners)
            stretches.append(stretch)
            place, end = source, begin
        return stretches[::-1]


def _meetings(first: Ints, second: Any) -> dict[tuple[int, int], Ints]:
    """Return one index for each pair of labels, neither zero, that two arrays hold in one place."""
    where = np.argwhere((first > 0) & (second > 0))
    pairs = np.stack([first[tuple(where.T)], second[tuple(where.T)]], axis=1)
    chosen = np.unique(pairs, axis=0, return_index=True)[1]
    return {(int(pairs[n, 0]), int(pairs[n, 1])): where[n] for n in chosen}


def _around(place: Floats, reach: int) -> Ints:
    """Return the nodes within `reach` of a place on each axis, nearest first."""
    offsets = np.array(list(itertools.product(range(1 - reach, reach + 1), repeat=3)))
    nodes = np.floor(place).astype(int) + offsets
    return nodes[np.argsort(np.linalg.norm(nodes - place, axis=1), kind="stable")]
