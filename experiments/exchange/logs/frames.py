"""Flight stacks' axes and rotor orders, turned into ours. None passes through."""

import math

import numpy as np

from ....core.arrays import Floats

RPM = math.pi / 30  # rad/s
OUR_ORDER = "front left, rear left, rear right, front right"
# Which motor of a standard X, in PX4 or ArduPilot, stands at each of our places.
QUAD_X = [2, 1, 3, 0]


def from_ned(vectors: Floats | None) -> Floats | None:
    """Turn (n, 3) north, east, down into east, north, up."""
    return None if vectors is None else vectors[:, [1, 0, 2]] * [1.0, 1.0, -1.0]


def from_frd(vectors: Floats | None) -> Floats | None:
    """Turn (n, 3) forward, right, down into forward, left, up."""
    return None if vectors is None else vectors * [1.0, -1.0, -1.0]


def attitude_from_ned(xyzw: Floats | None) -> Floats | None:
    """Turn (n, 4) rotations between those two frames into rotations between ours."""
    if xyzw is None:
        return None
    x, y, z, w = xyzw.T
    return np.column_stack([x + y, x - y, w - z, w + z]) / math.sqrt(2)


def from_euler(degrees: Floats | None) -> Floats | None:
    """Return the quaternions of (n, 3) roll, pitch and yaw, which turn about z, then y, then x."""
    if degrees is None:
        return None
    half = np.radians(degrees).T / 2
    (cr, cp, cy), (sr, sp, sy) = np.cos(half), np.sin(half)
    x, y = sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy
    return np.column_stack([x, y, cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy])


def rotated(xyzw: Floats, vectors: Floats) -> Floats:
    """Turn (n, 3) vectors by (n, 4) quaternions. Unlike SciPy's rotations, these may be NaN."""
    xyzw = xyzw / np.linalg.norm(xyzw, axis=1, keepdims=True)
    twice = 2 * np.cross(xyzw[:, :3], vectors)
    return vectors + xyzw[:, 3:] * twice + np.cross(xyzw[:, :3], twice)
