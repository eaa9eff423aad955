"""The state in which a flight starts."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.checks import show
from ...core.equilibrium import feels_attitude, in_vacuum
from ...core.errors import InputError
from ...core.flatness import (
    attitude_xyzw,
    body_motion,
    flat_rotor_thrusts,
    rotor_thrusts,
    thrust_chain,
    triple,
)
from ...core.trajectory import Trajectory
from ...core.vehicle import Vehicle

_AT_REST = 1e-6
_MOST_AT_START = 1e3  # m/s, m/s² and rad/s


class Trim(NamedTuple):
    """A state in the units of `FlightLog`, and whether it is a hover."""

    hovering: bool
    velocity: Floats
    quaternion_xyzw: Floats
    body_rate: Floats
    motor_thrust: Floats


def trim(vehicle: Vehicle, trajectory: Trajectory, wind: Floats) -> Trim:
    """Return a hover in this wind if the trajectory starts at rest, else its first motion."""
    velocity, acceleration, jerk, snap = (trajectory.sample(0.0, order) for order in range(1, 5))
    yaw, *turning = (float(trajectory.sample_yaw(0.0, order)) for order in range(3))
    motion = np.abs([velocity, acceleration]).max()
    if motion < _AT_REST:
        velocity, acceleration, jerk, snap = np.zeros((4, 3))
        turning = [0.0, 0.0]
    heading = math.cos(yaw), math.sin(yaw), turning[0], turning[1]
    state, moment = np.array([velocity - wind, acceleration, jerk, snap]), np.zeros((1, 3))
    linear, quadratic = vehicle.drag_linear, vehicle.drag_quadratic
    with np.errstate(all="ignore"):
        if feels_attitude(vehicle):
            state, moment = in_vacuum(vehicle, state[:, None], np.array([yaw, *turning])[:, None])
            state, linear, quadratic = state[:, 0], 0.0, 0.0
        f, df, ddf = thrust_chain(state[0], state[1], state[2], state[3], linear, quadratic)
        size = max(np.linalg.norm(f), 1e-6)
        chain = size, triple(f), triple(df), triple(ddf), heading
        rate = body_motion(*chain)[0]
        against = rotor_thrusts(vehicle.airframe, 0.0, triple(moment[0]))
        thrusts = np.subtract(flat_rotor_thrusts(vehicle.airframe, *chain), against)
    if not (np.abs([motion, *rate]).max() < _MOST_AT_START and np.isfinite(thrusts).all()):
        raise InputError(
            f"no quadrotor can start with velocity {show(velocity)}, acceleration "
            f"{show(acceleration)} and jerk {show(jerk)}; start upright, in metres and seconds",
            trajectory,
        )
    return Trim(
        bool(motion < _AT_REST),
        velocity,
        np.array(attitude_xyzw(f if size > 1e-6 else np.eye(3)[2], yaw)),
        np.array(rate),
        np.clip(thrusts, vehicle.motor_min, vehicle.motor_max),
    )
