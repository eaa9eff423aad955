"""All that a navigator has made of its scans."""

import math

import numpy as np

from ....core import Lidar
from ....core.arrays import Floats
from .forgetting import Forgetting
from .known_free import STRIDE, KnownFree, SensorModel, new_memo
from .noise import RangeFilter
from .obstacles import Obstacles
from .scans import ScanHistory
from .start_pad import StartPad

_MARGIN_SHARE = 0.25  # of what the clearance adds to the body, which must be known free too


def ball_radius(body: float, clearance: float) -> float:
    """Return the radius of balls that cover the body and some margin, when `STRIDE` apart."""
    return math.hypot(body + _MARGIN_SHARE * (clearance - body), STRIDE / 2)


class Perceived:
    """The obstacles, and the evidence of free space. Positions are in the map's frame."""

    def __init__(
        self,
        obstacles: Obstacles,
        lidar: Lidar,
        sensor: SensorModel,
        start: Floats,
        radius: float,
        memory_range: float,
    ) -> None:
        """`start` is where the vehicle first hovers, and `radius` that of its ball."""
        self.obstacles = obstacles
        # No hit goes that could be within the clearance of what a scan in use shows free.
        reach = sensor.reach + obstacles.map.space.clearance
        self._forgetting = Forgetting(memory_range, reach, obstacles.tile_side)
        self.history = history = ScanHistory(lidar)
        self.range_filter = RangeFilter(lidar, sensor.sure)
        self.pad = StartPad(lidar, start, radius, obstacles.map.clearance)
        self.known = KnownFree(
            sensor, history.scans, history.relevant, radius, self.pad.shape, start[None], new_memo()
        )

    def add(
        self, offsets: Floats, origin: Floats, axes: Floats, ahead: Floats, spared: Floats
    ) -> None:
        """Take in a scan's hits, as offsets from the sensor.

        Args:
            ahead: points along the trajectory, near which the map is kept finer.
            spared: places at which no wall may be presumed.
        """
        self.remember(offsets, origin, axes)
        averaged = self.range_filter.averaged(offsets, self.history.scans, self.history.latest[0])
        self.obstacles.add(averaged + origin, ahead, self.known, spared)

    def remember(self, offsets: Floats, origin: Floats, axes: Floats) -> None:
        """Take in a scan as evidence of free space alone."""
        self.history.add(offsets, origin, axes)
        self.pad.note_scan(origin, axes)
        self.known = self.known._replace(scans=self.history.scans, relevant=self.history.relevant)

    def forget_behind(self, stops: Floats) -> None:
        """After a scan, forget a part of what is far away, if the vehicle gains on its `stops`."""
        origins = self.history.scans.origins[self.history.relevant]
        self.obstacles.forget(self._forgetting.due(self.obstacles.tiles, origins, stops))

    def hold(self, *places: Floats) -> None:
        """Count the balls about places on the commitment as known free, as they were proved so."""
        self.known = self.known._replace(held=np.array(places))
