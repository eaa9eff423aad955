"""How many times faster than real time unknown space is simulated, on one core.

    python -m stitcher.experiments.benchmarks.loop_speed [FLIGHTS]

Each figure is the time flown over the time taken, summed over the flights. As many other flights
come first and are not counted: one would not load every kernel, such as those of a recovery.
"""

import sys
import time
from collections.abc import Callable

import gymnasium

from ...planner import Planner
from ...sim import navigate
from ...worlds import World, building_world, forest_world, office_world, parking_world, perlin_world

Flight = Callable[[int], float]
"""Flies the query of a seed, and returns the seconds flown."""


def closed_loop(world: World) -> Flight:
    """Flights of `navigate` with its default sensor and profile, in `field`."""
    planner = Planner(world)

    def flight(seed: int) -> float:
        log = navigate(world, *planner.pick_route(seed), conditions="field", seed=seed)
        return float(log.t[-1])

    return flight


def episodes(world: World) -> Flight:
    """Episodes of the navigation environment that always take row 0."""
    env = gymnasium.make("stitcher/Navigation-v0", worlds=[world])

    def flight(seed: int) -> float:
        env.reset(seed=seed)
        while True:
            _, _, done, late, info = env.step(0)
            if done or late:
                return info["time"]

    return flight


def speed(flight: Flight, count: int, clock: Callable[[], float] = time.perf_counter) -> float:
    for seed in range(count, 2 * count):
        flight(seed)
    began = clock()
    return sum(map(flight, range(count))) / (clock() - began)


if __name__ == "__main__":
    flights = int(sys.argv[1]) if sys.argv[1:] else 8
    print("world     closed loop  environment")
    for generate in (forest_world, office_world, parking_world, perlin_world, building_world):
        each = generate(0)
        loop, steps = (speed(kind(each), flights) for kind in (closed_loop, episodes))
        print(f"{generate.__name__.removesuffix('_world'):8}  {loop:11.1f}  {steps:11.1f}")
