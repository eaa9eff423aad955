"""The obstacles seen so far: hits thinned into the map, and cleared by rays through them."""

import itertools
import math
from typing import Any

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.kernels.jit import hot_kernel, inline
from ....core.kernels.records import words
from ....core.kernels.vectors import Vec, dot, load, norm
from ...maps.pages import PAGE
from ...maps.space import points_within
from ...paths.prepared_map import PreparedMap
from .known_free import KnownFree, SensorModel, scan_shows_free
from .presumed import PresumedWalls
from .scans import RECENT, ScanHistory, Scans, has_hit_before

# Of the hits in one cube, only the first is kept. Near the plan the cubes are smaller. In steps:
_CUBE, _SMALL_CUBE, _NEAR_PLAN = 1.0, 0.3, 0.4
PLAN_SPACING = 0.1  # m between the points that stand for a plan
_PLAN_POINTS = 120  # of them that count; farther on, the plan will yet change
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
_SHARDS = 256  # tables that grow one by one, so that no scan waits for all of them


class Obstacles:
    """The map of what has been seen. Positions are relative to its origin.

    Attributes:
        map: its present state.
        cleared: how often points were removed from it.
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
        self._tables = [np.zeros(1024, np.int64) for _ in range(_SHARDS)]
        self._addresses = np.array([table.ctypes.data for table in self._tables], np.int64)
        self._sizes, self._counts = np.full(_SHARDS, 1024), np.zeros(_SHARDS, np.int64)
        self._outside: list[Floats] = []
        self._presumed = PresumedWalls()

    @property
    def points(self) -> Floats:
        """All the hits that are kept."""
        low, high = self.map.bounds - self.map.origin
        held = points_within(self.map.space, low, high)
        return np.vstack([held[~(self.is_presumed(held) | self._is_fixed(held))], *self._outside])

    def is_presumed(self, points: Floats) -> Bools:
        """Tell which points of the map were presumed, and not seen."""
        return np.isin(_keys(points), _keys(self._presumed.points))

    def _is_fixed(self, points: Floats) -> Bools:
        if not len(self._fixed):
            return np.zeros(len(points), bool)
        keys = _keys(points)
        return self._fixed.take(np.searchsorted(self._fixed, keys), mode="clip") == keys

    def add(self, hits: Floats, plan: Floats, known: KnownFree, spared: Floats) -> None:
        """Add the newest scan's hits. `plan` holds points along the way ahead.

        No wall is presumed at the `spared` places.
        """
        space, done, kept = self.map.space, 0, np.empty(len(hits), bool)
        sizes = (
            _CUBE * space.step,
            _SMALL_CUBE * space.step,
            space.clearance + _NEAR_PLAN * space.step,
            space.clearance,
        )
        while (
            done := _thin(self._addresses, self._sizes, self._counts, hits, plan, sizes, done, kept)
        ) < len(hits):
            self._grow()
        new = hits[kept]
        # The clearance from the faces of the bounds covers what lies on or beyond them.
        inside = (
            np.abs(new - np.array(space.size) / 2)
            < np.array(space.size) / 2 + self.map.clearance - 1e-6
        ).all(axis=1)
        if not inside.all():
            self._outside.append(new[~inside])
        new, gone = new[inside], new[:0]
        if not self._sensor.spherical:
            gone = self._presumed.disprove(known)
            new = np.vstack([new, self._presumed.extend(space, known, spared)])
        if len(new) or len(gone):
            self.map = self.map.updated(new, gone)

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
        space, sensor, scans = self.map.space, self._sensor, np.array(history.latest, np.int64)
        side, origin = PAGE * space.step, history.scans.origins[scans[0]]
        reach = min(sensor.reach, sensor.sure * math.sqrt(RECENT / self._evidence))
        gone, self._turn = [], self._turn + 1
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
            _forget(
                self._addresses,
                self._sizes,
                removed,
                (_CUBE * space.step, _SMALL_CUBE * space.step),
            )
            self.map, self.cleared = self.map.updated(removed[:0], removed), self.cleared + 1

    def _grow(self) -> None:
        for shard in np.flatnonzero(2 * self._counts >= self._sizes):
            old = self._tables[shard]
            self._tables[shard] = table = np.zeros(4 * len(old), np.int64)
            _refill(table.ctypes.data, len(table), old)
            self._addresses[shard], self._sizes[shard] = table.ctypes.data, len(table)


def _keys(points: Floats) -> Any:
    """Return each point as one value, for exact comparison."""
    return np.ascontiguousarray(points).view("V24")[:, 0]


@inline
def _key(p: Vec, size: float, small: int) -> int:
    """Return a cube's key, which is even and above zero. It turns odd once the cube is cleared."""
    key = 2 + small
    for axis in range(3):
        key = key << 20 | math.floor(p[axis] / size + 0.37) & 0xFFFFF
    return key << 1


