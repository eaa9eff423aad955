"""What an estimator is given."""

from dataclasses import dataclass
from typing import NamedTuple

from ...core.arrays import Floats
from ...core.scan import Scan


class Pose(NamedTuple):
    """A measured position (m) and attitude, and the time `t` (s) at which they were taken."""

    t: float
    position: Floats
    quaternion_xyzw: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Readings:
    """All that reaches an estimator with the IMU sample of time `t` (s).

    Attributes:
        gyro, accelerometer: (3,) with noise and bias, in the body frame; rad/s and m/s².
        motor_command: (4,) the thrusts that were asked of the rotors since the last sample, N.
        pose: one that arrives now, with its own `t`, `position` and `quaternion_xyzw`; or None.
        scan: one that is complete now, if the estimator has `uses_scans = True`; or None.
    """

    t: float
    gyro: Floats
    accelerometer: Floats
    motor_command: Floats
    pose: Pose | None
    scan: Scan | None
