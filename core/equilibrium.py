"""The thrust vector that a motion needs of a vehicle whose air forces depend on its attitude."""

import math

import numpy as np

from .aerodynamics import FAR, Aero, aero_of, body_loads
from .arrays import Floats
from .flatness import attitude_xyzw
from .kernels.jit import inner, kernel
from .kernels.vectors import Vec, cross, dot, load, norm, put, vec
from .vehicle import GRAVITY, Airframe, Vehicle

_STEP = 1e-3  # s, of the differences that give the thrust vector's derivatives


def feels_attitude(vehicle: Vehicle) -> bool:
    """Tell whether the air's force on a vehicle depends on how it is turned."""
    return any(vehicle.rotor_drag) or any(vehicle.body_drag) or vehicle.edgewise_lift > 0


def in_vacuum(vehicle: Vehicle, motion: Floats, yaw: Floats) -> tuple[Floats, Floats]:
    """Return a motion that takes the same attitude and thrust without air, and the air's moment.

    `motion` is (4, n, 3): air velocity, acceleration, jerk and snap. `yaw` is (3, n): the angle and
    two derivatives. The moment is (n, 3) in the body frame, N m. The air's loads are taken at equal
    rotor speeds, without the hubs' motion about the centre, and far from the ground.
    """
    (v, a, j, s), airframe, aero = motion, vehicle.airframe, aero_of(vehicle)
    f, moment = np.empty((3, *v.shape)), np.empty((3, *v.shape))
    for n, h in enumerate((-_STEP, 0.0, _STEP)):
        velocity, lift = v + h * (a + 0.5 * h * j), a + h * (j + 0.5 * h * s) + [0, 0, GRAVITY]
        heading = yaw[0] + h * (yaw[1] + 0.5 * h * yaw[2])
        _fill(airframe, aero, velocity, lift, heading, f[n], moment[n])
    rate, bend = (f[2] - f[0]) / (2 * _STEP), (f[2] - 2 * f[1] + f[0]) / _STEP**2
    return np.stack([np.zeros_like(v), f[1] - [0, 0, GRAVITY], rate, bend]), moment[1]


@inner
def level_drag(airframe: Airframe, aero: Aero, thrust: float) -> tuple[float, float]:
    """Return the isotropic drag (1/s, 1/m) nearest to the body's x and y, at a thrust in m/s²."""
    spin = math.sqrt(4.0 * airframe.mass * thrust / aero.rotor_constant)
    linear = 0.5 * spin * (aero.rotor_drag[0] + aero.rotor_drag[1]) / airframe.mass
    quadratic = 0.5 * (aero.body_drag[0] + aero.body_drag[1]) / airframe.mass
    return airframe.drag_linear + linear, airframe.drag_quadratic + quadratic


@inner
def _balance(airframe: Airframe, aero: Aero, v: Vec, lift: Vec, yaw: float) -> tuple[Vec, Vec]:
    """Return the thrust vector (m/s²) and the air's moment, by fixed-point iteration."""
    thrust, z, moment = norm(lift), lift, 0.0 * lift
    for step in range(60):
        linear, quadratic = level_drag(airframe, aero, thrust)
        gain = linear + quadratic * norm(v)
        # The isotropic part is solved outright, so that only the small rest is iterated.
        qx, qy, qz, qw = attitude_xyzw(z if step else lift + gain * v, yaw)
        x = vec(1 - 2 * (qy * qy + qz * qz), 2 * (qx * qy + qz * qw), 2 * (qx * qz - qy * qw))
        y = vec(2 * (qx * qy - qz * qw), 1 - 2 * (qx * qx + qz * qz), 2 * (qy * qz + qx * qw))
        up, each = cross(x, y), 0.25 * airframe.mass * thrust
        u = vec(dot(v, x), dot(v, y), dot(v, up))
        force, moment = body_loads(airframe, aero, (each, each, each, each), u, 0.0 * u, FAR)
        rest = force / airframe.mass + gain * u
        z = lift + gain * v - rest[0] * x - rest[1] * y
        thrust = max(thrust + dot(lift, up) - force[2] / airframe.mass, 1e-6)
    return (thrust / max(norm(z), 1e-12)) * z, moment


@kernel
def _fill(
    airframe: Airframe, aero: Aero, v: Floats, lift: Floats, yaw: Floats, f: Floats, moment: Floats
) -> None:
    for i in range(len(f)):
        thrust, twist = _balance(airframe, aero, load(v, i), load(lift, i), yaw[i])
        put(f, i, thrust)
        put(moment, i, twist)
