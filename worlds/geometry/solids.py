"""Simple solids, gathered into one mesh.

A mesh is only a surface, so a position deep inside a thick obstacle would seem clear. Thick solids
therefore hold ribs: inner sheets that leave no place in them farther than `DEPTH` from a triangle.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints

DEPTH = 0.18  # m; less than the default vehicle's radius
RIB_PITCH = 2 * DEPTH


def rib_shares(width: float) -> Floats:
    """Return where ribs stand across `width` metres, as shares of it, without the two ends."""
    return np.linspace(0, 1, max(math.ceil(width / RIB_PITCH), 1) + 1)[1:-1]


class Solids:
    """A mesh under construction. A face's corners run anticlockwise when seen from outside."""

    def __init__(self) -> None:
        self._triangles: list[Floats] = []
        self._closed: list[Floats] = []

    def closed(self) -> Floats:
        """Return the (t, 3, 3) outer triangles of the boxes and poles."""
        return np.concatenate([np.empty((0, 3, 3)), *self._closed])

    def mesh(self) -> tuple[Floats, Ints]:
        """Return (v, 3) vertices, in which equal ones are not yet joined, and (f, 3) faces."""
        vertices = np.concatenate(self._triangles).reshape(-1, 3)
        return vertices, np.arange(len(vertices)).reshape(-1, 3)

    def polygons(self, corners: ArrayLike) -> None:
        """Add convex polygons, given as (..., k, 3) corners."""
        corners = np.asarray(corners, dtype=np.float64)
        fan = [(0, k, k + 1) for k in range(1, corners.shape[-2] - 1)]
        self._triangles.append(corners[..., fan, :].reshape(-1, 3, 3))

    def walls(self, start: ArrayLike, end: ArrayLike, bottom: float, top: float) -> None:
        """Add upright sheets from (..., 2) `start` to `end`, facing to the right of that way."""
        corners = [_at(start, bottom), _at(end, bottom), _at(end, top), _at(start, top)]
        self.polygons(np.stack(corners, axis=-2))

    def level(self, outline: ArrayLike, z: float) -> None:
        """Add level convex polygons with (..., k, 2) corners; anticlockwise ones face up."""
        self.polygons(_at(outline, z))

    def box(self, low: ArrayLike, high: ArrayLike) -> None:
        """Add the closed box between two corners."""
        low, high = np.asarray(low, dtype=np.float64), np.asarray(high, dtype=np.float64)
        outline = rectangle(low[:2], high[:2])
        self.walls(outline, np.roll(outline, -1, axis=0), low[2], high[2])
        self.level(outline[::-1], low[2])
        self.level(outline, high[2])
        self._closed += self._triangles[-3:]
        if (high - low).min() > RIB_PITCH:
            shares = rib_shares(high[1] - low[1])[:, None]
            across = shares * (outline[3] - outline[0])
            self.walls(outline[0] + across, outline[1] + across, low[2], high[2])

    def pole(self, foot: ArrayLike, tip: ArrayLike, radii: tuple[float, float], sides: int) -> None:
        """Add a closed, tapering pole with level ends; `tip` must be higher than `foot`."""
        foot, tip = np.asarray(foot, dtype=np.float64), np.asarray(tip, dtype=np.float64)
        angles = np.arange(sides) * 2 * math.pi / sides
        ring = _at(np.column_stack([np.cos(angles), np.sin(angles)]), 0.0)
        shells = max(math.ceil((max(radii) + DEPTH) / RIB_PITCH), 1)
        for shell in range(shells):  # the inner ones are its ribs
            share = 1 - shell / (shells - 0.5)
            lower, upper = share * radii[0] * ring + foot, share * radii[1] * ring + tip
            following = np.roll(lower, -1, axis=0), np.roll(upper, -1, axis=0)
            self.polygons(np.stack([lower, *following, upper], axis=1))
            if shell == 0:
                self.polygons([lower[::-1], upper])
                self._closed += self._triangles[-2:]


def rectangle(low: ArrayLike, high: ArrayLike) -> Floats:
    """Return the (..., 4, 2) anticlockwise corners of rectangles from (..., 2) `low` to `high`."""
    takes_high = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], dtype=bool)
    low, high = np.asarray(low, dtype=np.float64), np.asarray(high, dtype=np.float64)
    return np.where(takes_high, high[..., None, :], low[..., None, :])


def _at(places: ArrayLike, z: float) -> Floats:
    return np.insert(np.asarray(places, dtype=np.float64), 2, z, axis=-1)
