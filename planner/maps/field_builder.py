"""Building a `Field`: every point lowers the nodes around it, sixteen at a time."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import inline, kernel
from ...core.progress import Advance
from .field import Field, lattice_shape

_TOP = 60_000  # the stored value of `reach`
_ROW = 16  # values that one vector instruction lowers
_BATCH = 64  # neighbouring points that share one pass over the nodes
_SLICE = 250_000  # points between reports of progress


def build_field(
    points: Floats, size: Floats, step: float, reach: float, done: Advance | None = None
) -> Field:
    """Measure the distance to `points`, up to `reach`, on a lattice from the origin to `size`.

    This is several times faster if neighbouring points follow each other.
    """
    shape = lattice_shape(size, step)
    field = Field(np.full(math.prod(shape) + _ROW, _TOP, np.uint16), shape, step, reach**2 / _TOP)
    squares = np.empty((2, int(3.6 * reach / step) + 3, _BATCH), np.uint16)
    rows = np.empty((_BATCH, _ROW), np.uint16)
    for first in range(0, len(points), _SLICE):
        some = points[first : first + _SLICE]
        _stamp_points(field, some, reach / step, squares, rows)
        if done:
            done(len(some))
    return field


@inline
def _batch_size(points: Floats, first: int, spread: float) -> int:
    """Count the points from `first` on that stay within `spread` of it on every axis."""
    count, most = 1, min(_BATCH, len(points) - first)
    while count < most:
        for axis in range(3):
            if abs(points[first + count, axis] - points[first, axis]) > spread:
                return count
        count += 1
    return count


@inline
def _window(field: Field, batch: Floats, axis: int, radius: float) -> tuple[int, int]:
    """Return the range of nodes within `radius` steps of any point of a batch."""
    low = high = batch[0, axis]
    for n in range(1, len(batch)):
        low, high = min(low, batch[n, axis]), max(high, batch[n, axis])
    first, last = math.ceil(low / field.step - radius), math.floor(high / field.step + radius)
    return max(first, 0), min(last + 1, field.shape[axis])


@inline
def _stored(field: Field, node: int, x: float) -> int:
    """Return the squared distance along one axis, in the field's unit."""
    gap = node * field.step - x
    return int(min(gap * gap * (1.0 / field.unit), _TOP))


@kernel
def _stamp_points(field: Field, points: Floats, radius: float, squares: Ints, rows: Ints) -> None:
    _, ny, nz = field.shape
    first = 0
    while first < len(points):
        count = _batch_size(points, first, 0.8 * radius * field.step)
        batch = points[first : first + count]
        first += count
        (i0, i1), (j0, j1) = _window(field, batch, 0, radius), _window(field, batch, 1, radius)
        k0, k1 = _window(field, batch, 2, radius)
        for n in range(count):
            for i in range(i1 - i0):
                squares[0, i, n] = _stored(field, i0 + i, batch[n, 0])
            for j in range(j1 - j0):
                squares[1, j, n] = _stored(field, j0 + j, batch[n, 1])
        for k in range(k0, k1, _ROW):
            for n in range(count):
                for lane in range(_ROW):
                    # Lanes past the window may belong to the next row, and must lower nothing.
                    rows[n, lane] = _stored(field, k + lane, batch[n, 2]) if k + lane < k1 else _TOP
            # Along x innermost: neighbours along y can overlap, which would stall the processor.
            for j in range(j1 - j0):
                for i in range(i1 - i0):
                    at = ((i0 + i) * ny + j0 + j) * nz + k
                    _lower_row(field.values, at, rows, squares[0, i], squares[1, j], count)


def _lower_row_code(
    typing: Any, values: Any, at: Any, rows: Any, xs: Any, ys: Any, count: Any
) -> Any:
    """Lower `values[at:at + 16]` to `rows[n] + xs[n] + ys[n]`, saturating, for n < `count` > 0."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes, index = ir.VectorType(ir.IntType(16), _ROW), ir.IntType(32)
        values, rows, xs, ys = (
            context.make_array(signature.args[n])(context, builder, args[n]).data
            for n in (0, 2, 3, 4)
        )
        name = f"llvm.uadd.sat.v{_ROW}i16"
        add = builder.module.globals.get(name) or ir.Function(
            builder.module, ir.FunctionType(lanes, [lanes, lanes]), name
        )
        target = builder.bitcast(builder.gep(values, [args[1]]), lanes.as_pointer())
        count, stored, before = args[5], builder.load(target, align=2), builder.block
        loop, after = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(loop)
        builder.position_at_end(loop)
        n, old = builder.phi(count.type), builder.phi(lanes)
        row = builder.gep(rows, [builder.mul(n, count.type(_ROW))])
        new = builder.load(builder.bitcast(row, lanes.as_pointer()), align=2)
        for squares in (xs, ys):
            square = builder.load(builder.gep(squares, [n]))
            one = builder.insert_element(lanes(None), square, index(0))
            spread = builder.shuffle_vector(one, one, ir.VectorType(index, _ROW)(None))
            new = builder.call(add, [new, spread])
        least = builder.select(builder.icmp_unsigned("<", new, old), new, old)
        following = builder.add(n, count.type(1))
        for phi, first, later in ((n, count.type(0), following), (old, stored, least)):
            phi.add_incoming(first, before)
            phi.add_incoming(later, loop)
        builder.cbranch(builder.icmp_signed("<", following, count), loop, after)
        builder.position_at_end(after)
        builder.store(least, target, 2)
        return context.get_dummy_value()

    return types.none(values, types.intp, rows, xs, ys, types.intp), emit


_lower_row: Any = intrinsic(_lower_row_code)
