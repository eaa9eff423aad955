"""The obstacles seen so far: hits thinned into the map, and cleared by rays through them."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.kernels.jit import hot_kernel
from ....core.kernels.vectors import dot, load
from ....worlds.edits import SAME_POINT
from ...maps.pages import PAGE, Space
from ...maps.space import points_within
from ...paths.prepared_map import PreparedMap
from .known_free import KnownFree, SensorModel, scan_shows_free
from .presumed import SEEN_THROUGH, PresumedWalls
from .scans import RECENT, ScanHistory, Scans, has_hit_before
from .thinning import Thinning
from .tiles import TILE, by_tile, indices_of, tiles_of

_ON_A_FACE = 1e-6  # m within which a hit counts as on a face of the bounds


class MapPoints(NamedTuple):
    """A map's (n, 3) points by their kind, without those that stand for keep-outs.

    Attributes:
        hits: those in the map that were seen.
        outside: hits on or beyond the faces of the bounds, which the map has no need of.
        known_left: those known at the start that no ray has cleared.
        presumed: those of presumed walls.
    """

    hits: Floats
    outside: Floats
    known_left: Floats
    presumed: Floats


class Obstacles:
    """The map of what has been seen. Positions are relative to its origin.

    Attributes:
        map: its present state.
        cleared: how often points that rays went through were removed from it.
        tile_side: m.
    """

    def __init__(
        self, prepared: PreparedMap, sensor: SensorModel, evidence: float, fixed: Floats
    ) -> None:
        """`evidence` scans must see through a point from the sure range, or more from farther.

        The `fixed` points of the map stand for keep-outs, which every ray goes through.
        """
        self.map = prepared
        self.cleared = 0
        self._sensor = sensor
        self._evidence = evidence
        self._fixed = np.sort(_keys(fixed))
        self._turn = 0
        self.tile_side = TILE * prepared.space.step
        self._first = prepared.space  # what was known at the start, which is never forgotten
        self._thinning = Thinning(prepared.space.step, prepared.space.clearance)
        self._outside: dict[int, list[Floats]] = {}  # by tile
        self._presumed = PresumedWalls(self.tile_side)

    @property
    def points(self) -> Floats:
        """All the hits that are kept, and the obstacles known at the start."""
        low, high = self.map.bounds - self.map.origin
        held = self._real_points()
        return np.vstack([held[((low <= held) & (held <= high)).all(axis=1)], self._all_outside()])

    def _real_points(self) -> Floats:
        held = _all_points(self.map.space)
        return held[~(self.is_presumed(held) | self._is_fixed(held))]

    def _all_outside(self) -> Floats:
        return np.vstack([np.empty((0, 3)), *itertools.chain(*self._outside.values())])

    def stored(self) -> MapPoints:
        """Return what `restore` needs."""
        held = self._real_points()
        known = np.isin(_keys(held), _keys(_all_points(self._first)))
        return MapPoints(held[~known], self._all_outside(), held[known], self._presumed.points)

    def restore(self, points: MapPoints) -> None:
        """Take on the points of a map that began with the same arguments as this new one."""
        first = _all_points(self._first)
        held = [points.hits, points.known_left, self._presumed.add(points.presumed)]
        self.map = self.map.updated(np.vstack([first[self._is_fixed(first)], *held]), first)
        self._thinning.keep(np.vstack([points.hits, points.outside]))
        self._keep_outside(points.outside)

    def is_presumed(self, points: Floats) -> Bools:
        """Tell which points of the map were presumed, and not seen."""
        return _are_among(points, np.sort(_keys(self._presumed.points)))

    def _is_fixed(self, points: Floats) -> Bools:
        return _are_among(points, self._fixed)

    def add(self, hits: Floats, plan: Floats, known: KnownFree, spared: Floats) -> None:
        """Add the newest scan's hits. `plan` holds points along the way ahead.

        No wall is presumed at the `spared` places.
        """
        space = self.map.space
        new = hits[self._thinning.keep(hits, plan)]
        # The clearance from the faces of the bounds covers what lies on or beyond them.
        half = np.array(space.size) / 2
        inside = (np.abs(new - half) < half + self.map.clearance - _ON_A_FACE).all(axis=1)
        self._keep_outside(new[~inside])
        new = new[inside]
        gone = new[:0]
        if not self._sensor.spherical:
            gone = self._presumed.disprove(known)
            new = np.vstack([new, self._presumed.extend(space, known, spared)])
        if len(new) or len(gone):
            self.map = self.map.updated(new, gone)

    def _keep_outside(self, hits: Floats) -> None:
        for tile, rows in by_tile(tiles_of(hits, self.tile_side)):
            self._outside.setdefault(tile, []).append(hits[rows])

    def tiles(self) -> set[int]:
        """Return the tiles that hold something to forget."""
        return self._thinning.tiles | self._outside.keys() | self._presumed.tiles

    def forget(self, tiles: list[int]) -> None:
        """Put some tiles back to what was known of them at the start."""
        if not tiles:
            return
        gone = []
        known = []
        for tile, index in zip(tiles, indices_of(np.array(tiles)), strict=True):
            low = np.append(self.tile_side * index, -math.inf)
            high = np.append(self.tile_side * (index + 1), math.inf)
            gone.append(points_within(self.map.space, low, high))
            # Removing a point takes with it any that is all but the same, even across the border.
            known.append(points_within(self._first, low - 2 * SAME_POINT, high + 2 * SAME_POINT))
            self._thinning.drop(tile)
            self._outside.pop(tile, None)
        removed = np.vstack([*gone, *known, self._presumed.forget(tiles)])
        self._thinning.vacate(removed)  # a cube on the border may be in the next tile's table
        self.map = self.map.updated(np.unique(np.vstack(known), axis=0), removed)

    def presume(self, points: Floats) -> None:
        """Take places as obstacles until a ray goes through them."""
        if len(points):
            self.map = self.map.updated(self._presumed.add(points), points[:0])

    def stop_presuming(self) -> bool:
        """Remove the presumed walls, and tell whether there were any."""
        if len(gone := self._presumed.give_up()):
            self.map = self.map.updated(gone[:0], gone)
        return bool(len(gone))

    def clear(self, history: ScanHistory, *, everywhere: bool) -> None:
        """Remove points that the latest scans see through, in some pages about the sensor."""
        space = self.map.space
        sensor = self._sensor
        scans = np.array(history.latest, np.int64)
        side = PAGE * space.step
        origin = history.scans.origins[scans[0]]
        reach = min(sensor.reach, sensor.sure * math.sqrt(RECENT / self._evidence))
        gone = []
        self._turn += 1
        for within in (reach,) if everywhere else (min(sensor.sure, side), reach):
            first, last = np.clip(
                (origin + within * np.array([[-1], [1]])) // side, 0, np.array(space.shape) - 1
            )
            pages = list(itertools.product(*map(np.arange, first, last + 1)))
            for page in np.array(pages if everywhere else [pages[self._turn % len(pages)]]):
                low = np.where(page > 0, side * page, -space.clearance)
                points = points_within(
                    space, low, side * (page + 1) + space.clearance * (page == last)
                )
                points = points[~self._is_fixed(points)] if len(self._fixed) else points
                found = np.empty(len(points), bool)
                _find_gone(sensor, history.scans, scans, points, self._evidence, found)
                gone.append(points[found])
        if len(removed := np.vstack(gone)):
            self._thinning.vacate(removed)
            self.map = self.map.updated(removed[:0], removed)
            self.cleared += 1


def _all_points(space: Space) -> Floats:
    """Return a map's points, in a time that does not grow with its empty pages."""
    side = PAGE * space.step
    last = np.array(space.shape) - 1
    found: list[Floats] = [np.empty((0, 3))]
    for page in np.column_stack(np.unravel_index(np.sort(space.used), space.shape)):
        low = np.where(page > 0, side * page, -math.inf)
        high = np.where(page < last, np.nextafter(side * (page + 1), -math.inf), math.inf)
        found.append(points_within(space, low, high))
    return np.vstack(found)


def _keys(points: Floats) -> Any:
    """Return each point as one value, for exact comparison."""
    return np.ascontiguousarray(points).view("V24")[:, 0]


def _are_among(points: Floats, sorted_keys: Any) -> Bools:
    """Tell which points have one of the keys. Unlike `np.isin`, this does not sort the points."""
    if not len(sorted_keys):
        return np.zeros(len(points), bool)
    keys = _keys(points)
    return sorted_keys.take(np.searchsorted(sorted_keys, keys), mode="clip") == keys


@hot_kernel
def _find_gone(
    sensor: SensorModel, scans: Scans, latest: Ints, points: Floats, needed: float, gone: Bools
) -> None:
    """Mark the points that each of the latest scans sees through, for long enough to be sure."""
    for m in range(len(points)):
        p = load(points, m)
        evidence = 0.0
        for n in latest:
            if (
                evidence >= needed
                or has_hit_before(scans, n, p)
                or not scan_shows_free(
                    sensor, scans, n, p, SEEN_THROUGH + sensor.blur, sensor.reach
                )
            ):
                break
            away = p - load(scans.origins, n)
            evidence += min(sensor.sure * sensor.sure / dot(away, away), 1.0)
        gone[m] = evidence >= needed
