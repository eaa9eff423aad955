"""How many times faster than real time a known world is simulated, on one core.

    python -m stitcher.experiments.benchmarks.stepping [FLIGHTS]

Each figure is the median over the flights of the time flown over the time taken. The flights are
plans through `perlin:3`, and their time includes making the simulator and its log.
"""

import statistics
import sys
import time
from collections.abc import Callable

import numpy as np

from ...controllers import IndiController, Setpoint
from ...core import Trajectory
from ...planner import Planner
from ...sim import FlightLog, Simulator, fly
from ...worlds import World, perlin_world

Way = Callable[[World, Trajectory, str], FlightLog]


def stepped(world: World, plan: Trajectory, conditions: str) -> FlightLog:
    """At 100 Hz, read the estimate and send a new setpoint."""
    simulator = Simulator(world, plan.sample(0.0), conditions)
    times = np.arange(0, plan.duration, 0.01)
    for p, v, a, j in np.stack([plan.sample(times, order) for order in range(4)], axis=1):
        if simulator.estimate and not simulator.crash:
            simulator.step(0.01, Setpoint(position=p, velocity=v, acceleration=a, jerk=j))
    return simulator.log()


class _InPython(IndiController):
    """A subclass is called through the protocol, at 500 Hz."""


def in_python(world: World, plan: Trajectory, conditions: str) -> FlightLog:
    """Fly under a controller that Python calls."""
    return fly(world, plan, conditions, controller=_InPython())


WAYS: dict[str, Way] = {"fly": fly, "stepped at 100 Hz": stepped, "Python controller": in_python}


def speeds(count: int, clock: Callable[[], float] = time.perf_counter) -> dict[str, list[float]]:
    """Return each way's speed in `calm` and in `field`."""
    planner = Planner(world := perlin_world(3))
    plans = [planner.plan(*planner.pick_route(seed)) for seed in range(count)]

    def speed(way: Way, plan: Trajectory, conditions: str) -> float:
        began = clock()
        return float(way(world, plan, conditions).t[-1]) / (clock() - began)

    def median(way: Way, conditions: str) -> float:
        way(world, plans[0], conditions)  # loads the kernels
        return statistics.median(speed(way, plan, conditions) for plan in plans)

    return {name: [median(way, "calm"), median(way, "field")] for name, way in WAYS.items()}


if __name__ == "__main__":
    print(f"{'':18}  calm  field")
    for name, (calm, field) in speeds(int(sys.argv[1]) if sys.argv[1:] else 20).items():
        print(f"{name:18}  {calm:4.0f}  {field:5.0f}")
