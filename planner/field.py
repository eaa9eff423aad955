"""Squared distances to the nearest point, exact at the nodes of a lattice and bounded between them.

d²(x) - |x|² is a minimum of linear functions, so it is concave and lies above its trilinear
interpolant. That gives, for x at fractions t of a cell of side h,

    d²(x) >= trilinear(d²) - h² Σ t (1 - t),

with equality wherever the cell's corners share their nearest point.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from ..core.arrays import Floats, Ints
from ..core.jit import inline, kernel
from ..core.vectors import Vec, vec

_TOP = 60_000  # the stored value of `reach`
_ROW = 16  # values that one vector instruction lowers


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


def build_field(points: Floats, size: Floats, step: float, reach: float) -> Field:
    """Measure the distance to `points`, up to `reach`, on a lattice from the origin to `size`."""
    shape = lattice_shape(size, step)
    values = np.full(math.prod(shape) + _ROW, _TOP, np.uint16)
    field = Field(values, shape, step, reach**2 / _TOP)
    width = int(2 * reach / step) + 2
    _stamp_points(field, points, reach, np.empty(_ROW, np.uint16), np.empty(width, np.uint16))
    return field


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


@inline
def _nodes_within(centre: float, radius: float, count: int) -> tuple[int, int]:
    return max(math.ceil(centre - radius), 0), min(math.floor(centre + radius) + 1, count)


@kernel
def _stamp_points(field: Field, points: Floats, reach: float, row: Ints, across: Ints) -> None:
    """Lower the field around each point. Distances here are in steps."""
    nx, ny, nz = field.shape
    radius = reach / field.step
    scale = field.step * field.step / field.unit
    for n in range(len(points)):
        x, y, z = points[n, 0] / field.step, points[n, 1] / field.step, points[n, 2] / field.step
        i0, i1 = _nodes_within(x, radius, nx)
        j0, j1 = _nodes_within(y, radius, ny)
        k0, k1 = _nodes_within(z, radius, nz)
        for i in range(i0, i1):
            across[np.uint64(i - i0)] = int(scale * (i - x) * (i - x))
        for k in range(k0, k1, _ROW):
            for lane in range(_ROW):
                gap = k + lane - z
                row[lane] = int(scale * gap * gap) if k + lane < k1 else _TOP
            # Along x innermost: neighbours along y can overlap, which would stall the processor.
            for j in range(j0, j1):
                aside = (j - y) * (j - y)
                first, last = _nodes_within(x, math.sqrt(max(radius * radius - aside, 0.0)), nx)
                at, offset = (first * ny + j) * nz + k, int(scale * aside)
                for i in range(first - i0, last - i0):
                    _lower_row(field.values, at, row, min(offset + across[np.uint64(i)], _TOP))
                    at += ny * nz


def _lower_row_code(typing: Any, values: Any, at: Any, row: Any, offset: Any) -> Any:
    """values[at:at + 16] = minimum(values[at:at + 16], row + offset), saturating, in one vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = ir.VectorType(ir.IntType(16), _ROW)
        target, source = (
            context.make_array(signature.args[n])(context, builder, args[n]).data for n in (0, 2)
        )
        target = builder.bitcast(builder.gep(target, [args[1]]), lanes.as_pointer())
        first = builder.insert_element(lanes(None), args[3], ir.IntType(32)(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _ROW)(None))
        add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(lanes, [lanes, lanes]), f"llvm.uadd.sat.v{_ROW}i16"
        )
        base = builder.load(builder.bitcast(source, lanes.as_pointer()), align=2)
        new, old = builder.call(add, [base, spread]), builder.load(target, align=2)
        builder.store(builder.select(builder.icmp_unsigned("<", new, old), new, old), target, 2)
        return context.get_dummy_value()

    return types.none(values, types.intp, row, types.uint16), emit


_lower_row: Any = intrinsic(_lower_row_code)
