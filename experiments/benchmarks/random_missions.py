"""How often refinement gives up, over random limits, vehicles, weights and missions.

python -m stitcher.experiments.benchmarks.random_missions [COUNT [SEED]]
"""

import math
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core import Limits, Vehicle
from ...planner import Planner, PlanningError
from ...planner.queries.refined_plan import UNREFINED
from ...worlds import load_world

_KINDS = ("perlin", "office", "forest", "parking")


def random_missions(count: int, seed: int) -> Iterator[tuple[Planner, dict[str, Any]]]:
    """Yield planners and the arguments of a query, spread evenly over the generated worlds."""
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    for index, kind in enumerate(_KINDS):
        world = load_world(f"{kind}:{seed}")
        for _ in range(index, count, len(_KINDS)):
            limits = Limits(
                speed=between(1, 20),
                thrust_min=rng.uniform(0.5, 7),
                thrust_max=between(11.5, 35),
                tilt=math.radians(rng.uniform(12, 80)),
                body_rate=between(1, 12),
            )
            planner = Planner(
                world,
                str(rng.choice(["refined", "flight"])),
                limits=limits,
                vehicle=Vehicle.preset(str(rng.choice(["default", "paper", "crazyflie"]))),
                time_weight=between(10, 1e7),
            )
            places = planner._roomy_places(0.5) + planner._map.origin
            start, goal, *via = rng.choice(places, 2 + rng.choice([0, 0, 1, 3]), replace=False)
            heading = str(rng.choice(["hold", "path"]))
            yield planner, {"start": start, "goal": goal, "via": via, "heading": heading}


def count_outcomes(count: int = 560, seed: int = 0) -> Counter[str]:
    """Count the missions that were refined, that kept their waypoints, and that had no plan."""
    outcomes = Counter({"refined": 0, UNREFINED: 0})
    for planner, mission in random_missions(count, seed):
        try:
            recovery = planner.search(**mission).recovery
            outcomes[UNREFINED if UNREFINED in recovery else "refined"] += 1
        except PlanningError as error:
            outcomes[type(error).__name__] += 1
    return outcomes


if __name__ == "__main__":
    for outcome, times in count_outcomes(*map(int, sys.argv[1:3])).items():
        print(f"{times:6}  {outcome}")
