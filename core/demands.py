"""What a trajectory demands of a vehicle, sampled at given times."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .equilibrium import feels_attitude, in_vacuum
from .flatness import attitude_xyzw, flat_rotor_thrusts, rotor_thrusts, thrust_chain, triple
from .kernels.jit import kernel
from .kernels.vectors import cross, load, norm
from .trajectory import Trajectory
from .vehicle import Airframe, Vehicle


@dataclass(frozen=True, eq=False)
class Demands:
    """The states and inputs that fly a trajectory exactly, one row for each time.

    Attributes:
        t: (n,) s.
        position, velocity, acceleration: (n, 3) in the world frame.
        speed: (n,) m/s.
        thrust: (n,) thrust divided by mass, m/s².
        tilt: (n,) rad.
        body_rate: (n,) turn rate of the thrust direction, rad/s.
        yaw_rate: (n,) rad/s, signed.
        quaternion_xyzw: (n, 4) body to world.
        motor_thrust: (n, 4) N. A jump in jerk between pieces needs an impulse that is not shown.
    """

    t: Floats
    position: Floats
    velocity: Floats
    acceleration: Floats
    speed: Floats
    thrust: Floats
    tilt: Floats
    body_rate: Floats
    yaw_rate: Floats
    quaternion_xyzw: Floats
    motor_thrust: Floats


def demands(trajectory: Trajectory, t: ArrayLike, vehicle: Vehicle, *, drag: bool) -> Demands:
    """Sample a trajectory's demands, with or without the thrust needed against drag."""
    times = np.array(t, dtype=np.float64).reshape(-1)
    path = np.stack([trajectory.sample(times, order) for order in range(5)])
    yaw = np.stack([trajectory.sample_yaw(times, order) for order in range(3)])
    airframe, motion, moment = vehicle.airframe, path, None
    if drag and feels_attitude(vehicle):
        motion = path.copy()
        motion[1:], moment = in_vacuum(vehicle, path[1:], yaw)
    if not drag or moment is not None:
        airframe = airframe._replace(drag_linear=0.0, drag_quadratic=0.0)
    out = np.empty((len(times), 11))
    _fill(airframe, motion, yaw, out)
    if moment is not None:
        out[:, 7:] -= np.transpose(rotor_thrusts(airframe, 0.0, triple(moment.T)))
    return Demands(
        t=times,
        position=path[0],
        velocity=path[1],
        acceleration=path[2],
        speed=np.linalg.norm(path[1], axis=1),
        thrust=out[:, 0],
        tilt=out[:, 1],
        body_rate=out[:, 2],
        yaw_rate=yaw[1],
        quaternion_xyzw=out[:, 3:7],
        motor_thrust=out[:, 7:],
    )


@kernel
def _fill(airframe: Airframe, path: Floats, yaw: Floats, out: Floats) -> None:
    for i in range(len(out)):
        v, a, j, s = load(path[1], i), load(path[2], i), load(path[3], i), load(path[4], i)
        f, df, ddf = thrust_chain(v, a, j, s, airframe.drag_linear, airframe.drag_quadratic)
        size = max(norm(f), 1e-12)
        out[i, 0] = size
        out[i, 1] = math.atan2(math.hypot(f[0], f[1]), f[2])
        out[i, 2] = norm(cross(f, df)) / (size * size)
        turn = math.cos(yaw[0, i]), math.sin(yaw[0, i]), yaw[1, i], yaw[2, i]
        quaternion = attitude_xyzw(f, yaw[0, i])
        rotors = flat_rotor_thrusts(airframe, size, triple(f), triple(df), triple(ddf), turn)
        for k in range(4):
            out[i, 3 + k], out[i, 7 + k] = quaternion[k], rotors[k]
