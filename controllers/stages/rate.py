"""The rate stage: from a wanted body rate to a torque."""

from ...core.flatness import body_torque, triple
from ...core.kernels.jit import inner
from ...core.kernels.vectors import Vec, vec
from ...core.vehicle import Airframe
from ..model.records import get3
from ..signals import Measurement


@inner
def rate_torque(
    airframe: Airframe,
    measurement: Measurement,
    wanted: Vec,
    acceleration: Vec,
    tilt_gain: float,
    yaw_gain: float,
) -> Vec:
    """Return the body torque (N m) under which the error to a `wanted` rate decays at these gains.

    `acceleration` is fed forward, rad/s².
    """
    rate = get3(measurement.body_rate)
    error = wanted - rate
    feedback = vec(tilt_gain * error[0], tilt_gain * error[1], yaw_gain * error[2])
    x, y, z = body_torque(airframe, triple(rate), triple(acceleration + feedback))
    return vec(x, y, z)
