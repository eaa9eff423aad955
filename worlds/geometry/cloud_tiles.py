"""Rays in a cloud that is too large to join at once: only the tiles within reach are joined."""

import itertools
import math

import numpy as np

from ...core.arrays import Floats
from .rays import Scene

_POINTS = 200_000  # in a tile, if they are spread evenly
_LEAST_SIDE = 16.0  # m
_LEAST_OVERLAP = 1.0  # m


class CloudTiles:
    """Square tiles of (n, 3) points, which overlap so that no seam opens between them."""

    def __init__(self, points: Floats) -> None:
        self._points, self._scenes = points, dict[tuple[int, ...], Scene | None]()
        self._low, high = np.array([(axis.min(), axis.max()) for axis in points.T[:2]]).T
        side = math.sqrt(np.prod(high - self._low) * _POINTS / len(points))
        self._side = max(side, _LEAST_SIDE)
        self._overlap = max(self._side / 30, _LEAST_OVERLAP)
        self._last = (high - self._low) // self._side

    def cast(self, origin: Floats, directions: Floats, reach: float) -> Floats:
        """Return the range along each of (n, 3) directions, or infinity beyond `reach`."""
        here, around = (origin[:2] - self._low) / self._side, (reach + self._overlap) / self._side

        def away(tile: tuple[int, ...]) -> float:
            return math.hypot(*np.maximum(np.abs(here - 0.5 - tile) - 0.5, 0))

        ends = np.clip([here - around, here + around], 0, self._last).astype(int).T
        tiles = itertools.product(*(range(first, last + 1) for first, last in ends))
        self._scenes = {k: scene for k, scene in self._scenes.items() if away(k) < around + 0.5}
        ranges = np.full(len(directions), np.inf)
        for tile in sorted((k for k in tiles if away(k) <= around), key=away):
            if tile not in self._scenes:
                self._scenes[tile] = self._join(tile)
            if (scene := self._scenes[tile]) is not None:
                ranges = np.minimum(ranges, scene.cast(origin, directions, ranges.clip(max=reach)))
        return ranges

    def _join(self, tile: tuple[int, ...]) -> Scene | None:
        points, middle = self._points, self._low + self._side * (np.array(tile) + 0.5)
        for axis in range(2):
            points = points[np.abs(points[:, axis] - middle[axis]) < self._side / 2 + self._overlap]
        return Scene.of_cloud(points) if len(points) else None
