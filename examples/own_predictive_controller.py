"""A predictive controller of your own: it runs at 50 Hz, looks ahead, and commands an attitude."""

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher.controllers import Measurement, Reference, Setup, ThrustAndAttitude
from stitcher.planner import Limits, Planner
from stitcher.sim import fly
from stitcher.worlds import World


class Predictive:
    """Least squares over the next second for a point mass, about the reference."""

    level = ThrustAndAttitude  # the built-in stages below it turn the vehicle
    rate = 50
    horizon = np.arange(1, 21) * 0.05

    def begin_flight(self, setup: Setup) -> None:
        self.vehicle, self.integral = setup.vehicle, np.zeros(3)
        # How each of the coming accelerations moves the vehicle by each time of the horizon.
        age = self.horizon[:, None] - self.horizon + 0.025
        effect = 0.05 * age.clip(min=0)
        self.gain = np.linalg.solve(effect.T @ effect + 5e-4 * np.eye(20), effect.T)[0]

    def __call__(self, seen: Measurement, wanted: Reference) -> ThrustAndAttitude:
        error, slip = wanted.position - seen.position, wanted.velocity - seen.velocity
        self.integral += error / self.rate
        feedback = self.gain @ (error + np.outer(self.horizon, slip)) + 25 * self.integral
        # An attitude takes about 50 ms to come, so it is asked for that early.
        ahead = wanted.ahead
        drag = self.vehicle.drag_linear * ahead.velocity[0]
        thrust = ahead.acceleration[0] + drag + feedback + (0, 0, 9.81)
        tilt = Rotation.align_vectors([thrust], [[0, 0, 1]])[0]
        attitude = tilt * Rotation.from_rotvec([0, 0, wanted.yaw])
        return ThrustAndAttitude(self.vehicle.mass * np.linalg.norm(thrust), attitude.as_quat())


def main() -> None:
    pillar = [[5.0, 0.0, z] for z in np.arange(0, 3, 0.05)]
    world = World.from_points(pillar, bounds=[[-1, -3, 0], [11, 3, 3]])
    plan = Planner(world, clearance=0.5, limits=Limits(speed=5.0)).plan([0, 0, 1], [10, 0, 2])
    log = fly(world, plan, "field", seed=1, controller=Predictive())
    error = np.linalg.norm(log.position - plan.sample(log.t), axis=1)[log.t <= plan.duration]
    print(f"RMSE {np.sqrt(np.mean(error**2)):.3f} m, {log.crash or 'no crash'}")


if __name__ == "__main__":
    main()
