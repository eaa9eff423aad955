"""Unit quaternions for kernels, as (x, y, z, w) tuples."""

import math

from ...core.flatness import Quad
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, cross, dot, norm, vec


@inner
def rotate(q: Quad, v: Vec) -> Vec:
    """Return `v` turned by `q`."""
    axis = vec(q[0], q[1], q[2])
    twice = 2.0 * cross(axis, v)
    return v + q[3] * twice + cross(axis, twice)


@inner
def between(a: Quad, b: Quad) -> Quad:
    """Return a⁻¹ b, the turn from `a` to `b` in the frame of either, the short way (w ≥ 0)."""
    u, v = vec(a[0], a[1], a[2]), vec(b[0], b[1], b[2])
    w = a[3] * b[3] + dot(u, v)
    axis = math.copysign(1.0, w) * (a[3] * v - b[3] * u - cross(u, v))
    return axis[0], axis[1], axis[2], abs(w)


@inline
def rotation_vector(q: Quad) -> Vec:
    """Return the axis times the angle, rad."""
    axis = vec(q[0], q[1], q[2])
    sine = norm(axis)
    return (2.0 * math.atan2(sine, q[3]) / sine if sine > 1e-12 else 2.0) * axis


@inline
def unrotate(q: Quad, v: Vec) -> Vec:
    """Return `v` turned by the inverse of `q`."""
    return rotate((q[0], q[1], q[2], -q[3]), v)


@inner
def turned(q: Quad, turn: Vec) -> Quad:
    """Return `q` after a further turn, a rotation vector (rad) in its own frame."""
    u, angle = vec(q[0], q[1], q[2]), max(norm(turn), 1e-12)
    v, c = (math.sin(0.5 * angle) / angle) * turn, math.cos(0.5 * angle)
    axis, w = q[3] * v + c * u + cross(u, v), q[3] * c - dot(u, v)
    shrink = 1.0 / math.sqrt(dot(axis, axis) + w * w)
    return shrink * axis[0], shrink * axis[1], shrink * axis[2], shrink * w
