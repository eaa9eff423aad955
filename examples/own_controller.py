"""Fly a plan with a controller of your own, next to the two built in."""

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher.controllers import CONTROL_PERIOD, Measurement, Reference, mix
from stitcher.core import Vehicle
from stitcher.planner import Limits, Planner
from stitcher.sim import fly
from stitcher.worlds import World


class Geometric:
    """PID on position, then PD on the direction of thrust. Yaw is only damped."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.vehicle = vehicle
        self.integral = np.zeros(3)  # memory: so make a new controller for each flight

    def __call__(self, seen: Measurement, wanted: Reference) -> np.ndarray:
        error = wanted.position - seen.position
        self.integral += CONTROL_PERIOD * error
        feedback = 16 * error + 6 * (wanted.velocity - seen.velocity) + 20 * self.integral
        drag = self.vehicle.drag_linear * wanted.velocity
        thrust = wanted.acceleration + np.array([0, 0, 9.81]) + drag + feedback

        to_body = Rotation.from_quat(seen.quaternion_xyzw).as_matrix().T
        f, jerk = to_body @ thrust, to_body @ wanted.jerk
        tilt_error = np.array([-f[1], f[0], 0]) / np.linalg.norm(f)
        rate_error = np.array([-jerk[1], jerk[0], 0]) / np.linalg.norm(f) - seen.body_rate
        torque = self.vehicle.inertia * (300 * tilt_error + 35 * rate_error)
        return mix(self.vehicle, self.vehicle.mass * f[2], torque)


def main() -> None:
    pillar = [[5.0, 0.0, z] for z in np.arange(0, 3, 0.05)]
    world = World.from_points(pillar, bounds=[[-1, -3, 0], [11, 3, 3]])
    plan = Planner(world, clearance=0.5, limits=Limits(speed=5.0)).plan([0, 0, 1], [10, 0, 2])
    for name, controller in [("own", Geometric(Vehicle())), ("paper", "paper"), ("indi", "indi")]:
        log = fly(world, plan, "field", seed=1, controller=controller)
        error = np.linalg.norm(log.position - plan.sample(log.t), axis=1)[log.t <= plan.duration]
        print(f"{name}: RMSE {np.sqrt(np.mean(error**2)):.3f} m, {log.crash or 'no crash'}")


if __name__ == "__main__":
    main()
