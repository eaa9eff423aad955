"""Leaving the start with a sensor that has blind sides.

No scan from the start shows the underside of the first half metre of a path, so a small pad there
is taken as free. The vehicle enters it only in directions in which the sensor has looked well down.
One that cannot do so when level nods first, within the clearance that any start has.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ....core.arrays import Floats
from ....core.lidar import Lidar
from ...proofs.chain import Chain
from ...proofs.pieces import TERMS

SECTORS = 24
_DOWN, _NOD = 0.3, 0.3  # rad below level to which a look must reach; rad that a nod adds to it
_NEAR = 0.15  # m from the start, within which a scan counts as such a look
_NARROWEST, _WIDEST = 0.1, 1.5  # rad of a view's edge that size the pad, which stays finite
_SPARE = 0.1  # m by which the pad overlaps what can be seen from its centre
_COLUMN_EDGE = 0.2  # rad that a view must reach round the vertical, for the pad to get a column
_SWAY_SHARE, _LONGEST_SWAY = 0.97, 0.1  # of the room within the clearance that a nod takes; m
_ASIDE = 3  # sectors on each side of the way that must be open, as the body is that wide
_MOST_NODS = 4  # after which it cannot look down, and all of the pad is opened
_QUICKEST = 0.3  # s for each half of a nod, before it is slowed to the limits
_ANGLES = (np.arange(SECTORS) + 0.5) * math.tau / SECTORS
_LOOKS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), np.full(SECTORS, -math.tan(_DOWN))])
# From rest at 0 to a turning point at 1, with an acceleration of -8 and no jerk; then back.
_OUT = Polynomial([0, 0, 0, 0, 15, -28, 18, -4.0])
_HALVES = np.array([_OUT.coef, _OUT(Polynomial([1, -1])).coef], dtype=float)


class Pad(NamedTuple):
    """What is taken as free about the start: a ball, and beyond it a level disc or a column.

    Attributes:
        clearance: the radius of the ball and of the column, and half the disc's height, m.
        radius: of the disc, m.
        opened: 1 for each sector of the disc that has been looked at.
        column: how far the column reaches below and above the centre, m.
    """

    centre: Floats
    clearance: float
    radius: float
    opened: Floats
    column: tuple[float, float]


def _edge_about_vertical(lidar: Lidar, way: float) -> float:
    """Return how far the view reaches all round straight up (1) or down (-1), rad."""
    (down, up), (right, left) = lidar.elevation, lidar.azimuth
    elevation = math.asin(way * math.cos(lidar.pitch))
    azimuth = 0.0 if way * math.sin(lidar.pitch) < 0 else math.pi
    aside = math.pi if lidar.all_round else min(azimuth - right, left - azimuth)
    return min(elevation - down, up - elevation, aside)


class StartPad:
    """The pad's `shape`, and the looks that open it."""

    def __init__(self, lidar: Lidar, start: Floats, body: float, clearance: float) -> None:
        (down, up), (right, left) = self._field = lidar.elevation, lidar.azimuth

        def reach(edge: float) -> float:
            """Return from how far on the body fits within an angle of the sensor's axis."""
            return body / math.tan(min(max(edge, _NARROWEST), _WIDEST)) + lidar.least_range + _SPARE

        edge = min(lidar.pitch - down + _NOD, up - lidar.pitch, -right, left)
        if lidar.all_round:  # its view to the sides does not depend on the mount
            edge = max(edge, min(_NOD - down, up))
        radius = max(reach(edge), 2 * body)
        edges = [_edge_about_vertical(lidar, way) for way in (-1.0, 1.0)]
        below, above = (reach(x) if x > _COLUMN_EDGE else 0.0 for x in edges)
        upright = bool(below or above)
        if upright and not lidar.all_round:  # it can leave only the way that it looks
            radius = 0.0
        self.shape = Pad(np.array(start), clearance, radius, np.zeros(SECTORS), (below, above))
        self._sway = min(_SWAY_SHARE * (clearance - body), _LONGEST_SWAY)
        self._needs_nods = lidar.pitch - down < _DOWN and not (lidar.spherical or upright)
        self._nods = 0

    def note_scan(self, origin: Floats, axes: Floats) -> None:
        """Open the sectors that a scan has looked down into, and their neighbours."""
        if math.dist(origin, self.shape.centre) < _NEAR:
            (x, y, z), ((down, up), (right, left)) = axes @ _LOOKS.T, self._field
            elevation, azimuth = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
            seen = (down <= elevation) & (elevation <= up) & (right <= azimuth) & (azimuth <= left)
            self.shape.opened[seen | np.roll(seen, 1) | np.roll(seen, -1)] = 1.0

    def open_up(self) -> None:
        """Take all of the pad as free, as the vehicle cannot look at it."""
        self.shape.opened[:] = 1.0

    def nods(self, here: Floats, way: Floats) -> list[Chain]:
        """Return nods from rest that look along `way`, the best first; none if none is needed."""
        angle = math.atan2(way[1], way[0])
        sector = math.floor(angle * SECTORS / math.tau)
        opened = self.shape.opened.take(
            range(sector - _ASIDE, sector + _ASIDE + 1), mode="wrap"
        ).all()
        if opened or not self._needs_nods or math.dist(here, self.shape.centre) > _NEAR:
            return []
        self._nods += 1
        if self._nods > _MOST_NODS:
            self.open_up()
            return []
        chains = []
        for share in (-1.0, -0.7, 1.0, 0.7):  # backwards, its strongest tilt is to the front
            offset = share * self._sway * np.array([math.cos(angle), math.sin(angle), 0])
            pieces = np.zeros((2, 3, TERMS)) + offset[:, None] * _HALVES[:, None]
            pieces[:, :, 0] += here
            chains.append(Chain(np.ones(2), pieces).slowed(_QUICKEST))
        return chains
