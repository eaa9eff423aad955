"""The true vehicle: its rotors, the forces on it, and its state as PyBullet moves it.

PyBullet adds the force to the velocity and then the velocity to the position. That is the
leapfrog scheme, accurate to second order, provided that its velocities are read as those of the
middle of each step and the first force acts for half a step.
"""

import math

import numpy as np

from ...controllers.model.optional_terms import OptionalTerms, arriving, start_terms
from ...controllers.model.quaternions import between, rotate, rotation_vector, unrotate
from ...controllers.model.records import Four, Three, get3, get4, set3, set4
from ...controllers.model.rotors import lagged, rotor_wrench
from ...core.aerodynamics import body_loads
from ...core.flatness import Quad, drag
from ...core.kernels.jit import inner
from ...core.kernels.vectors import Vec, vec
from ...core.vehicle import GRAVITY, Airframe, Vehicle
from .bullet import TIME_STEP
from .trim import Trim


class Extra:
    """What a flight's forces add, named as in a `Load`."""

    force: Three
    torque: Three
    rotor_efficiency: Four


class Body:
    """The vehicle as it really is. Units and frames are those of `FlightLog`.

    Attributes:
        force, torque: of rotors, air, weight and pads, in the world frame; N and N m.
    """

    airframe: Airframe
    terms: OptionalTerms
    position: Three
    velocity: Three
    quaternion_xyzw: Four
    body_rate: Three
    motor_thrust: Four
    motor_command: Four
    rotor_strength: Four
    force: Three
    torque: Three
    extra: Extra
    last_position: Three
    midstep_velocity: Three
    midstep_rate: Three


def start_body(body: Body, vehicle: Vehicle, state: Trim) -> None:
    """Put a body that has its rotors' strength, and is otherwise zero, in this state."""
    body.airframe, body.quaternion_xyzw = vehicle.airframe, state.quaternion_xyzw
    body.velocity = body.midstep_velocity = state.velocity
    body.body_rate = body.midstep_rate = state.body_rate
    body.extra.rotor_efficiency = np.ones(4)
    command = state.motor_thrust / body.rotor_strength
    body.motor_command = command.clip(vehicle.motor_min, vehicle.motor_max)
    body.motor_thrust = body.rotor_strength * body.motor_command
    start_terms(body.terms, vehicle, body.motor_command, TIME_STEP)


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
    """Move each rotor's speed one step towards the saturated command."""
    airframe = body.airframe
    left = math.exp(-TIME_STEP / airframe.motor_lag)
    commands = get4(body.motor_command)
    if body.terms.active:
        commands = arriving(body.terms, airframe, commands, get4(body.motor_thrust))
    for k in range(4):
        command = min(max(commands[k], airframe.motor_min), airframe.motor_max)
        strength = body.extra.rotor_efficiency[k] * body.rotor_strength[k]
        body.motor_thrust[k] = lagged(body.motor_thrust[k], strength * command, left)


@inner
def load_body(body: Body, wind: Vec) -> None:
    """Set the force and torque that rotors, drag and weight exert now."""
    airframe, xyzw = body.airframe, get4(body.quaternion_xyzw)
    if body.terms.active:
        _load_fully(body, wind)
        return
    total, torque = rotor_wrench(airframe, get4(body.motor_thrust))
    slowing = drag(get3(body.velocity) - wind, airframe.drag_linear, airframe.drag_quadratic)
    load = airframe.mass * (slowing + vec(0.0, 0.0, GRAVITY))
    set3(body.force, rotate(xyzw, vec(0.0, 0.0, total)) - load)
    set3(body.torque, rotate(xyzw, torque))


@inner
def _load_fully(body: Body, wind: Vec) -> None:
    """As `load_body`, for a vehicle with optional terms."""
    airframe, terms, xyzw = body.airframe, body.terms, get4(body.quaternion_xyzw)
    velocity, height = unrotate(xyzw, get3(body.velocity) - wind), body.position[2] - terms.floor
    force, torque = body_loads(
        airframe, terms.aero, get4(body.motor_thrust), velocity, get3(body.body_rate), height
    )
    set3(body.force, rotate(xyzw, force) - vec(0.0, 0.0, airframe.mass * GRAVITY))
    set3(body.torque, rotate(xyzw, torque))


@inner
def whole_load(body: Body) -> tuple[Vec, Vec]:
    """Return the force (N) and torque (N m) in the world frame, with the extra ones."""
    twist = rotate(get4(body.quaternion_xyzw), get3(body.extra.torque))
    return get3(body.force) + get3(body.extra.force), get3(body.torque) + twist


@inner
def specific_force(body: Body) -> Vec:
    """Return what a perfect accelerometer reads, in the body frame, m/s²."""
    force = get3(body.force) + get3(body.extra.force)
    felt = force / body.airframe.mass + vec(0.0, 0.0, GRAVITY)
    return unrotate(get4(body.quaternion_xyzw), felt)
