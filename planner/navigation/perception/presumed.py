"""Walls presumed to go on where they leave the field of view.

A sensor with blind sides sees only a band of a near wall, and the shortest route then leads under
or over that band, where the sensor cannot show a way. So a steep surface at the edge of a scan is
continued by points in the map. They can only make a commitment more careful. A ray through one
removes it, and all are given up if they seal off the goal.
"""

import math

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.kernels.jit import hot_kernel, inline
from ....core.kernels.vectors import Vec, load, put
from ...maps.space import Space, measure_room
from .known_free import KnownFree, SensorModel, is_seen_through, scan_shows_free
from .scans import COLUMNS, ROWS, Scans, has_hit_before, row_of
from .tiles import tiles_of

SEEN_THROUGH = 0.03  # m about a point that a scan must show free, besides its noise, to remove it
_STEPS = 12  # points in a line
_APART = 0.8  # clearances between them
_CELL = 0.6  # clearances between lines
_RANGE = 15.0  # m within which a wall is continued
_BAND = 2  # rows of a scan's cells that make an edge
_BEHIND = 3  # rows after those, which tell the slope
_PER_CELL = 4  # hits that are tried in each cell of an edge
_LEAN = 0.25  # the tangent of a wall's greatest angle from the vertical
_BEYOND = 0.9  # clearances beyond the centre's box, and so within the bounds, that a line may reach
_SPARED = 1.15  # clearances from a spared place at which a line ends
_KNOWN = 0.65  # clearances from a point of the map, within which a wall is known already
_BATCH = 3  # scans between removals, each of which rebuilds pages


class PresumedWalls:
    """The points that stand for such walls, in the map's frame."""

    def __init__(self, tile_side: float) -> None:
        self.points = np.empty((0, 3))
        self._tile_side = tile_side
        self._begun: dict[int, set[int]] = {}  # by tile, the cells from which a line was drawn
        self._disproved = np.empty(0, bool)
        self._scans = 0

    @property
    def tiles(self) -> set[int]:
        """Those in which something has been presumed."""
        return set(self._begun)

    def extend(self, space: Space, known: KnownFree, spared: Floats) -> Floats:
        """Continue the newest scan's walls, clear of the `spared` places. Return the new points."""
        edges = np.empty((2 * _BAND * COLUMNS * _PER_CELL, 4))
        edges = edges[: _find_edges(known.sensor, known.scans, known.relevant[0], edges)]
        size = space.clearance * np.array([_CELL, _CELL, _APART * _STEPS / 4, 1e-3])
        cells = np.floor(edges / size)
        keys = (cells.astype(np.int64) & 0x1FFFF) @ [1, 1 << 17, 1 << 34, 1 << 45]
        tiles = tiles_of(cells * size, self._tile_side)
        fresh = {
            (tile, key): n
            for n, (tile, key) in enumerate(zip(tiles.tolist(), keys.tolist(), strict=True))
            if key not in self._begun.get(tile, ())
        }
        for tile, key in fresh:
            self._begun.setdefault(tile, set()).add(key)
        edges = edges[list(fresh.values())]
        lines = np.repeat(edges[:, None, :3], _STEPS, axis=1)
        lines[..., 2] += np.outer(edges[:, 3], _APART * space.clearance * np.arange(1, _STEPS + 1))
        half = np.array(space.size) / 2
        inside = (np.abs(lines - half) < half + _BEYOND * space.clearance).all(axis=2)
        room = np.zeros(inside.shape)
        measure_room(space, lines[inside], found := np.empty(inside.sum()))
        room[inside] = found
        # `room` also counts the faces of the bounds, by which no line ends.
        faces = np.minimum(lines, space.size - lines).min(axis=2)
        open_ = inside & ((room > (_KNOWN - 1) * space.clearance) | (room >= faces - 1e-9))
        _cut_lines(known, lines, open_, spared, _SPARED * space.clearance)
        return self.add(lines[open_])

    def add(self, new: Floats) -> Floats:
        """Presume more points, and return them."""
        for tile in set(tiles_of(new, self._tile_side).tolist()):
            self._begun.setdefault(tile, set())
        self.points = np.vstack([self.points, new])
        self._disproved = np.concatenate([self._disproved, np.zeros(len(new), bool)])
        return new

    def disprove(self, known: KnownFree) -> Floats:
        """Note what the newest scan sees through. At times, return them for removal."""
        _see_through(known.sensor, known.scans, known.relevant[0], self.points, self._disproved)
        self._scans += 1
        return self._drop(self._disproved & (self._scans % _BATCH == 0))

    def give_up(self) -> Floats:
        """Return all the points, for removal. Their walls are not presumed again."""
        return self._drop(np.ones(len(self.points), bool))

    def forget(self, tiles: list[int]) -> Floats:
        """Return the points in some tiles, for removal. Their walls may be presumed again."""
        for tile in tiles:
            self._begun.pop(tile, None)
        return self._drop(np.isin(tiles_of(self.points, self._tile_side), tiles))

    def _drop(self, which: Bools) -> Floats:
        dropped = self.points[which]
        self.points = self.points[~which]
        self._disproved = self._disproved[~which]
        return dropped


