"""The angular velocity and acceleration that a trajectory demands, as vectors."""

import math

import numpy as np

from ...core import Trajectory, Vehicle
from ...core.arrays import Floats
from ...core.equilibrium import feels_attitude, in_vacuum
from ...core.flatness import body_motion, thrust_chain, triple
from ...core.kernels.jit import kernel
from ...core.kernels.vectors import load, norm


def body_rates(trajectory: Trajectory, t: Floats, vehicle: Vehicle) -> tuple[Floats, Floats]:
    """Return the (n, 3) body-frame rad/s and rad/s² that fly a trajectory against drag."""
    path = np.stack([trajectory.sample(t, order) for order in range(1, 5)])
    yaw = np.stack([trajectory.sample_yaw(t, order) for order in range(3)])
    out = np.empty((len(t), 6))
    if feels_attitude(vehicle):
        _fill(in_vacuum(vehicle, path, yaw)[0], yaw, 0.0, 0.0, out)
    else:
        _fill(path, yaw, vehicle.drag_linear, vehicle.drag_quadratic, out)
    return out[:, :3], out[:, 3:]


@kernel
def _fill(path: Floats, yaw: Floats, linear: float, quadratic: float, out: Floats) -> None:
    for i in range(len(out)):
        v, a, j, s = load(path[0], i), load(path[1], i), load(path[2], i), load(path[3], i)
        f, df, ddf = thrust_chain(v, a, j, s, linear, quadratic)
        turn = math.cos(yaw[0, i]), math.sin(yaw[0, i]), yaw[1, i], yaw[2, i]
        rate, spin_up = body_motion(max(norm(f), 1e-12), triple(f), triple(df), triple(ddf), turn)
        for k in range(3):
            out[i, k], out[i, 3 + k] = rate[k], spin_up[k]
