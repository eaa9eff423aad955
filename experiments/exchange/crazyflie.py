"""The Crazyflie's polynomial table: a duration and 8 coefficients for each of x, y, z and yaw."""

import numpy as np

from ...core import Trajectory
from ...core.arrays import Floats

HEADER = ",".join(
    ["duration", *(f"{axis}^{k}" for axis in ("x", "y", "z", "yaw") for k in range(8))]
)


def to_rows(trajectory: Trajectory, *, refit: bool) -> Floats:
    """Return the (n, 33) table."""
    path, yaw = trajectory.coefficients, trajectory.yaw_coefficients
    powers = np.zeros((len(path), 4, 8))
    powers[:, :3, : path.shape[2]], powers[:, 3, : yaw.shape[1]] = path, yaw
    return np.column_stack([trajectory.durations, powers.reshape(-1, 32)])
