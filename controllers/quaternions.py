"""Unit quaternions for kernels, as (x, y, z, w) tuples."""

import math

from ..core.flatness import Quad
from ..core.jit import inline, inner
from ..core.vectors import Vec, cross, dot, norm, vec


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
