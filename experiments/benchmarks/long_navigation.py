"""A navigator's time and memory along a kilometre of town.

    python -m stitcher.experiments.benchmarks.long_navigation [SEED]

The sensor is a simulated ideal sphere, and the vehicle follows its commitments exactly.
The memory is read as Linux reports it.
"""

import math
import resource
import sys
from collections.abc import Iterator

import numpy as np

from ...core import Lidar
from ...planner import Navigator
from ...sim.parts.navigator import NavigatorLink
from ...sim.replanning.follower import Follower
from ...sim.replanning.loop import ReplanningLoop
from ...worlds import town_world

_PERIOD = 0.1


def cycles(seed: int = 0, side: float = 1000.0) -> Iterator[tuple[float, float]]:
    """Fly from corner to corner of a town. Yield each cycle's distance flown, m, and time, s."""
    world = town_world(seed, size=(side, side, 60))
    corner, lidar, flown = side / 2 - 5, Lidar(), 0.0
    position, goal = np.array([-corner, -corner, 2]), np.array([corner, corner, 2])
    navigator = Navigator(world.bounds, position, clearance=0.5, lidar=lidar)
    link = NavigatorLink(navigator, lidar, goal, np.empty((0, 3)))
    plant = Follower(world, position, lidar, seed)
    loop = ReplanningLoop(plant, link, _PERIOD, _PERIOD / 2, timeout=3 * side * _PERIOD)
    while commitment := loop.cycle():
        flown += math.dist(position, position := plant.truth.position)
        yield flown, commitment.compute_time
        if navigator.status != "moving":
            return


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
