"""Fly through unknown space with a range sensor of your own."""

import numpy as np

from stitcher.controllers import Setup
from stitcher.sim import Scanner, navigate
from stitcher.worlds import World


class Dusty:
    """The flight's LiDAR in dust: one return in 2,000 comes back early, from nothing."""

    def begin_flight(self, setup: Setup) -> None:
        self.clean = Scanner(setup.lidar)

    def scan(
        self, world: World, position: np.ndarray, rotation: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        hits = self.clean.scan(world, position, rotation, rng)
        early = rng.random(len(hits)) < 1 / 2000
        hits[early] *= rng.uniform(0.3, 1.0, (early.sum(), 1))
        return hits


def main() -> None:
    wall = [[5.0, y, z] for y in np.arange(-2, 2, 0.1) for z in np.arange(0, 3, 0.1)]
    world = World.from_points(wall, bounds=[[-2, -5, 0], [12, 5, 3]])
    for name, sensor in [("clean", None), ("dusty", Dusty())]:
        log = navigate(world, (0, 0, 1.5), (10, 0, 1.5), "sphere", sensor=sensor)
        ghosts = (world.distance(log.navigation.seen) > 0.2).sum()
        print(f"{name}: {log.navigation.outcome} after {log.t[-1]:.1f} s, with {ghosts} false hits")


if __name__ == "__main__":
    main()
