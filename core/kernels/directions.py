"""Unit vectors, for kernels."""

from .jit import inline, inner
from .vectors import Vec, norm, vec


@inline
def unit(a: Vec, fallback: Vec) -> Vec:
    """Return `a` at length one, or `fallback` if it has no clear direction."""
    length = norm(a)
    return a / length if length > 1e-6 else fallback


@inner
def perpendicular(a: Vec) -> Vec:
    """Return a unit vector at a right angle to the unit vector `a`, level where possible."""
    return unit(vec(-a[1], a[0], 0.0), vec(1.0, 0.0, 0.0))


@inline
def axis_vector(axis: int) -> Vec:
    """Return the unit vector along x (0), y (1) or z (2), and zero for any other number."""
    return vec(1.0 if axis == 0 else 0.0, 1.0 if axis == 1 else 0.0, 1.0 if axis == 2 else 0.0)
