"""Fly against forces of your own: a payload that is dropped, a fan, and a rotor that weakens."""

import numpy as np

from stitcher.controllers import State
from stitcher.planner import Limits, Planner
from stitcher.sim import Load, fly
from stitcher.worlds import World


def payload(t: float, state: State) -> Load | None:
    """The weight of 200 g, which is let go after 2 s."""
    return Load(force=(0, 0, -0.2 * 9.81)) if t < 2 else None


class Fan:
    """A jet across the way at x = 5."""

    rate = 100  # Hz; the load holds in between

    def __call__(self, t: float, state: State) -> Load:
        return Load(force=(0, 3 * np.exp(-((state.position[0] - 5) ** 2)), 0))


def failing_rotor(t: float, state: State) -> Load:
    """The front left rotor loses 30% of its thrust after 1 s."""
    return Load(rotor_efficiency=(0.7 if t > 1 else 1, 1, 1, 1))


def main() -> None:
    world = World.from_points([], bounds=[[-1, -3, 0], [11, 3, 4]])
    plan = Planner(world, limits=Limits(speed=3.0)).plan([0, 0, 2], [10, 0, 2])
    cases = {"none": [], "payload": [payload], "fan": [Fan()], "rotor": [failing_rotor]}
    for name, forces in cases.items():
        log = fly(world, plan, "field", forces=forces)
        error = np.linalg.norm(log.position - plan.sample(log.t), axis=1)
        print(f"{name}: largest error {error.max():.3f} m, {log.crash or 'no crash'}")


if __name__ == "__main__":
    main()
