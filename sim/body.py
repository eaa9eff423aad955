"""The true vehicle: its rotors, the forces on it, and its state as PyBullet moves it.

PyBullet adds the force to the velocity and then the velocity to the position. That is the
leapfrog scheme, accurate to second order, provided that its velocities are read as those of the
middle of each step and the first force acts for half a step.
"""

import math

from ..controllers.quaternions import between, rotate, rotation_vector
from ..controllers.records import Four, Three, get3, get4, set3, set4
from ..core.flatness import Quad, drag
from ..core.jit import inner
from ..core.vectors import Vec, vec
from ..core.vehicle import GRAVITY, ROTOR_X, ROTOR_Y, ROTOR_YAW, Airframe
from .bullet import TIME_STEP


class Body:
    """The vehicle as it really is. Units and frames are those of `FlightLog`."""

    airframe: Airframe
    position: Three
    velocity: Three
    quaternion_xyzw: Four
    body_rate: Three
    motor_thrust: Four
    motor_command: Four
    last_position: Three
    midstep_velocity: Three
    midstep_rate: Three


@inner
def follow(body: Body, position: Vec, xyzw: Quad, first: bool) -> None:
    """Take the pose after a step. The change of pose gives the velocities, saving a query."""
    last = get4(body.quaternion_xyzw)
    if last[0] * xyzw[0] + last[1] * xyzw[1] + last[2] * xyzw[2] + last[3] * xyzw[3] < 0.0:
        xyzw = -xyzw[0], -xyzw[1], -xyzw[2], -xyzw[3]
    velocity = (position - get3(body.position)) / TIME_STEP
    rate = rotation_vector(between(last, xyzw)) / TIME_STEP
    ahead = 1.0 if first else 0.5
    set3(body.velocity, velocity + ahead * (velocity - get3(body.midstep_velocity)))
    set3(body.body_rate, rate + ahead * (rate - get3(body.midstep_rate)))
    set3(body.midstep_velocity, velocity)
    set3(body.midstep_rate, rate)
    set3(body.last_position, get3(body.position))
    set3(body.position, position)
    set4(body.quaternion_xyzw, xyzw)


@inner
def spin_rotors(body: Body) -> None:
    """Move each rotor's speed, the root of its thrust, one step towards the saturated command."""
    airframe = body.airframe
    left = math.exp(-TIME_STEP / airframe.motor_lag)
    for k in range(4):
        target = math.sqrt(min(max(body.motor_command[k], airframe.motor_min), airframe.motor_max))
        speed = target + left * (math.sqrt(body.motor_thrust[k]) - target)
        body.motor_thrust[k] = speed * speed


@inner
def wrench(body: Body) -> tuple[Vec, Vec]:
    """Return the force (N) and torque (N m) of rotors, drag and weight, in the world frame."""
    airframe, xyzw = body.airframe, get4(body.quaternion_xyzw)
    lever, total, torque = airframe.lever, 0.0, vec(0.0, 0.0, 0.0)
    for k in range(4):
        arm = vec(ROTOR_Y[k] * lever, -ROTOR_X[k] * lever, ROTOR_YAW[k] * airframe.yaw_moment)
        total, torque = total + body.motor_thrust[k], torque + body.motor_thrust[k] * arm
    slowing = drag(get3(body.velocity), airframe.drag_linear, airframe.drag_quadratic)
    load = airframe.mass * (slowing + vec(0.0, 0.0, GRAVITY))
    return rotate(xyzw, vec(0.0, 0.0, total)) - load, rotate(xyzw, torque)
