"""A navigator's time and memory along a flight of any length through a town.

    python -m stitcher.experiments.benchmarks.long_navigation [SEED] [--kilometres 10]

The sensor is a simulated ideal sphere, and the vehicle follows its commitments exactly.
The memory is read as Linux reports it.
"""

import argparse
import itertools
import math
import resource
from collections.abc import Iterator

import numpy as np

from ...core import Lidar
from ...planner import Navigator, NavigatorOptions
from ...sim.parts.navigator import NavigatorLink
from ...sim.replanning.follower import Follower
from ...sim.replanning.loop import ReplanningLoop
from ...worlds import town_world

_PERIOD = 0.1  # s
_INSET = 5.0  # m from the town's edges to the corners that are flown to
_HEIGHT = 2.0  # m
_SLOWEST = 3.0  # m/s on average, below which the flight is given up
# Both diagonals and two edges, so that most of a lap leads through what has not been seen.
_LAP = (1, 1), (-1, 1), (1, -1), (-1, -1)


def cycles(
    seed: int = 0,
    side: float = 1000.0,
    length: float | None = None,
    options: NavigatorOptions | None = None,
) -> Iterator[tuple[float, float]]:
    """Fly from corner to corner of a town: once, or in laps until `length` m have been flown.

    Yield each cycle's distance flown, m, and computing time, s.
    """
    world = town_world(seed, size=(side, side, 60))
    corners = [np.array([*(side / 2 - _INSET) * np.array(signs), _HEIGHT]) for signs in _LAP]
    lidar = Lidar()
    position = corners[-1]
    navigator = Navigator(world.bounds, position, clearance=0.5, lidar=lidar, options=options)
    plant = Follower(world, position, lidar, seed)
    links = itertools.cycle(
        [NavigatorLink(navigator, lidar, goal, np.empty((0, 3))) for goal in corners]
    )
    timeout = (length or math.dist(position, corners[0])) / _SLOWEST
    loop = ReplanningLoop(plant, next(links), _PERIOD, _PERIOD / 2, timeout)
    flown = 0.0
    while commitment := loop.cycle():
        loop.flown.clear()  # the flight's log is not what is measured
        flown += math.dist(position, position := plant.truth.position)
        yield flown, commitment.compute_time
        if navigator.status == "arrived" and length:
            loop.navigator = next(links)
        elif navigator.status != "moving":
            return
        if length and flown >= length:
            return


def _resident_mb() -> float:
    with open("/proc/self/statm") as counts:
        return int(counts.read().split()[1]) * resource.getpagesize() / 1e6


def main() -> None:
    """Print a row for each stretch of the flight."""
    parser = argparse.ArgumentParser(description="Time and memory along a long flight.")
    parser.add_argument("seed", type=int, nargs="?", default=0, help="of the town")
    parser.add_argument("--kilometres", type=float, help="to fly; by default one diagonal, 1.4")
    parser.add_argument("--every", type=float, default=200.0, help="m between rows")
    given = parser.parse_args()
    length = given.kilometres and 1e3 * given.kilometres
    print("up to (m)  cycles  median (ms)  99% (ms)  memory (MB)")
    times = []
    mark = distance = 0.0
    for distance, seconds in cycles(given.seed, length=length):
        times.append(1e3 * seconds)
        if distance >= mark:
            median, worst = np.percentile(times, [50, 99])
            row = f"{mark:9.0f}  {len(times):6}  {median:11.1f}  {worst:8.0f}"
            print(f"{row}  {_resident_mb():11.0f}", flush=True)
            times = []
            mark += given.every
    if length and distance < length:
        parser.exit(1, f"the vehicle was held up after {distance:.0f} of {length:.0f} m\n")


if __name__ == "__main__":
    main()
