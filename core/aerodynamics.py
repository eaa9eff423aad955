"""The force and moment of rotors and air on the body, and the thrust that a command gives.

The simulator, the controller's model and `predict_loads` all use these kernels. A rotor's state is
its static thrust: what it would give at its present speed in still air, far from the ground.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .checks import array
from .errors import InputError
from .flatness import Quad, drag
from .kernels.jit import inner, kernel
from .kernels.vectors import Vec, cross, load, norm, put, vec
from .vehicle import GRAVITY, ROTOR_X, ROTOR_Y, ROTOR_YAW, Airframe, Vehicle

FAR = 1e9  # m; a height at which there is no ground effect


class Aero(NamedTuple):
    """A `Vehicle`'s optional terms as kernels take them.

    Ground effect grows no further below the height `lowest`, m.
    """

    rotor_constant: float
    rotor_drag: tuple[float, float, float]
    body_drag: tuple[float, float, float]
    edgewise_lift: float
    rotor_height: float
    ground_effect_radius: float
    lowest: float
    thrust_curve: tuple[float, float, float]
    battery_voltage: float
    battery_sag: float


def aero_of(vehicle: Vehicle) -> Aero:
    """Return a vehicle's optional terms."""
    own = {name: getattr(vehicle, name) for name in Aero._fields if name != "lowest"}
    return Aero(lowest=max(vehicle.radius, 0.5 * vehicle.ground_effect_radius), **own)


@inner
def ground_gain(aero: Aero, height: float) -> float:
    """Return the factor 1 / (1 − (r / 4 h)²) on thrust, after Cheeseman and Bennett."""
    ratio = 0.25 * aero.ground_effect_radius / max(height, aero.lowest)
    return 1.0 / (1.0 - ratio * ratio)


@inner
def body_loads(
    airframe: Airframe, aero: Aero, thrusts: Quad, velocity: Vec, rate: Vec, height: float
) -> tuple[Vec, Vec]:
    """Return the force (N), without the weight, and the moment (N m), both in the body frame.

    `thrusts` are static (N), `velocity` is the body's through the air (m/s) and `rate` its angular
    velocity (rad/s), in the body frame. `height` is the centre's above the ground (m).
    """
    force = -airframe.mass * drag(velocity, airframe.drag_linear, airframe.drag_quadratic)
    c, k = aero.body_drag, aero.rotor_drag
    force = force - norm(velocity) * vec(c[0] * velocity[0], c[1] * velocity[1], c[2] * velocity[2])
    moment, gain = vec(0.0, 0.0, 0.0), ground_gain(aero, height)
    for n in range(4):
        hub = vec(ROTOR_X[n] * airframe.lever, ROTOR_Y[n] * airframe.lever, aero.rotor_height)
        u, static = velocity + cross(rate, hub), thrusts[n]
        speed = math.sqrt(static / aero.rotor_constant)
        # It grows with u² at first, but never beyond the static thrust: a stopped rotor has none.
        lift = aero.edgewise_lift * (u[0] * u[0] + u[1] * u[1])
        lift = lift * static / (lift + static) if lift > 0.0 else 0.0
        own = vec(0.0, 0.0, gain * static + lift)
        own = own - speed * vec(k[0] * u[0], k[1] * u[1], k[2] * u[2])
        twist = vec(0.0, 0.0, ROTOR_YAW[n] * airframe.yaw_moment * static)
        force, moment = force + own, moment + cross(hub, own) + twist
    return force, moment


@inner
def sagged_voltage(airframe: Airframe, aero: Aero, thrusts: Quad) -> float:
    """Return the battery's voltage, which falls with the rotors' power, ∝ thrust^1.5."""
    power = 0.0
    for n in range(4):
        share = thrusts[n] / airframe.motor_max
        power += 0.25 * share * math.sqrt(share)
    return aero.battery_voltage - aero.battery_sag * min(power, 1.0)


@inner
def hover_voltage(airframe: Airframe, aero: Aero) -> float:
    """Return the battery's voltage in a hover."""
    each = 0.25 * airframe.mass * GRAVITY
    return sagged_voltage(airframe, aero, (each, each, each, each))


@inner
def curve_thrust(aero: Aero, command: float, voltage: float) -> float:
    """Return the static thrust (N) at which a command from 0 to 1 settles."""
    c, x = aero.thrust_curve, min(max(command, 0.0), 1.0) * voltage
    return max(c[0] + (c[1] + c[2] * x) * x, 0.0)


