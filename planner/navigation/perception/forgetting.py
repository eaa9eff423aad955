"""Which tiles of the map are forgotten, and when.

A tile is forgotten only when the vehicle has come nearer to its next stop than ever before. That
can happen only so often on the way to one stop, and never while it seeks the way out of a dead end,
however large. So forgetting cannot make it go round in circles.
"""

import math
from collections.abc import Callable

import numpy as np

from ....core.arrays import Floats, Ints
from .tiles import indices_of

_HEADWAY = 1.0  # m by which the vehicle must gain on its stop, or the stop must move
_SHARE = 0.25  # of the tiles that are due which go at once, so that no cycle is a long one


class Forgetting:
    """The rule, in the map's frame. Distances to tiles are level ones."""

    def __init__(self, memory_range: float, reach: float, side: float) -> None:
        """Keep what is within `memory_range` of the sensor or `reach` of a scan in use; m.

        `side` is that of a tile.
        """
        self._range = memory_range
        self._reach = reach
        self._side = side
        self._stop: Floats | None = None
        self._nearest = math.inf

    def due(self, tiles: Callable[[], set[int]], origins: Floats, stops: Floats) -> list[int]:
        """Return some of the `tiles()` to forget, the farthest first.

        Args:
            origins: (n, 3) of the scans in use, the newest first.
            stops: (n, 3) the places yet to be reached; none if there is no goal.
        """
        if not self._note_headway(origins[0], stops[0] if len(stops) else origins[0]):
            return []
        held = np.array(sorted(tiles()), np.int64)
        gaps = self._gaps(held, origins[:1])
        far = held[np.argsort(-gaps, kind="stable")][: np.count_nonzero(gaps > self._range)]
        far = far[self._gaps(far, origins) > self._reach]
        return far[: math.ceil(_SHARE * len(far))].tolist()

    def _note_headway(self, position: Floats, stop: Floats) -> bool:
        if self._stop is None or math.dist(stop, self._stop) > _HEADWAY:
            self._stop = stop.copy()
            self._nearest = math.inf
        left = math.dist(position, self._stop)
        if left > self._nearest - _HEADWAY:
            return False
        self._nearest = left
        return True

    def _gaps(self, tiles: Ints, places: Floats) -> Floats:
        """Return each tile's distance from the nearest of some places."""
        middles = self._side * (indices_of(tiles) + 0.5)
        beyond = np.abs(middles[:, None] - places[:, :2]) - self._side / 2
        return np.linalg.norm(beyond.clip(min=0.0), axis=2).min(axis=1)
