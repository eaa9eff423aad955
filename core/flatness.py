"""Differential flatness: thrust, attitude, body rates and rotor thrusts from a path's derivatives.

The attitude is the shortest rotation from world z to the thrust direction, after a turn by the
yaw angle about z. It is singular only upside down.
"""

import math
from typing import Any, TypeAlias

from .kernels.jit import inline, inner
from .kernels.vectors import Vec, dot, norm, vec
from .vehicle import GRAVITY, Airframe

# Floats, or any number-like type: the planner's proofs run these formulas on enclosures.
Triple: TypeAlias = tuple[Any, Any, Any]
Quad: TypeAlias = tuple[Any, Any, Any, Any]


@inline
def drag(velocity: Vec, linear: float, quadratic: float) -> Vec:
    """Return the deceleration (linear + quadratic |v|) v, in m/s²."""
    return (linear + quadratic * norm(velocity)) * velocity


@inline
def thrust_chain(
    velocity: Vec, acceleration: Vec, jerk: Vec, snap: Vec, linear: float, quadratic: float
) -> tuple[Vec, Vec, Vec]:
    """Return f = a + g + drag(v), the thrust per unit mass, and its first two time derivatives."""
    lift = acceleration + vec(0.0, 0.0, GRAVITY)
    if linear == 0.0 and quadratic == 0.0:
        return lift, jerk, snap
    speed = max(norm(velocity), 1e-12)
    heading = velocity / speed
    along = dot(heading, acceleration)
    gain = linear + quadratic * speed
    bend = dot(acceleration, acceleration) - along * along + dot(velocity, jerk)
    return (
        lift + drag(velocity, linear, quadratic),
        jerk + gain * acceleration + (quadratic * along) * velocity,
        snap + gain * jerk + quadratic * (2.0 * along * acceleration + bend * heading),
    )


@inline
def triple(a: Vec) -> Triple:
    """Return a vector's components."""
    return a[0], a[1], a[2]


@inner
def attitude_xyzw(thrust: Vec, yaw: float) -> Quad:
    """Return the body-to-world quaternion that points body z along `thrust`."""
    x, y, w = -thrust[1], thrust[0], norm(thrust) + thrust[2]
    size = math.sqrt(x * x + y * y + w * w)
    if size == 0.0:  # exactly upside down, or no thrust at all
        x, w, size = (1.0, 0.0, 1.0) if thrust[2] < 0.0 else (0.0, 1.0, 1.0)
    x, y, w = x / size, y / size, w / size
    c, s = math.cos(0.5 * yaw), math.sin(0.5 * yaw)
    return x * c + y * s, y * c - x * s, w * s, w * c


@inner
def body_motion(size: Any, f: Triple, df: Triple, ddf: Triple, yaw: Quad) -> tuple[Triple, Triple]:
    """Return the body-frame angular velocity (rad/s) and angular acceleration (rad/s²).

    `size` is |f|; `f`, `df` and `ddf` are as from `thrust_chain`; `yaw` holds the yaw angle's
    cosine, sine, rate and acceleration.
    """
    shrink = 1.0 / size
    nx, ny, nz = f[0] * shrink, f[1] * shrink, f[2] * shrink
    growth = nx * df[0] + ny * df[1] + nz * df[2]
    dx = (df[0] - nx * growth) * shrink
    dy = (df[1] - ny * growth) * shrink
    dz = (df[2] - nz * growth) * shrink
    surge = nx * ddf[0] + ny * ddf[1] + nz * ddf[2] + dx * df[0] + dy * df[1] + dz * df[2]
    ddx = (ddf[0] - nx * surge - 2.0 * dx * growth) * shrink
    ddy = (ddf[1] - ny * surge - 2.0 * dy * growth) * shrink
    ddz = (ddf[2] - nz * surge - 2.0 * dz * growth) * shrink

    # Rates of the tilted frame, before it is turned by the yaw angle.
    k = 1.0 / (1.0 + nz)
    w = dz * k
    dw = ddz * k - w * w
    roll, pitch, twist = ny * w - dy, dx - nx * w, (ny * dx - nx * dy) * k
    droll, dpitch = dy * w + ny * dw - ddy, ddx - dx * w - nx * dw
    dtwist = (ny * ddx - nx * ddy) * k - twist * w

    c, s, rate, acceleration = yaw
    p, q = c * roll + s * pitch, c * pitch - s * roll
    dp, dq = c * droll + s * dpitch + rate * q, c * dpitch - s * droll - rate * p
    return (p, q, twist + rate), (dp, dq, dtwist + acceleration)


@inner
def body_torque(airframe: Airframe, rate: Triple, acceleration: Triple) -> Triple:
    """Return J dω/dt + ω × Jω, in N m."""
    jx, jy, jz = airframe.inertia
    return (
        jx * acceleration[0] + (jz - jy) * (rate[1] * rate[2]),
        jy * acceleration[1] + (jx - jz) * (rate[2] * rate[0]),
        jz * acceleration[2] + (jy - jx) * (rate[0] * rate[1]),
    )


@inner
def rotor_thrusts(airframe: Airframe, total: Any, torque: Triple) -> Quad:
    """Return the four rotor thrusts (N) that give a total thrust (N) and a body torque (N m)."""
    share = 0.25 * total
    roll = (0.25 / airframe.lever) * torque[0]
    pitch = (0.25 / airframe.lever) * torque[1]
    yaw = (0.25 / airframe.yaw_moment) * torque[2]
    return (
        share + roll - pitch + yaw,
        share + roll + pitch - yaw,
        share - roll + pitch + yaw,
        share - roll - pitch - yaw,
    )


@inner
def flat_rotor_thrusts(
    airframe: Airframe, size: Any, f: Triple, df: Triple, ddf: Triple, yaw: Quad
) -> Quad:
    """Return the rotor thrusts (N) that a path needs. The arguments are those of `body_motion`."""
    rate, acceleration = body_motion(size, f, df, ddf, yaw)
    return rotor_thrusts(airframe, airframe.mass * size, body_torque(airframe, rate, acceleration))
