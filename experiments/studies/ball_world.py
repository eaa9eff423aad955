"""The worlds of an unknown-space suite: a ball round each point of a cloud, on a floor."""

import itertools
import math
import re

import numpy as np

from ...core import InputError
from ...core.arrays import Floats, Ints
from ...core.kernels.jit import kernel
from ...worlds import World

_FOREST = re.compile(r"forest:(\d{1,9}):(\d(?:\.\d+)?)")
_FOREST_BOUNDS = (0.0, -10.0, 0.0), (110.0, 10.0, 4.0)
_PLANTED = (5.0, -10.0), (105.0, 10.0)
_PITCH = 0.1  # m between a trunk's points
_LEAST_CELL, _MOST_CELLS = 0.4, 2e7


class BallWorld:
    """Balls of `radius` round the points of `centres`, and a floor at the bottom of its bounds."""

    def __init__(self, centres: World, radius: float) -> None:
        self.centres, self.radius, points = centres, radius, centres.points
        everything = np.vstack([points, centres.bounds])
        self._low = everything.min(axis=0) - 2 * radius
        size = everything.max(axis=0) + 2 * radius - self._low
        # No ball is wider than a cell, so the corners of its box name every cell that it is in.
        self._side = max(2 * radius, _LEAST_CELL, float(size.prod() / _MOST_CELLS) ** (1 / 3))
        self._shape = (size // self._side).astype(np.int64) + 1
        keys, count = [], max(len(points), 1)
        for corner in itertools.product((-radius, radius), repeat=3):
            cells = ((points + corner - self._low) // self._side).astype(np.int64)
            flat = np.ravel_multi_index(tuple(cells.T), tuple(self._shape))
            keys.append(flat * count + np.arange(len(points)))
        ordered = np.sort(np.concatenate(keys))
        cells, members = np.divmod(ordered[np.diff(ordered, prepend=-1) > 0], count)
        self._starts = np.searchsorted(cells, np.arange(self._shape.prod() + 1))
        self._members = (points[members] - self._low) / self._side

    def cast(self, origin: Floats, directions: Floats) -> Floats:
        """Return the range along (n, 3) unit directions from within the bounds, or infinity."""
        ranges, ways = np.full(len(directions), np.inf), np.ascontiguousarray(directions)
        here, radius = (origin - self._low) / self._side, self.radius / self._side
        _walk(self._members, self._starts, self._shape, radius, here, ways, ranges)
        ranges *= self._side
        down, height = ways[:, 2] < 0, origin[2] - self.centres.bounds[0, 2]
        ranges[down] = np.minimum(ranges[down], -height / ways[down, 2])
        return ranges

    def clearance(self, positions: Floats) -> float:
        """Return the least distance from (n, 3) positions to a ball or a face of the bounds."""
        low, high = self.centres.bounds
        balls = self.centres.distance(positions).min() - self.radius
        return float(min(balls, (positions - low).min(), (high - positions).min()))


@kernel
def _walk(
    balls: Floats, starts: Ints, shape: Ints, radius: float, at: Floats, ways: Floats, out: Floats
) -> None:
    """Follow each ray from cell to cell until it has met a ball. Lengths are in cells."""
    for ray in range(len(ways)):
        u, v, w = ways[ray, 0], ways[ray, 1], ways[ray, 2]
        i, j, k = int(at[0]), int(at[1]), int(at[2])
        while 0 <= i < shape[0] and 0 <= j < shape[1] and 0 <= k < shape[2]:
            cell = (i * shape[1] + j) * shape[2] + k
            for n in range(starts[cell], starts[cell + 1]):
                x, y, z = balls[n, 0] - at[0], balls[n, 1] - at[1], balls[n, 2] - at[2]
                nearest = x * u + y * v + z * w
                depth = radius * radius + nearest * nearest - (x * x + y * y + z * z)
                if depth >= 0.0 and nearest > math.sqrt(depth):
                    out[ray] = min(out[ray], nearest - math.sqrt(depth))
            to_x = (i + (u > 0.0) - at[0]) / u if u != 0.0 else math.inf
            to_y = (j + (v > 0.0) - at[1]) / v if v != 0.0 else math.inf
            to_z = (k + (w > 0.0) - at[2]) / w if w != 0.0 else math.inf
            if out[ray] <= min(to_x, to_y, to_z):
                break
            if to_x <= min(to_y, to_z):
                i += 1 if u > 0.0 else -1
            elif to_y <= to_z:
                j += 1 if v > 0.0 else -1
            else:
                k += 1 if w > 0.0 else -1


def is_suite_forest(name: str) -> bool:
    """Tell whether a suite's map is `forest:SEED:DENSITY`, which is none of our generated ones."""
    return bool(_FOREST.fullmatch(name))


def suite_forest(name: str) -> World:
    """Return the balls' centres in such a forest. The order of the draws is part of the format."""
    _, seed, density = name.split(":")
    rng, area = np.random.default_rng(int(seed)), np.ptp(_PLANTED, axis=0).prod()
    if float(density) > 1:
        raise InputError(f"the suite's map {name} is too dense; give at most 1 trunk a m²", name)
    heights, points = _PITCH * np.arange(41), [np.empty((0, 3))]
    for _ in range(round(float(density) * area)):
        foot, slope, girth = rng.uniform(*_PLANTED), rng.normal(0, 0.12, 2), rng.uniform(0, 0.2)
        around = int(math.tau * girth / _PITCH) + 1
        axis = np.append(foot, 0) + np.outer(heights, np.append(slope, 1))
        for turn in math.tau * np.arange(around) / around:
            points.append(axis + girth * np.array([math.cos(turn), math.sin(turn), 0]))
    return World.from_points(np.vstack(points), _FOREST_BOUNDS)
