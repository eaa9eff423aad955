"""Squared distances to the nearest point, exact at the nodes of a lattice and bounded between them.

d²(x) - |x|² is a minimum of linear functions, so it is concave and lies above its trilinear
interpolant. That gives, for x at fractions t of a cell of side h,

    d²(x) >= trilinear(d²) - h² Σ t (1 - t),

with equality wherever the cell's corners share their nearest point.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import inline
from ...core.kernels.vectors import Vec, vec


class Field(NamedTuple):
    """Node (i, j, k) lies at `step` × (i, j, k). `values` × `unit` is its d², rounded down."""

    values: Ints
    shape: tuple[int, int, int]
    step: float
    unit: float

    @property
    def grid(self) -> Ints:
        """The values as a three-dimensional view."""
        return self.values[: math.prod(self.shape)].reshape(self.shape)

    def level(self, distance: float) -> int:
        """Return the least stored value that proves a node to be `distance` from every point."""
        return math.ceil(distance**2 / self.unit)

    def level_below(self, distance: float) -> int:
        """Return a stored value that every node at `distance` or more reaches despite rounding."""
        return max(self.level(max(distance, 0.0)) - 4, 0)


def lattice_shape(size: Floats, step: float) -> tuple[int, int, int]:
    """Return the number of nodes on each axis of a lattice that covers a box from the origin."""
    nx, ny, nz = (int(extent / step) + 2 for extent in size)
    return nx, ny, nz


@inline
def interpolate(field: Field, p: Vec) -> tuple[float, float, Vec]:
    """Return trilinear d² at `p`, what to subtract for a lower bound, and the former's gradient."""
    nx, ny, nz = field.shape
    q = p / field.step
    x = min(max(0.0, q[0]), nx - 1.000000001)
    y = min(max(0.0, q[1]), ny - 1.000000001)
    z = min(max(0.0, q[2]), nz - 1.000000001)
    i, j, k = int(x), int(y), int(z)
    x, y, z = x - i, y - j, z - k
    at = (i * ny + j) * nz + k
    v00, z00 = _along_z(field.values, at, z)
    v01, z01 = _along_z(field.values, at + nz, z)
    v10, z10 = _along_z(field.values, at + ny * nz, z)
    v11, z11 = _along_z(field.values, at + ny * nz + nz, z)
    v0, v1 = v00 + y * (v01 - v00), v10 + y * (v11 - v10)
    z0, z1 = z00 + y * (z01 - z00), z10 + y * (z11 - z10)
    slope = vec(v1 - v0, (1.0 - x) * (v01 - v00) + x * (v11 - v10), z0 + x * (z1 - z0))
    bow = field.step * field.step * (x * (1.0 - x) + y * (1.0 - y) + z * (1.0 - z))
    return field.unit * (v0 + x * (v1 - v0)), bow, (field.unit / field.step) * slope


@inline
def _along_z(values: Ints, at: int, z: float) -> tuple[float, float]:
    # Unsigned indices spare Numba's test for negative ones.
    low = float(values[np.uint64(at)])
    rise = float(values[np.uint64(at + 1)]) - low
    return low + z * rise, rise
