"""The scans that a navigator remembers, each sorted by direction."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.kernels.jit import hot_kernel, inline
from ....core.kernels.vectors import Vec, dot, load, norm, put, vec
from ....core.lidar import Lidar

ROWS, COLUMNS = 64, 128  # cells, even in the sine of the elevation and in azimuth
RECENT = 24  # scans in a row that are kept
_VIEWS = 40  # earlier scans from distinct poses, kept for a sensor with blind sides
_APART, _TURNED = 0.25, 0.15  # m and rad by which such poses differ


class Scans(NamedTuple):
    """Scan n was taken at `origins[n]`, and the rows of `axes[n]` are its sensor's x, y and z.

    Attributes:
        hits: (scans, most, 3) in the sensor's frame, sorted by cell.
        starts, least: (scans, cells + 1) each cell's first hit, and its least range.
    """

    origins: Floats
    axes: Floats
    hits: Floats
    starts: Ints
    least: Floats


class ScanHistory:
    """The latest scans, and for a sensor with blind sides also earlier views.

    Attributes:
        latest: the numbers of the latest scans, newest first.
    """

    def __init__(self, lidar: Lidar) -> None:
        self._blind, cells = not lidar.spherical, ROWS * COLUMNS + 1
        count = RECENT + _VIEWS * self._blind
        hits = np.empty((count, 0, 3), np.float32)
        starts, least = np.empty((count, cells), np.int32), np.empty((count, cells), np.float32)
        self.scans = Scans(np.empty((count, 3)), np.empty((count, 3, 3)), hits, starts, least)
        self.latest: list[int] = []
        self._views: list[int] = []

    @property
    def relevant(self) -> Ints:
        """The scans that are asked whether a place is free, the likeliest first."""
        return np.array(self.latest[:2] + self._views, np.int64)

    def add(self, offsets: Floats, origin: Floats, axes: Floats) -> None:
        """Remember hits at `offsets` from the sensor, along the map's axes."""
        if len(offsets) > (room := self.scans.hits.shape[1]):
            hits = np.empty((len(self.scans.origins), len(offsets) * 5 // 4, 3), np.float32)
            for n in self.latest + self._views:
                hits[n, :room] = self.scans.hits[n]
            self.scans = self.scans._replace(hits=hits)
        scans, n = self.scans, _next_place(self.latest, 0, RECENT)
        scans.origins[n], scans.axes[n] = origin, axes
        _sort_hits(scans, n, offsets, np.empty(len(offsets), np.int32))
        if self._blind:
            views = self._views
            near = np.linalg.norm(scans.origins[views] - origin, axis=1) < _APART
            if not (
                near & (np.abs(scans.axes[views] - axes).max(axis=(1, 2), initial=0) < _TURNED)
            ).any():
                view = _next_place(views, RECENT, _VIEWS)
                for part in scans:
                    part[view] = part[n]


def _next_place(ring: list[int], first: int, size: int) -> int:
    ring.insert(0, ring.pop() if len(ring) == size else first + len(ring))
    return ring[0]


@inline
def in_sensor_frame(scans: Scans, n: int, offset: Vec) -> Vec:
    """Turn an offset from a scan's origin into its sensor's frame."""
    axes = scans.axes[n]
    return vec(dot(load(axes, 0), offset), dot(load(axes, 1), offset), dot(load(axes, 2), offset))


@inline
def row_of(sine: float) -> int:
    """Return the row of cells at the sine of an elevation."""
    return int(min(max(0.5 * ROWS * (sine + 1.0), 0.0), ROWS - 1.0))


@inline
def column_of(azimuth: float) -> int:
    """Return the column of cells at an azimuth, to be taken modulo `COLUMNS`."""
    return math.floor(azimuth * (COLUMNS / math.tau))


@inline
def _cell_of(c: Vec) -> int:
    return row_of(c[2] / max(norm(c), 1e-9)) * COLUMNS + (
        column_of(math.atan2(c[1], c[0])) & COLUMNS - 1
    )


@hot_kernel
def _sort_hits(scans: Scans, n: int, offsets: Floats, cells: Ints) -> None:
    starts, least, hits = scans.starts[n], scans.least[n], scans.hits[n]
    for cell in range(len(starts)):
        starts[cell], least[cell] = 0, math.inf
    for m in range(len(offsets)):
        hit = in_sensor_frame(scans, n, load(offsets, m))
        cell = _cell_of(hit)
        cells[m], least[cell] = cell, min(least[cell], norm(hit))
        starts[cell] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    for m in range(len(offsets)):
        starts[cells[m]] -= 1
        put(hits, starts[cells[m]], in_sensor_frame(scans, n, load(offsets, m)))


@inline
def has_hit_before(scans: Scans, n: int, p: Vec) -> bool:
    """Tell quickly whether a scan has a hit in the cell of a point, and not well beyond it."""
    c = in_sensor_frame(scans, n, p - load(scans.origins, n))
    return scans.least[n, _cell_of(c)] < norm(c) + 0.05
