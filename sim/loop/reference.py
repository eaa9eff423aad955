"""The trajectory in a form that the compiled step can sample."""

import numpy as np

from ...controllers.model.records import set3
from ...controllers.signals import Reference
from ...core.arrays import Floats
from ...core.kernels.jit import inner
from ...core.kernels.vectors import vec
from ...core.trajectory import Trajectory

_LONG_AGO = 1e6  # s


def pack(trajectory: Trajectory, origin: Floats, begins: float) -> Floats:
    """Return (n + 2, 1 + 4k): each piece's start time, then x, y, z and yaw for each power.

    Positions are relative to `origin`, and it `begins` at that time. An extra piece at each end
    holds the position and yaw.
    """
    path, yaw = trajectory.coefficients, trajectory.yaw_coefficients
    powers = np.zeros((len(path) + 1, max(path.shape[2], yaw.shape[1]), 4))
    powers[:-1, : path.shape[2], :3] = path.transpose(0, 2, 1)
    powers[:-1, : yaw.shape[1], 3] = yaw
    powers[:-1, 0, :3] -= origin
    powers[-1, 0] = np.polynomial.polynomial.polyval(trajectory.durations[-1], powers[-2])
    powers = np.concatenate([np.zeros_like(powers[:1]), powers])
    powers[0, 0] = powers[1, 0]
    starts = np.concatenate([[-_LONG_AGO, 0.0], np.cumsum(trajectory.durations)])
    return np.column_stack([starts + begins, powers.reshape(len(powers), -1)])


@inner
def sample(pieces: Floats, piece: int, t: float, reference: Reference) -> int:
    """Fill in the reference at time `t`, and return its piece, which is `piece` or a later one."""
    while piece + 1 < len(pieces) and t >= pieces[piece + 1, 0]:
        piece += 1
    u = t - pieces[piece, 0]
    p = v = a = j = s = vec(0.0, 0.0, 0.0)
    yaw = rate = acceleration = 0.0
    for k in range(pieces.shape[1] - 4, 0, -4):  # Horner's rule, with derivatives
        s, j, a, v = u * s + 4.0 * j, u * j + 3.0 * a, u * a + 2.0 * v, u * v + p
        p = u * p + vec(pieces[piece, k], pieces[piece, k + 1], pieces[piece, k + 2])
        acceleration, rate = u * acceleration + 2.0 * rate, u * rate + yaw
        yaw = u * yaw + pieces[piece, k + 3]
    set3(reference.position, p)
    set3(reference.velocity, v)
    set3(reference.acceleration, a)
    set3(reference.jerk, j)
    set3(reference.snap, s)
    reference.yaw, reference.yaw_rate, reference.yaw_acceleration = yaw, rate, acceleration
    return piece