@inline
def _offset(scans: Scans, n: int, m: int) -> Vec:
    """Return a hit's offset from its sensor, along the map's axes."""
    hit, axes = load(scans.hits[n], m), scans.axes[n]
    return hit[0] * load(axes, 0) + hit[1] * load(axes, 1) + hit[2] * load(axes, 2)


@hot_kernel
def _find_edges(sensor: SensorModel, scans: Scans, n: int, edges: Floats) -> int:
    """Fill in the hits at the lower and upper edge that lie on walls, each with -1 or 1. Count."""
    count, starts = 0, scans.starts[n]
    for side in range(2):
        way = 2 * side - 1
        first = row_of(math.sin(sensor.elevation[side]))
        for cell in range(_BAND * COLUMNS if abs(sensor.elevation[side]) < 1.5 else 0):
            row, column = first - way * (cell // COLUMNS), cell % COLUMNS
            here = min(max(row, 0), ROWS - 1) * COLUMNS + column
            for m in range(starts[here], min(starts[here + 1], starts[here] + _PER_CELL)):
                hit, steep = _offset(scans, n, m), False
                level = math.hypot(hit[0], hit[1])
                for step in range(_BAND, _BAND + _BEHIND if level < _RANGE else 0):
                    other = min(max(row - way * step, 0), ROWS - 1) * COLUMNS + column
                    for k in range(starts[other], starts[other + 1]):
                        near = _offset(scans, n, k)
                        rise = way * (hit[2] - near[2])
                        steep |= abs(math.hypot(near[0], near[1]) - level) < _LEAN * rise
                if steep:
                    put(edges, count, hit + load(scans.origins, n))
                    edges[count, 3] = way
                    count += 1
    return count


@hot_kernel
def _cut_lines(known: KnownFree, lines: Floats, open_: Bools, spared: Floats, apart: float) -> None:
    """End each line at its first point that is not open, is seen through, or is to be spared."""
    for n in range(len(lines)):
        going = True
        for m in range(_STEPS):
            p = load(lines[n], m)
            going = going and open_[n, m] and not is_seen_through(known, p)
            for k in range(len(spared) if going else 0):
                gap = load(spared, k) - p
                going &= gap[0] * gap[0] + gap[1] * gap[1] + gap[2] * gap[2] > apart * apart
            open_[n, m] = going


@hot_kernel
def _see_through(
    sensor: SensorModel, scans: Scans, n: int, points: Floats, disproved: Bools
) -> None:
    for m in range(len(points)):
        disproved[m] |= not has_hit_before(scans, n, load(points, m)) and scan_shows_free(
            sensor, scans, n, load(points, m), SEEN_THROUGH + sensor.blur, sensor.sure
        )