@inner
def curve_command(aero: Aero, thrust: float, voltage: float) -> float:
    """Return the command from 0 to 1 that comes nearest to a static thrust (N)."""
    c, rise = aero.thrust_curve, thrust - aero.thrust_curve[0]
    if rise <= 0.0:
        return 0.0
    root = math.sqrt(max(c[1] * c[1] + 4.0 * c[2] * rise, 0.0))
    return min(2.0 * rise / ((c[1] + root) * voltage), 1.0)


def predict_loads(
    vehicle: Vehicle,
    air_velocity: ArrayLike,
    *,
    rotor_speed: ArrayLike | None = None,
    command: ArrayLike | None = None,
    voltage: ArrayLike | None = None,
    t: ArrayLike | None = None,
    body_rate: ArrayLike | None = None,
    height: ArrayLike | None = None,
) -> tuple[Floats, Floats]:
    """Return the (n, 3) specific force (m/s²) and moment (N m) in the body frame.

    Args:
        air_velocity: (n, 3) of the body through the air, in the body frame, m/s.
        rotor_speed, command: one of them, (n, 4); rad/s, or 0 to 1. The rotors' range is not
            applied. The order is front left, rear left, rear right, front right.
        voltage: (n,) measured under load, V. By default the vehicle's battery, with its sag.
        t: (n,) s. With it, commands act through the delay and the lag; without, at once.
        body_rate: (n, 3) rad/s; by default zero.
        height: (n,) above the ground, m; by default far.
    """
    velocity = array("air_velocity", air_velocity, (None, 3))
    n = len(velocity)
    if (rotor_speed is None) == (command is None):
        raise InputError("give either rotor_speed or command, and not both")
    if command is None:
        thrusts = vehicle.rotor_constant * array("rotor_speed", rotor_speed, (n, 4)) ** 2
    else:
        thrusts = _commanded(vehicle, array("command", command, (n, 4)), voltage, t)
    rate = np.zeros((n, 3)) if body_rate is None else array("body_rate", body_rate, (n, 3))
    above = np.full(n, FAR) if height is None else array("height", height, (n,))
    force, moment = np.empty((n, 3)), np.empty((n, 3))
    _fill_loads(vehicle.airframe, aero_of(vehicle), thrusts, velocity, rate, above, force, moment)
    return force, moment


def _commanded(
    vehicle: Vehicle, command: Floats, voltage: ArrayLike | None, t: ArrayLike | None
) -> Floats:
    """Return the (n, 4) static thrusts that commands give."""
    if not any(vehicle.thrust_curve):
        raise InputError("the vehicle has no thrust_curve; set one, or give rotor speeds", vehicle)
    n = len(command)
    volts = np.empty(0) if voltage is None else array("voltage", voltage, (n,))
    left = np.zeros(n)
    if t is not None and n:
        times = array("t", t, (n,))
        if (np.diff(times) < 0).any():
            raise InputError("t must not decrease; sort the rows by time", t)
        left[1:] = np.exp(-np.diff(times) / vehicle.motor_lag)
        # A command holds until the next row. This is its mean over the step before each row.
        area = np.zeros((n, 4))
        area[1:] = np.cumsum((command[:-1] - command[0]) * np.diff(times)[:, None], axis=0)
        area = np.column_stack([np.interp(times - vehicle.command_delay, times, x) for x in area.T])
        command[1:] = command[0] + np.diff(area, axis=0) / np.maximum(np.diff(times), 1e-9)[:, None]
    _fill_thrusts(vehicle.airframe, aero_of(vehicle), volts, left, command)
    return command


@kernel
def _fill_thrusts(
    airframe: Airframe, aero: Aero, volts: Floats, left: Floats, rows: Floats
) -> None:
    """Turn commands into thrusts in place. `left` is the share of the last row's speed kept."""
    for i in range(len(rows)):
        a, b, c, d = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        voltage = volts[i] if len(volts) else aero.battery_voltage
        for _ in range(1 if len(volts) else 40):
            for n, command in enumerate((a, b, c, d)):
                speed = math.sqrt(curve_thrust(aero, command, voltage))
                if left[i] > 0.0:
                    speed += left[i] * (math.sqrt(rows[i - 1, n]) - speed)
                rows[i, n] = speed * speed
            now = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
            voltage += 0.5 * (sagged_voltage(airframe, aero, now) - voltage)


@kernel
def _fill_loads(
    airframe: Airframe,
    aero: Aero,
    thrusts: Floats,
    velocity: Floats,
    rate: Floats,
    height: Floats,
    force: Floats,
    moment: Floats,
) -> None:
    for i in range(len(force)):
        each = thrusts[i, 0], thrusts[i, 1], thrusts[i, 2], thrusts[i, 3]
        push, twist = body_loads(airframe, aero, each, load(velocity, i), load(rate, i), height[i])
        put(force, i, push / airframe.mass)
        put(moment, i, twist)
