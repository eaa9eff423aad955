"""Fly on an estimator of your own, next to the built-in observer."""

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher.controllers import CONTROL_PERIOD, Setpoint, Setup, State
from stitcher.sim import Readings, Simulator
from stitcher.worlds import World


class Complementary:
    """It integrates the IMU, and lets each pose pull at the result. It learns no biases."""

    def begin_flight(self, setup: Setup) -> None:
        self.position, self.velocity = setup.state.position, setup.state.velocity
        self.attitude = Rotation.from_quat(setup.state.quaternion_xyzw)
        self.between_poses = 1 / setup.pose_rate

    def estimate(self, readings: Readings) -> State:
        self.attitude *= Rotation.from_rotvec(CONTROL_PERIOD * readings.gyro)
        acceleration = self.attitude.apply(readings.accelerometer) - (0, 0, 9.81)
        self.velocity = self.velocity + CONTROL_PERIOD * acceleration
        self.position = self.position + CONTROL_PERIOD * self.velocity
        if pose := readings.pose:
            pull = min(4 * self.between_poses, 0.5)
            error = pose.position + (readings.t - pose.t) * self.velocity - self.position
            self.position = self.position + 2 * pull * error
            self.velocity = self.velocity + 4 * pull * error
            turn = self.attitude.inv() * Rotation.from_quat(pose.quaternion_xyzw)
            self.attitude *= Rotation.from_rotvec(pull * turn.as_rotvec())
        return State(
            position=self.position,
            velocity=self.velocity,
            quaternion_xyzw=self.attitude.as_quat(),
            body_rate=readings.gyro,
        )


def main() -> None:
    world = World.from_points([], bounds=[[-5, -5, 0], [15, 5, 5]])
    for name, estimator in [("own", Complementary()), ("observer", "observer")]:
        simulator = Simulator(world, (0, 0, 2), "field", estimator=estimator)
        simulator.step(4.0, Setpoint(position=(10, 0, 3)))
        log = simulator.log()
        error = np.linalg.norm(log.estimate.position - log.position, axis=1)
        print(f"{name}: estimation RMSE {np.sqrt(np.mean(error**2)):.4f} m")


if __name__ == "__main__":
    main()
