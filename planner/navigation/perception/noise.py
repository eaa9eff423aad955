"""A noisy sensor's hits, averaged before they enter the map.

The map keeps the first hit in each cube, so in time it would hold the farthest tails of the noise,
and every wall would grow by four standard deviations. So each hit moves along its ray to the mean
range of its neighbours on the same surface: the sigma filter of Lee (1983), on the range image.
Only the map gets these. What is known free is decided by the hits as they were measured.
"""

import math

import numpy as np

from ....core import Lidar
from ....core.arrays import Floats, Ints
from ....core.kernels.jit import hot_kernel
from ....core.kernels.vectors import dot, load, norm, put
from .scans import Scans, bearing, cell_at, cells_about

HARMLESS = 0.02  # m of noise whose tails stay within a cube of the map, as the presets' do
_MOST_NEIGHBOURS = 36  # as a mean over more rays would round off corners, and take long
_SAME_SURFACE = 3 * math.sqrt(2)  # times the noise: three deviations of two ranges' difference
_ENOUGH = 4  # hits in a mean, which halve the noise
_TAIL = 3  # times the noise by which hits in the map may still stand out from their surface


class RangeFilter:
    """Gives the hits of a scan that the map should hold."""

    def __init__(self, lidar: Lidar, sure: float) -> None:
        """`sure` is the range, m, within which no hit may be left out."""
        self._noise = lidar.noise
        self._sure = sure
        neighbours = min((lidar.noise / HARMLESS) ** 2, _MOST_NEIGHBOURS)
        self._angle = lidar.gap * math.sqrt(neighbours / math.pi)  # of a cone with that many rays

    def averaged(self, offsets: Floats, scans: Scans, n: int) -> Floats:
        """Return the hits of scan n, which came as `offsets` from the sensor, with less noise."""
        if self._noise <= HARMLESS:
            return offsets
        means = np.empty((len(offsets), 3))
        counts = np.empty(len(offsets), np.int64)
        _average(scans, n, self._angle, _SAME_SURFACE * self._noise, means, counts)
        # A lone far hit keeps all of its noise. Its surface will be seen again from nearer.
        kept = (counts >= _ENOUGH) | (np.linalg.norm(means, axis=1) < self._sure)
        return np.einsum("ni,ij->nj", means[kept], scans.axes[n])

    def blame(self, reason: str) -> str:
        """Add to the reason for a lack of room that the noise may be its cause."""
        if self._noise <= HARMLESS:
            return reason
        return (
            f"{reason}. The range noise of {self._noise:g} m can make obstacles seem "
            f"{_TAIL * self._noise:.2g} m nearer; use a sensor with less noise, or leave that much "
            "more room"
        )


@hot_kernel
def _average(
    scans: Scans, n: int, angle: float, window: float, means: Floats, counts: Ints
) -> None:
    """Move each hit to the mean range of those within an angle and a `window` of range of it."""
    hits = scans.hits[n]
    squared_cosine = math.cos(angle) ** 2
    for m in range(len(means)):
        hit = load(hits, m)
        length = norm(hit)
        way = hit / length
        elevation, azimuth = bearing(hit)
        bottom, top, first, last = cells_about(elevation, azimuth, angle)
        total = length
        count = 1
        for row in range(bottom, top):
            for column in range(first, last):
                cell = cell_at(row, column)
                for k in range(scans.starts[n, cell], scans.starts[n, cell + 1]):
                    other = load(hits, k)
                    along = dot(other, way)
                    in_cone = along * abs(along) > squared_cosine * dot(other, other)
                    if in_cone and k != m and abs(along - length) < window:
                        total += along
                        count += 1
        put(means, m, (total / count) * way)
        counts[m] = count
