"""The rotors' equations, which the simulator applies to the true vehicle and INDI to its model."""

import math

from ...core.flatness import Quad
from ...core.kernels.jit import inner
from ...core.kernels.vectors import Vec, vec
from ...core.vehicle import ROTOR_X, ROTOR_Y, ROTOR_YAW, Airframe


@inner
def lagged(thrust: float, target: float, left: float) -> float:
    """Return the thrust once the speed, its root, has the share `left` of its way still to go."""
    goal = math.sqrt(target)
    speed = goal + left * (math.sqrt(thrust) - goal)
    return speed * speed


@inner
def rotor_wrench(airframe: Airframe, thrusts: Quad) -> tuple[float, Vec]:
    """Return the total thrust (N) and body torque (N m) of four rotor thrusts (N)."""
    lever, total, torque = airframe.lever, 0.0, vec(0.0, 0.0, 0.0)
    for k in range(4):
        arm = vec(ROTOR_Y[k] * lever, -ROTOR_X[k] * lever, ROTOR_YAW[k] * airframe.yaw_moment)
        total, torque = total + thrusts[k], torque + thrusts[k] * arm
    return total, torque
