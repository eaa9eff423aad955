"""A navigator's time and memory along a kilometre of town.

    python -m stitcher.experiments.benchmarks.long_navigation [SEED]

The sensor is a depth buffer of the town's points, and the vehicle follows its commitments exactly.
The memory is read as Linux reports it.
"""

import math
import resource
import sys
import time
from collections.abc import Iterator

import numpy as np

from ...core import Lidar
from ...core.arrays import Floats
from ...planner import Navigator
from ...worlds import town_world

_ROWS, _COLUMNS, _PERIOD = 100, 200, 0.1


def _scan(points: Floats, position: Floats, reach: float) -> Floats:
    """Return the nearest point in each cell of directions, from points that are sorted by x."""
    first, last = np.searchsorted(points[:, 0], [position[0] - reach, position[0] + reach])
    near = points[first:last]
    near = near[np.abs(near[:, 1] - position[1]) < reach]
    ranges = np.linalg.norm(offsets := near - position, axis=1)
    rows = np.minimum((offsets[:, 2] / ranges + 1) * (_ROWS / 2), _ROWS - 1).astype(int)
    columns = (np.arctan2(offsets[:, 1], offsets[:, 0]) * (_COLUMNS / math.tau) % _COLUMNS).astype(
        int
    )
    cells, least = rows * _COLUMNS + columns % _COLUMNS, np.full(_ROWS * _COLUMNS, reach)
    np.minimum.at(least, cells, ranges)
    return near[ranges == least[cells]]


def cycles(seed: int = 0, side: float = 1000.0) -> Iterator[tuple[float, float]]:
    """Fly from corner to corner of a town. Yield each cycle's distance flown, m, and time, s."""
    world = town_world(seed, size=(side, side, 60))
    points, lidar = np.asfortranarray(world.points[np.argsort(world.points[:, 0])]), Lidar()
    position, goal = np.array([5 - side / 2, 5 - side / 2, 2]), (side / 2 - 5, side / 2 - 5, 2)
    # The town's points are up to 0.35 m apart, and the clearance must close the gaps.
    navigator, flown = Navigator(world.bounds, position, clearance=0.5, lidar=lidar), 0.0
    del world
    for cycle in range(round(3 * side)):
        hits, began = _scan(points, position, lidar.reach), time.perf_counter()
        navigator.observe(hits, position)
        trajectory = navigator.replan(goal, (cycle + 0.5) * _PERIOD)
        yield flown, time.perf_counter() - began
        if navigator.status != "moving":
            return
        flown += math.dist(position, position := trajectory.sample(_PERIOD / 2))


def _resident_mb() -> float:
    with open("/proc/self/statm") as counts:
        return int(counts.read().split()[1]) * resource.getpagesize() / 1e6


if __name__ == "__main__":
    print("up to (m)  cycles  median (ms)  99% (ms)  memory (MB)")
    times, mark = [], 0
    for distance, seconds in cycles(*map(int, sys.argv[1:2])):
        times.append(1e3 * seconds)
        if distance >= mark:
            median, worst = np.percentile(times, [50, 99])
            print(f"{mark:9}  {len(times):6}  {median:11.1f}  {worst:8.0f}  {_resident_mb():11.0f}")
            times, mark = [], mark + 200
