"""The banded linear system of one Newton step on a spline's control points and τ.

Row 3 n + axis belongs to control point n. Its first six quads couple it to points n to n + 5, and
the seventh holds its gradient, its coupling with τ and its step. The last row is τ's. Quads, of
which a vector fills three places, let one instruction update a whole block.
"""

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...core.arrays import Floats
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import VEC, Vec, dot, vec

ORDER = 6  # control points that shape one span
GRADIENT, COUPLING, STEP = 4 * ORDER, 4 * ORDER + 1, 4 * ORDER + 2
_WIDTH = 4 * ORDER + 4
Row: TypeAlias = tuple[Vec, Vec, Vec, Vec, Vec, Vec]


def new_system(points: int) -> Floats:
    """Make room for the equations of so many control points."""
    return np.empty((3 * points + 1, _WIDTH))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    offset = builder.add(builder.mul(args[1], args[1].type(_WIDTH)), args[2])
    return builder.bitcast(
        builder.gep(data, [offset]), ir.VectorType(ir.DoubleType(), 4).as_pointer()
    )


def _quad_code(typing: Any, system: Any, row: Any, column: Any) -> Any:
    """Read `system[row, column:column + 3]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return VEC(system, types.intp, types.intp), emit


def _set_code(typing: Any, system: Any, row: Any, column: Any, value: Any) -> Any:
    """Write `system[row, column:column + 3]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[3], _address(context, builder, signature, args), 8)
        return context.get_dummy_value()

    return types.none(system, types.intp, types.intp, VEC), emit


_quad: Any = intrinsic(_quad_code)
_set: Any = intrinsic(_set_code)


@inline
def add_quad(system: Floats, row: int, column: int, value: Vec) -> None:
    """Add a vector to three neighbouring entries of a row."""
    _set(system, row, column, _quad(system, row, column) + value)


@inner
def clear(system: Floats) -> None:
    """Zero the equations."""
    for row in range(len(system)):
        for column in range(0, _WIDTH, 4):
            _set(system, row, column, vec(0.0, 0.0, 0.0))


@inner
def add_term(
    system: Floats, span: int, row: Row, by_time: float, force: float, stiffness: float
) -> None:
    """Add φ(c) with φ' = `force` and φ'' = `stiffness`, for c linear in the span's points and τ."""
    tail = vec(force, stiffness * by_time, 0.0)
    for i in range(ORDER):
        for axis in range(3):
            line, slope = 3 * (span + i) + axis, row[i][axis]
            for j in range(i, ORDER):
                add_quad(system, line, 4 * (j - i), (stiffness * slope) * row[j])
            add_quad(system, line, GRADIENT, slope * tail)
    add_quad(system, len(system) - 1, GRADIENT, by_time * tail)


@inline
def add_even(system: Floats, point: int, later: int, stiffness: float) -> None:
    """Couple each axis of a point with the same axis of the one `later` places on."""
    add_quad(system, 3 * point, 4 * later, vec(stiffness, 0.0, 0.0))
    add_quad(system, 3 * point + 1, 4 * later, vec(0.0, stiffness, 0.0))
    add_quad(system, 3 * point + 2, 4 * later, vec(0.0, 0.0, stiffness))


@inline
def add_pull(system: Floats, point: int, gradient: Vec, coupling: Vec) -> None:
    """Add to a point's gradient and to its coupling with τ."""
    for axis in range(3):
        add_quad(system, 3 * point + axis, GRADIENT, vec(gradient[axis], coupling[axis], 0.0))


@inner
def tie_to_time(system: Floats, rates: Floats, held: int) -> None:
    """Account for the first `held` points' following τ at the given `rates`."""
    for row in range(3 * held):
        point, rate = row // 3, rates[row // 3, row % 3]
        system[-1, GRADIENT] += rate * system[row, GRADIENT]
        system[-1, COUPLING] += 2.0 * rate * system[row, COUPLING]
        for other in range(3 * point, min(3 * (point + ORDER), len(system) - 1)):
            entry = rate * system[row, 4 * (other // 3 - point) + other % 3]
            if other >= 3 * held:
                system[other, COUPLING] += entry
            else:
                twice = 2.0 if other // 3 > point else 1.0
                system[-1, COUPLING] += twice * entry * rates[other // 3, other % 3]


@inner
def solve(system: Floats, held: int, damping: float, free_time: bool) -> float:
    """Fill the `STEP` column, with `held` points fixed at each end. Return the predicted slope."""
    first, last = 3 * held, len(system) - 1 - 3 * held
    curvature, slope, drop = system[-1, COUPLING], system[-1, GRADIENT], 0.0
    for row in range(first, last):  # L D Lᵀ; the diagonal is kept inverted
        point, axis = divmod(row, 3)
        inverse, tail = 1.0 / (system[row, axis] + damping), _quad(system, row, GRADIENT)
        for later in range(min(ORDER, last // 3 - point)):
            for other in range(0 if later else axis + 1, 3):
                line, factor = (
                    3 * (point + later) + other,
                    -inverse * system[row, 4 * later + other],
                )
                for block in range(later, ORDER):
                    add_quad(
                        system, line, 4 * (block - later), factor * _quad(system, row, 4 * block)
                    )
                add_quad(system, line, GRADIENT, factor * tail)
        system[row, axis] = inverse
        drop += inverse * tail[0] * tail[0]
        slope -= inverse * tail[0] * tail[1]
        curvature -= inverse * tail[1] * tail[1]
    stretch = -slope / curvature if free_time else 0.0
    system[-1, STEP] = stretch
    for point in range(last // 3 - 1, held - 1, -1):
        for axis in range(2, -1, -1):
            row = 3 * point + axis
            value = system[row, GRADIENT] + stretch * system[row, COUPLING]
            for later in range(min(ORDER, last // 3 - point)):  # steps not yet found are zero
                value += dot(_quad(system, row, 4 * later), step_of(system, point + later))
            system[row, STEP] = -value * system[row, axis]
    return stretch * slope - drop


@inline
def step_of(system: Floats, point: int) -> Vec:
    """Return a control point's step."""
    return vec(system[3 * point, STEP], system[3 * point + 1, STEP], system[3 * point + 2, STEP])
