"""A 3-vector for kernels that lives in one SIMD register, and stack scratch arrays.

A `Vec` supports `+`, `-`, products and quotients with numbers, and `[0]` to `[2]`. Interpreted,
it is a NumPy array of shape (3,). It cannot be passed to or returned from a `kernel`: use `load`
and `put`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model

from ..arrays import Floats
from .jit import give_type, inline

Vec: TypeAlias = Floats


def vec(x: float, y: float, z: float) -> Vec:
    """Make a vector from its components."""
    return np.array([x, y, z], dtype=np.float64)


def dot(a: Vec, b: Vec) -> float:
    """Return the scalar product."""
    return float(a @ b)


def scratch(size: int) -> Floats:
    """Return an uninitialised array on the calling function's stack. `size` must be a constant."""
    return np.empty(size)


@inline
def norm(a: Vec) -> float:
    """Return the Euclidean length."""
    return math.sqrt(dot(a, a))


@inline
def cross(a: Vec, b: Vec) -> Vec:
    """Return the vector product."""
    return vec(a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@inline
def load(rows: Floats, row: int) -> Vec:
    """Read one row of an (n, 3) array."""
    return vec(rows[row, 0], rows[row, 1], rows[row, 2])


@inline
def put(rows: Floats, row: int, value: Vec) -> None:
    """Write one row of an (n, 3) array."""
    rows[row, 0], rows[row, 1], rows[row, 2] = value[0], value[1], value[2]


class _VecType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vec")


VEC, _REAL = _VecType(), types.float64
_LANES = ir.VectorType(ir.DoubleType(), 4)
_LANE = ir.IntType(32)
_FUSE = ("contract",)


@register_model(_VecType)
class _VecModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LANES)


def declare(function: Any, result: Any, *wanted: Any) -> Callable[[Any], Any]:
    """Register `emit(builder, *values)` as the LLVM code of `function` for the `wanted` types."""

    def accepts(given: Any, expected: Any) -> bool:
        if isinstance(expected, types.Float):
            return isinstance(given, types.Float | types.Integer)
        if isinstance(expected, types.Integer):
            return isinstance(given, types.Integer)
        return given == expected

    def signature_for(*args: Any) -> Any:
        fits = len(args) == len(wanted) and all(map(accepts, args, wanted))
        return result(*wanted) if fits else None

    def register(emit: Any) -> Any:
        give_type(function, signature_for)
        lower_builtin(function, *wanted)(lambda context, builder, _, args: emit(builder, *args))
        return emit

    return register


@declare(vec, VEC, _REAL, _REAL, _REAL)
def _pack(builder: Any, *components: Any) -> Any:
    lanes = ir.Constant(_LANES, [0.0] * 4)
    for lane, component in enumerate(components):
        lanes = builder.insert_element(lanes, component, _LANE(lane))
    return lanes


@declare(operator.getitem, _REAL, VEC, types.intp)
def _component(builder: Any, lanes: Any, lane: Any) -> Any:
    return builder.extract_element(lanes, lane)


@declare(dot, _REAL, VEC, VEC)
def _dot(builder: Any, a: Any, b: Any) -> Any:
    product = builder.fmul(a, b)
    x, y, z = (builder.extract_element(product, _LANE(lane)) for lane in range(3))
    return builder.fadd(builder.fadd(x, y), z)


@declare(operator.mul, VEC, VEC, _REAL)
def _scale(builder: Any, lanes: Any, factor: Any) -> Any:
    return builder.fmul(lanes, _pack(builder, factor, factor, factor, factor), flags=_FUSE)


declare(operator.mul, VEC, _REAL, VEC)(lambda builder, k, a: _scale(builder, a, k))
declare(operator.add, VEC, VEC, VEC)(lambda builder, a, b: builder.fadd(a, b, flags=_FUSE))
declare(operator.sub, VEC, VEC, VEC)(lambda builder, a, b: builder.fsub(a, b, flags=_FUSE))
declare(operator.neg, VEC, VEC)(lambda builder, a: builder.fneg(a))
declare(operator.truediv, VEC, VEC, _REAL)(
    lambda builder, a, k: _scale(builder, a, builder.fdiv(ir.DoubleType()(1.0), k))
)


def _scratch_signature(size: Any) -> Any:
    return types.Array(_REAL, 1, "C")(size) if isinstance(size, types.IntegerLiteral) else None


give_type(scratch, _scratch_signature, literal=True)


@lower_builtin(scratch, types.IntegerLiteral)
def _lower_scratch(context: Any, builder: Any, sig: Any, _: Any) -> Any:
    size = sig.args[0].literal_value
    with builder.goto_entry_block():  # so that a loop does not grow the stack
        data = builder.alloca(ir.DoubleType(), size=size)
    array = context.make_array(sig.return_type)(context, builder)
    length, stride = (context.get_constant(types.intp, value) for value in (size, 8))
    array.data, array.nitems, array.itemsize = data, length, stride
    array.shape = context.make_tuple(builder, types.UniTuple(types.intp, 1), [length])
    array.strides = context.make_tuple(builder, types.UniTuple(types.intp, 1), [stride])
    return array._getvalue()
