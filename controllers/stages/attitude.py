"""The attitude stage: the attitude that a thrust needs, and the error to it."""

import math

from ...core.flatness import Quad, attitude_xyzw, body_motion, triple
from ...core.kernels.jit import inner
from ...core.kernels.vectors import Vec, cross, norm, vec
from ...core.vehicle import GRAVITY
from ..model.quaternions import between, rotate
from ..model.records import get3, get4
from ..signals import Measurement, Reference

# Rotors cannot pull, so feedback must not turn the vehicle over to descend faster; m/s².
_LEAST_LIFT = 0.04 * GRAVITY
# Near free fall the thrust's direction swings without bound: rate feed-forward fades; m/s².
_WEAK_THRUST = 0.3 * GRAVITY


@inner
def attitude_target(f: Vec, df: Vec, ddf: Vec, reference: Reference) -> tuple[Vec, Quad, Vec, Vec]:
    """Return the thrust `f` (m/s²) kept above the horizon, and the attitude that points along it.

    With them come that attitude's rate (rad/s) and acceleration (rad/s²) in its own frame, from
    the derivatives of `f` and the reference's yaw.
    """
    if f[2] < _LEAST_LIFT:
        f, df, ddf = vec(f[0], f[1], _LEAST_LIFT), vec(df[0], df[1], 0.0), vec(ddf[0], ddf[1], 0.0)
    size = max(norm(f), _WEAK_THRUST)
    yaw = reference.yaw
    heading = math.cos(yaw), math.sin(yaw), reference.yaw_rate, reference.yaw_acceleration
    w, dw = body_motion(size, triple((size / norm(f)) * f), triple(df), triple(ddf), heading)
    return f, attitude_xyzw(f, yaw), vec(w[0], w[1], w[2]), vec(dw[0], dw[1], dw[2])


@inner
def attitude_error(turn: Quad) -> Vec:
    """Split a turn (w ≥ 0) into a tilt followed by a yaw; return 2 sin(angle / 2) about x, y, z.

    Kept apart, a heading that lags for want of torque cannot misdirect the thrust.
    """
    x, y, z, w = turn
    level = math.sqrt(z * z + w * w)
    if level < 1e-9:  # upside down: every horizontal axis is as short
        return vec(2.0 * x, 2.0 * y, 0.0)
    return (2.0 / level) * vec(w * x - y * z, w * y + x * z, z)


@inner
def seen_from_body(
    measurement: Measurement, target_xyzw: Quad, rate: Vec, acceleration: Vec
) -> tuple[Vec, Vec, Vec]:
    """Return the error to a target attitude, and its rate and acceleration in the body's frame.

    The target's angular velocity (rad/s) and acceleration (rad/s²) are given in its own frame.
    """
    turn = between(get4(measurement.quaternion_xyzw), target_xyzw)
    rate = rotate(turn, rate)
    acceleration = rotate(turn, acceleration) - cross(get3(measurement.body_rate), rate)
    return attitude_error(turn), rate, acceleration
