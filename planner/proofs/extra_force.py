"""Room for the forces of a vehicle's optional terms, which depend on its attitude and rotors.

They are split in three. An isotropic drag d(|v|) v joins the thrust vector f as usual. What is
left along the rotors' axis shifts the thrust by κ(|v|) v · f / |f|. What is left across it is at
most ε(|v|) long, so the true axis points into the ball of that radius about f.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core import InputError, Limits, Vehicle
from ...core.aerodynamics import aero_of, curve_thrust, ground_gain
from ...core.arrays import Floats
from ...core.equilibrium import feels_attitude
from ...core.kernels.jit import inner
from ...core.vehicle import GRAVITY, Airframe

# Places in the array that kernels take. A pair x, x + 1 stands for the function x₀ + x₁ |v|.
_AXIAL, _ACROSS, _UNEVEN = 0, 2, 4
_AXIAL_SPREAD, _LIFT, _SLIP, _BY_SPEED, _BY_THRUST, _YAW_RATE, _TWIST = range(6, 13)
_PITCHING, _YAW_DAMPING, _TILT_DAMPING = range(13, 16)
_WEAKEST = 0.1  # m/s²; keeps quotients finite where a limit is broken anyway


class Allowance(NamedTuple):
    """What the extra force may do, within bounds on the motion.

    Attributes:
        across: ε, m/s².
        below, above: how far the thrust may lie from |f| + κ v · f / |f|, m/s².
        turning: what it may add to |f| times the body rate, m/s³.
        rotor, swing: it may add `rotor` (N) to one rotor, and `swing` times the difference between
            the strongest and the weakest.
    """

    across: float
    below: float
    above: float
    turning: float
    rotor: float
    swing: float


def usable_rotors(vehicle: Vehicle) -> Airframe:
    """Return the airframe with the range that the rotors can always give, however they sag."""
    airframe, aero = vehicle.airframe, aero_of(vehicle)
    if not any(vehicle.thrust_curve):
        return airframe
    voltage = vehicle.battery_voltage - vehicle.battery_sag
    top = min(airframe.motor_max, curve_thrust(aero, 1.0, voltage))
    if top <= airframe.mass * GRAVITY / 4:
        raise InputError(
            f"no plan can be proved for this vehicle: with all of its battery_sag a rotor gives "
            f"{top:.3g} N, too little to hover; raise battery_voltage, or lower battery_sag",
            vehicle,
        )
    bottom = max(airframe.motor_min, curve_thrust(aero, 0.0, voltage))
    return airframe._replace(motor_min=bottom, motor_max=top)


def most_ground_gain(vehicle: Vehicle) -> float:
    """Return the largest factor that the ground puts on the thrust."""
    return ground_gain(aero_of(vehicle), 0.0)


def split_forces(
    vehicle: Vehicle, limits: Limits, airframe: Airframe, rotors_held: bool
) -> tuple[Airframe, Floats]:
    """Return the airframe with the isotropic drag, and the rest as an array, empty if none."""
    if not feels_attitude(vehicle):
        return airframe, np.empty(0)
    mass, lever, top = vehicle.mass, airframe.lever, limits.speed
    rotor, body = np.divide(vehicle.rotor_drag, mass), np.divide(vehicle.body_drag, mass)
    thrusts = np.array([0.0, mass * limits.thrust_max / 4])
    if rotors_held:
        thrusts = thrusts.clip(airframe.motor_min, airframe.motor_max)
    # The least and the greatest sum of rotor speeds; equal speeds give the most for a thrust.
    spin = 4 * np.sqrt(thrusts / vehicle.rotor_constant)
    # Level drag over speed, by (rest or top speed, sum, axis). What bounds it at both ends of the
    # speeds does so between them, as the bounded values are convex in the speed.
    level = spin[:, None] * rotor[:2] + np.array([0.0, top])[:, None, None] * body[:2]
    middle = 0.5 * (level.max(axis=(1, 2)) + level.min(axis=(1, 2)))
    linear, quadratic = float(middle[0]), float(middle[1] - middle[0]) / top
    across = level.max(axis=(1, 2)) - middle
    uneven = np.abs(level[..., 0] - level[..., 1]).max(axis=1)

    extra, most = np.zeros(16), rotor[:2].max()
    extra[_AXIAL : _AXIAL + 2] = spin.mean() * rotor[2] - linear, body[2] - quadratic
    extra[_ACROSS : _ACROSS + 2] = across[0], max(across[1] - across[0], 0.0) / top
    extra[_UNEVEN : _UNEVEN + 2] = uneven[0], max(uneven[1] - uneven[0], 0.0) / top
    extra[_AXIAL_SPREAD] = 0.5 * (spin[1] - spin[0]) * rotor[2]
    extra[_LIFT] = 4 * vehicle.edgewise_lift / mass
    extra[_YAW_RATE], extra[_TWIST] = limits.yaw_rate, math.tan(0.5 * limits.tilt)
    # As the body turns its hubs move, which cancels but for their height and unequal speeds.
    spinning = limits.yaw_rate + extra[_TWIST] * limits.body_rate
    unequal, height = vehicle.arm * (spin[1] - spin[0]), abs(vehicle.rotor_height)
    extra[_SLIP] = most * (height * spin[1] * limits.body_rate + unequal * spinning)
    extra[_SLIP] += rotor[2] * unequal * limits.body_rate
    extra[_BY_SPEED] = np.abs(body[:2] - quadratic).max()
    extra[_BY_THRUST] = most * math.sqrt(mass / vehicle.rotor_constant)
    extra[_PITCHING] = math.sqrt(2) * height * mass * most * spin[1] / (4 * lever)
    extra[_YAW_DAMPING] = mass * most * spin[1] * vehicle.arm**2 / (4 * vehicle.yaw_moment)
    extra[_TILT_DAMPING] = math.sqrt(2) * mass * rotor[2] * spin[1] * lever / 4
    return airframe._replace(
        drag_linear=airframe.drag_linear + linear,
        drag_quadratic=airframe.drag_quadratic + quadratic,
    ), extra


@inner
def axial_shift(extra: Floats, speed: float, along: float) -> float:
    """Return κ times `along`, the velocity along f; m/s²."""
    return (extra[_AXIAL] + extra[_AXIAL + 1] * speed) * along


@inner
def _most_axial(extra: Floats, speed: float) -> float:
    """Bound |κ| up to a speed."""
    return max(abs(extra[_AXIAL]), abs(extra[_AXIAL] + extra[_AXIAL + 1] * speed))


@inner
def axial_rate(extra: Floats, speed: float, acceleration: float, rate: float) -> float:
    """Bound how fast the axial shift changes while f turns at `rate`, m/s³."""
    by_speed = abs(extra[_AXIAL + 1]) * speed * acceleration
    return by_speed + _most_axial(extra, speed) * (acceleration + speed * rate)


@inner
def allowance(
    extra: Floats,
    airframe: Airframe,
    body_rate: float,
    most: tuple[float, float, float],
    least: float,
    shift: float,
) -> Allowance:
    """Return the room to leave, from upper bounds on |v|, |a| and |df/dt| in `most`.

    `least` and `shift` are lower bounds on |f| and on the axial shift, and `body_rate` is the
    limit. It holds only while `across` is at most half of `least`.
    """
    speed, acceleration, change = most
    least = max(least, _WEAKEST)
    gain = extra[_ACROSS] + extra[_ACROSS + 1] * speed
    across = gain * speed + extra[_SLIP]
    sine = across / least  # of the angle between f and the true axis, whose chord is 1.04 of it
    above = (1.04 * sine * _most_axial(extra, speed) + extra[_AXIAL_SPREAD]) * speed + extra[_SLIP]
    below = above + sine * across + extra[_LIFT] * (speed + extra[_SLIP]) ** 2

    # The force across changes as the body tilts and spins, and with the speed and the thrust.
    uneven = (extra[_UNEVEN] + extra[_UNEVEN + 1] * speed) * speed
    by_thrust = extra[_BY_THRUST] * speed / math.sqrt(max(least + shift - below, _WEAKEST))
    surge = change + axial_rate(extra, speed, acceleration, body_rate)
    surge += 2.0 * extra[_LIFT] * speed * (acceleration + speed * body_rate)
    turning = body_rate * (across * (1.0 + sine) + uneven * extra[_TWIST]) + sine * change
    turning += uneven * extra[_YAW_RATE] + (gain + extra[_BY_SPEED] * speed) * acceleration
    turning += by_thrust * surge

    rate, share = change / least, (across + uneven) / least + by_thrust
    spinning = extra[_YAW_RATE] + extra[_TWIST] * rate
    angular = share * (rate + spinning) ** 2 + 2.0 * gain * rate * (1.0 + acceleration / least)
    rotor = extra[_PITCHING] * speed + extra[_YAW_DAMPING] * spinning + extra[_TILT_DAMPING] * rate
    rotor += angular * max(airframe.inertia[0], airframe.inertia[1]) / (2.8 * airframe.lever)
    # Rotors of unequal speed are dragged unequally, which yaws the body.
    swing = 0.5 * share + 0.5 * by_thrust * airframe.lever / airframe.yaw_moment
    return Allowance(across, below, above, turning, rotor, swing)
