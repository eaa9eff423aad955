"""Fly through unknown space with a navigator of your own.

This one is no planner: it hops straight at the goal, and stops before what it sees in its way.
"""

import numpy as np

from stitcher.core import Trajectory
from stitcher.sim import navigate
from stitcher.worlds import World

HOP, SECONDS, CLEARANCE = 2.0, 2.0, 0.5
EASE = np.array([0, 0, 0, 10, -15, 6]) / SECONDS ** np.arange(6)  # from rest to rest


class Hopper:
    """It takes a way without hits as free, so it needs a sensor that sees all round."""

    def __init__(self, start: np.ndarray) -> None:
        self.path = Trajectory([SECONDS], start.reshape(1, 3, 1))
        self.began, self.status = -SECONDS, "moving"  # a status is optional

    def observe(self, points: np.ndarray, position: np.ndarray) -> None:
        self.points = points

    def replan(self, goal: np.ndarray, at: float) -> Trajectory:
        # The answer's own time 0 is `at`, so a hop under way is returned from there on.
        if (flown := at - self.began) < SECONDS - 1e-6:
            shift = np.polynomial.Polynomial([flown, 1])
            axes = [
                np.polynomial.Polynomial(axis)(shift).coef for axis in self.path.coefficients[0]
            ]
            return Trajectory([SECONDS - flown], [[np.pad(a, (0, 6 - len(a))) for a in axes]])
        here = self.path.sample(SECONDS)
        left = np.linalg.norm(goal - here)
        step = (goal - here) * HOP / max(left, HOP)
        way = here + np.linspace(0, 1, 21)[:, None] * step
        free = (np.linalg.norm(self.points - way[:, None], axis=2) > CLEARANCE).all()
        self.status = "arrived" if left < 0.01 else "moving" if free else "blocked"
        coefficients = np.outer(step * free, EASE)
        coefficients[:, 0] = here
        self.path, self.began = Trajectory([SECONDS], [coefficients]), at
        return self.path


def main() -> None:
    wall = [[5.0, y, z] for y in np.arange(-2, 2, 0.1) for z in np.arange(0, 3, 0.1)]
    world, start = World.from_points(wall), np.array([0.0, 0.0, 1.5])
    for goal in ([3, 4, 1.5], [8, 0, 1.5]):
        log = navigate(world, start, goal, "sphere", "field", navigator=Hopper(start))
        assert log.navigation
        left, room = np.linalg.norm(log.position[-1] - goal), world.distance(log.position).min()
        print(f"{log.navigation.outcome}: {left:.2f} m to go, {room:.2f} m from the wall at least")


if __name__ == "__main__":
    main()