@inline
def _shard_of(key: int) -> int:
    return int(np.uint64(key) * _SCRAMBLE >> np.uint64(56))


@inline
def _place(table: int, size: int, key: int) -> int:
    """Return the address at which a key is, or would go."""
    slot: Any = np.int64(np.uint64(key) * _SCRAMBLE >> np.uint64(30)) & size - 1
    while words(table)[slot] and words(table)[slot] & -2 != key:
        slot = slot + 1 & size - 1
    return table + 8 * slot


@inline
def _gap_to_plan(plan: Floats, p: Vec, most: float) -> float:
    """Return the distance, up to `most`, to a plan's points, `PLAN_SPACING` apart or less."""
    n = 0
    while n < min(len(plan), _PLAN_POINTS):
        gap = norm(load(plan, n) - p)
        most = min(most, gap)
        n += 1 + int((gap - most) * (1.0 / PLAN_SPACING))
    return most


@hot_kernel
def _thin(
    tables: Ints,
    sizes: Ints,
    counts: Ints,
    hits: Floats,
    plan: Floats,
    lengths: tuple[float, float, float, float],
    first: int,
    kept: Bools,
) -> int:
    """Keep each hit from `first` on that is the first in its cube. Stop where a table is full.

    Of the others, the deepest within the plan's clearance is kept too, so thinning hides none.
    """
    deepest, culprit = lengths[3], -1
    for n in range(first, len(hits)):
        p = load(hits, n)
        gap = _gap_to_plan(plan, p, lengths[2])
        small = 1 if gap < lengths[2] else 0
        key = _key(p, lengths[small], small)
        shard = _shard_of(key)
        if 2 * counts[shard] >= sizes[shard]:
            break
        slot = words(_place(tables[shard], sizes[shard], key))
        counts[shard] += slot[0] == 0
        kept[n], slot[0] = slot[0] != key, key
        if gap < deepest and not kept[n]:
            deepest, culprit = gap, n
        first = n + 1
    if culprit >= 0:
        kept[culprit] = True
    return first


@hot_kernel
def _refill(table: int, size: int, old: Ints) -> None:
    for key in old:
        if key:
            words(_place(table, size, key & -2))[0] = key


@hot_kernel
def _forget(tables: Ints, sizes: Ints, points: Floats, lengths: tuple[float, float]) -> None:
    for n in range(len(points)):
        for small in range(2):
            key = _key(load(points, n), lengths[small], small)
            slot = words(_place(tables[_shard_of(key)], sizes[_shard_of(key)], key))
            slot[0] |= slot[0] != 0


@hot_kernel
def _find_gone(
    sensor: SensorModel, scans: Scans, latest: Ints, points: Floats, needed: float, gone: Bools
) -> None:
    """Mark the points that each of the latest scans sees through, for long enough to be sure."""
    for m in range(len(points)):
        p, evidence = load(points, m), 0.0
        for n in latest:
            if (
                evidence >= needed
                or has_hit_before(scans, n, p)
                or not scan_shows_free(sensor, scans, n, p, 0.03 + sensor.blur, sensor.reach)
            ):
                break
            away = p - load(scans.origins, n)
            evidence += min(sensor.sure * sensor.sure / dot(away, away), 1.0)
        gone[m] = evidence >= needed
