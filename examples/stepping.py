"""Step the simulator from your own program, at each level of command."""

import numpy as np

from stitcher.controllers import RotorThrusts, Setpoint, ThrustAndAttitude, ThrustAndRates
from stitcher.core import Vehicle
from stitcher.sim import Simulator
from stitcher.worlds import World


def main() -> None:
    wall = [[12.0, y, z] for y in np.arange(-4, 4, 0.1) for z in np.arange(0, 8, 0.1)]
    weight = Vehicle().mass * 9.81
    simulator = Simulator(World.from_points(wall), start=(0, 0, 4), conditions="field")

    simulator.step(0.2, RotorThrusts([0.3 * weight] * 4))
    simulator.step(0.2, ThrustAndRates(weight, (0, 1, 0)))
    simulator.step(0.5, ThrustAndAttitude(weight, (0, 0, 0, 1)))
    simulator.step(3.0, Setpoint(position=(0, 0, 4)))
    print(f"back at the start within {np.linalg.norm(simulator.truth.position - (0, 0, 4)):.2f} m")

    # Fly at the wall, and stop when the LiDAR sees it near. A twin flies on.
    while np.linalg.norm(simulator.scan().points, axis=1).min() > 3.0:
        simulator.step(0.1, Setpoint(velocity=(3, 0, 0)))
    twin = simulator.copy()
    twin.step(3.0)
    simulator.step(3.0, Setpoint(velocity=(0, 0, 0)))
    print(f"stopped {12 - simulator.truth.position[0]:.2f} m before the wall")
    print(f"the twin: {twin.crash}")


if __name__ == "__main__":
    main()
