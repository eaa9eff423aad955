"""A navigator's time and memory along a kilometre of town.

    python -m stitcher.experiments.benchmarks.long_navigation [SEED]

The sensor is a simulated ideal sphere, and the vehicle follows its commitments exactly.
The memory is read as Linux reports it.
"""

import math
import resource
import sys
import time
from collections.abc import Iterator

import numpy as np

from ...core import Lidar
from ...planner import Navigator
from ...sim.sensors.scanner import Scanner
from ...worlds import town_world

_PERIOD = 0.1


def cycles(seed: int = 0, side: float = 1000.0) -> Iterator[tuple[float, float]]:
    """Fly from corner to corner of a town. Yield each cycle's distance flown, m, and time, s."""
    world = town_world(seed, size=(side, side, 60))
    scanner = Scanner(world, lidar := Lidar(), np.random.default_rng(seed))
    position, goal = np.array([5 - side / 2, 5 - side / 2, 2]), (side / 2 - 5, side / 2 - 5, 2)
    navigator, flown = Navigator(world.bounds, position, clearance=0.5, lidar=lidar), 0.0
    for cycle in range(round(3 * side)):
        hits, began = position + scanner.scan(position, np.eye(3)), time.perf_counter()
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
