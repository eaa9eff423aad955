"""The scans that a navigator remembers, each sorted by direction."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.kernels.jit import hot_kernel, inline
from ....core.kernels.vectors import Vec, dot, load, norm, put, vec
from ....core.lidar import Lidar

# Cells of equal solid angle, each with a few hits of a usual scan.
ROWS = 64  # even in the sine of the elevation
COLUMNS = 128  # even in azimuth; a power of two, so that a mask wraps it round
RECENT = 24  # scans in a row that are kept
_VIEWS = 40  # earlier scans from distinct poses, kept for a sensor with blind sides
_APART = 0.25  # m by which such poses differ, or else
_TURNED = 0.15  # rad
_ASKED = 2  # of the latest scans, as noise may spoil one; older ones show little else
_HEADROOM = 1.25  # times a scan's hits that room is made for, so that it is seldom made anew
_JUST_BEHIND = 0.05  # m beyond a point, within which a hit may be of the same surface
TINY = 1e-9  # m, in place of a length of zero that is divided by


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
        self._blind = not lidar.spherical
        cells = ROWS * COLUMNS + 1
        count = RECENT + _VIEWS * self._blind
        hits = np.empty((count, 0, 3), np.float32)
        starts = np.empty((count, cells), np.int32)
        least = np.empty((count, cells), np.float32)
        self.scans = Scans(np.empty((count, 3)), np.empty((count, 3, 3)), hits, starts, least)
        self.latest: list[int] = []
        self._views: list[int] = []

    @property
    def relevant(self) -> Ints:
        """The scans that are asked whether a place is free, the likeliest first."""
        return np.array(self.latest[:_ASKED] + self._views, np.int64)

    def add(self, offsets: Floats, origin: Floats, axes: Floats) -> None:
        """Remember hits at `offsets` from the sensor, along the map's axes."""
        if len(offsets) > (room := self.scans.hits.shape[1]):
            hits = np.empty((len(self.scans.origins), int(_HEADROOM * len(offsets)), 3), np.float32)
            for n in self.latest + self._views:
                hits[n, :room] = self.scans.hits[n]
            self.scans = self.scans._replace(hits=hits)
        scans = self.scans
        n = _next_place(self.latest, 0, RECENT)
        scans.origins[n] = origin
        scans.axes[n] = axes
        _sort_hits(scans, n, offsets, np.empty(len(offsets), np.int32))
        if self._blind and self._is_new_view(origin, axes):
            view = _next_place(self._views, RECENT, _VIEWS)
            for part in scans:
                part[view] = part[n]

    def _is_new_view(self, origin: Floats, axes: Floats) -> bool:
        near = np.linalg.norm(self.scans.origins[self._views] - origin, axis=1) < _APART
        turns = np.abs(self.scans.axes[self._views] - axes).max(axis=(1, 2), initial=0)
        return not (near & (turns < _TURNED)).any()


def _next_place(ring: list[int], first: int, size: int) -> int:
    """Put a new number from `first` on at the front of a ring, or the oldest if it is full."""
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
def cell_at(row: int, column: int) -> int:
    """Return a cell's number. Columns wrap round."""
    return row * COLUMNS + (column & COLUMNS - 1)


@inline
def cells_about(elevation: float, azimuth: float, angle: float) -> tuple[int, int, int, int]:
    """Return the range of rows, then of columns, that hold a cone of a half angle (rad)."""
    bottom = row_of(math.sin(max(elevation - angle, -0.5 * math.pi)))
    top = row_of(math.sin(min(elevation + angle, 0.5 * math.pi)))
    across = azimuths_across(angle, elevation)
    first = column_of(azimuth - across)
    return bottom, top + 1, first, min(column_of(azimuth + across) + 1, first + COLUMNS)


@inline
def azimuths_across(angle: float, elevation: float) -> float:
    """Return half the range of azimuths that a cone of a half angle covers."""
    if abs(elevation) + angle >= 0.5 * math.pi:
        return math.pi
    return math.asin(math.sin(angle) / math.cos(elevation))


@inline
def bearing(c: Vec) -> tuple[float, float]:
    """Return the elevation and the azimuth of an offset in the sensor's frame."""
    sine = c[2] / max(norm(c), TINY)
    return math.asin(min(max(sine, -1.0), 1.0)), math.atan2(c[1], c[0])


@inline
def _cell_of(c: Vec) -> int:
    return cell_at(row_of(c[2] / max(norm(c), TINY)), column_of(math.atan2(c[1], c[0])))


@hot_kernel
def _sort_hits(scans: Scans, n: int, offsets: Floats, cells: Ints) -> None:
    """Store hits as scan n, by a counting sort."""
    starts = scans.starts[n]
    least = scans.least[n]
    for cell in range(len(starts)):
        starts[cell] = 0
        least[cell] = math.inf
    for m in range(len(offsets)):
        hit = in_sensor_frame(scans, n, load(offsets, m))
        cell = _cell_of(hit)
        cells[m] = cell
        least[cell] = min(least[cell], norm(hit))
        starts[cell] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    for m in range(len(offsets)):
        starts[cells[m]] -= 1
        put(scans.hits[n], starts[cells[m]], in_sensor_frame(scans, n, load(offsets, m)))


@inline
def has_hit_before(scans: Scans, n: int, p: Vec) -> bool:
    """Tell quickly whether a scan has a hit in the cell of a point, and not well beyond it."""
    c = in_sensor_frame(scans, n, p - load(scans.origins, n))
    return scans.least[n, _cell_of(c)] < norm(c) + _JUST_BEHIND
