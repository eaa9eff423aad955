"""Leaving the start with a sensor that has blind sides.

No scan from the start shows the underside of the first half metre of a path, so a small pad there
is taken as free. The vehicle enters it only in directions in which the sensor has looked well down.
One that cannot do so when level nods first, within the clearance that any start has.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from ....core.arrays import Floats
from ....core.lidar import Lidar
from ...proofs.chain import Chain
from ...proofs.pieces import TERMS

SECTORS = 24
_DOWN, _NOD = 0.3, 0.3  # rad below level to which a look must reach; rad that a nod adds to it
_NEAR = 0.15  # m from the start, within which a scan counts as such a look
_ANGLES = (np.arange(SECTORS) + 0.5) * math.tau / SECTORS
_LOOKS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), np.full(SECTORS, -math.tan(_DOWN))])
# From rest at 0 to a turning point at 1, with an acceleration of -8 and no jerk; then back.
_OUT = Polynomial([0, 0, 0, 0, 15, -28, 18, -4.0])
_HALVES = np.array([_OUT.coef, _OUT(Polynomial([1, -1])).coef], dtype=float)


class StartPad:
    """What is taken as free about the start.

    Attributes:
        shape: its centre, its radius and the clearance, then 1 for each sector that was looked at.
    """

    def __init__(self, lidar: Lidar, start: Floats, body: float, clearance: float) -> None:
        (down, up), (right, left) = self._field = lidar.elevation, lidar.azimuth
        narrowest = min(lidar.pitch - down + _NOD, up - lidar.pitch, -right, left)
        radius = body / math.tan(min(max(narrowest, 0.1), 1.5)) + lidar.least_range + 0.1
        self.shape = np.array([*start, max(radius, 2 * body), clearance, *np.zeros(SECTORS)])
        self._sway = 0.97 * (clearance - body)
        self._needs_nods, self._nods = lidar.pitch - down < _DOWN and not lidar.spherical, 0

    def note_scan(self, origin: Floats, axes: Floats) -> None:
        """Open the sectors that a scan has looked down into, and their neighbours."""
        if math.dist(origin, self.shape[:3]) < _NEAR:
            (x, y, z), ((down, up), (right, left)) = axes @ _LOOKS.T, self._field
            elevation, azimuth = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
            seen = (down <= elevation) & (elevation <= up) & (right <= azimuth) & (azimuth <= left)
            self.shape[5:][seen | np.roll(seen, 1) | np.roll(seen, -1)] = 1.0

    def open_up(self) -> None:
        """Take all of the pad as free, as the vehicle cannot look at it."""
        self.shape[5:] = 1.0

    def nods(self, here: Floats, way: Floats) -> list[Chain]:
        """Return nods from rest that look along `way`, the best first; none if none is needed."""
        angle = math.atan2(way[1], way[0])
        sector = math.floor(angle * SECTORS / math.tau)
        opened = self.shape[5:].take(range(sector - 3, sector + 4), mode="wrap").all()
        if opened or not self._needs_nods or math.dist(here, self.shape[:3]) > _NEAR:
            return []
        self._nods += 1
        if self._nods > 4:
            self.open_up()
            return []
        chains = []
        for share in (-1.0, -0.7, 1.0, 0.7):  # backwards, its strongest tilt is to the front
            offset = share * min(self._sway, 0.1) * np.array([math.cos(angle), math.sin(angle), 0])
            pieces = np.zeros((2, 3, TERMS)) + offset[:, None] * _HALVES[:, None]
            pieces[:, :, 0] += here
            chains.append(Chain(np.ones(2), pieces).slowed(0.3))
        return chains
