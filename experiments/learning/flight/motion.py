"""The part of the observation that every task has: the estimated motion, and the vehicle."""

import math

from ....controllers import State
from ....core import Vehicle
from ....core.vehicle import GRAVITY

PARTS = {
    "velocity": 3,
    "acceleration": 3,
    "up": 3,
    "body_rate": 3,
    "last_action": 4,
    "vehicle": 3,
}
# The units of the observation, which make its numbers of about unit size.
SPEED, ACCELERATION, RATE = 5.0, 10.0, 3.0  # m/s, m/s² and rad/s
_LAG, _AGILITY = 0.05, 200.0  # s and rad/s²
_SMOOTHING = 0.04  # s, of the differentiated velocity


class Motion:
    """Follows the estimate through one episode. It works in plain floats, which are quickest.

    Attributes:
        position, velocity, quaternion_xyzw: as estimated, in the world's frame.
        heading: the estimated yaw, rad. The heading frame is the world's, turned by it about z.
    """

    def __init__(self, estimate: State, vehicle: Vehicle, period: float) -> None:
        self._period = period
        self._blend = -math.expm1(-period / _SMOOTHING)
        self._acceleration = 0.0, 0.0, 0.0
        self.velocity = estimate.velocity.tolist()
        torque = 2 * (vehicle.motor_max - vehicle.motor_min) * vehicle.airframe.lever
        self._vehicle = (
            2 * vehicle.motor_max / (vehicle.mass * GRAVITY),
            (vehicle.motor_lag + vehicle.command_delay) / _LAG,
            torque / max(vehicle.inertia[:2]) / _AGILITY,
        )
        self.update(estimate)

    def update(self, estimate: State) -> None:
        """Take the estimate of one period later."""
        (ax, ay, az), (ux, uy, uz) = self._acceleration, self.velocity
        self.position: list[float] = estimate.position.tolist()
        self.velocity = estimate.velocity.tolist()
        vx, vy, vz = self.velocity
        blend, period = self._blend, self._period
        self._acceleration = (
            ax + blend * ((vx - ux) / period - ax),
            ay + blend * ((vy - uy) / period - ay),
            az + blend * ((vz - uz) / period - az),
        )
        self.quaternion_xyzw = estimate.quaternion_xyzw
        x, y, z, w = self.quaternion_xyzw.tolist()
        self._up = 2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)
        self._body_rate = estimate.body_rate.tolist()
        self.heading = math.remainder(2 * math.atan2(z, w), math.tau)
        self._cos = math.cos(self.heading)
        self._sin = math.sin(self.heading)

    def turned(self, x: float, y: float, z: float, unit: float = 1.0) -> tuple[float, float, float]:
        """Return a vector of the world's frame in the heading frame, in multiples of `unit`."""
        cos, sin = self._cos, self._sin
        return (cos * x + sin * y) / unit, (cos * y - sin * x) / unit, z / unit

    def observe(self, last_action: list[float]) -> list[float]:
        """Return the numbers of `PARTS`."""
        (vx, vy, vz), (p, q, r) = self.velocity, self._body_rate
        return [
            *self.turned(vx, vy, vz, SPEED),
            *self.turned(*self._acceleration, ACCELERATION),
            *self.turned(*self._up),
            *(p / RATE, q / RATE, r / RATE),
            *last_action,
            *self._vehicle,
        ]
