"""Midpoint-radius interval arithmetic for kernels.

A `Ball` supports `+`, `-`, `*` and `/` with balls and numbers, so a formula written for floats
also bounds its result over a range of inputs. Rounding is left to the proofs' tolerance.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from ...core.kernels.vectors import declare

Ball: TypeAlias = Any


def ball(middle: float, radius: float) -> Ball:
    """Return the numbers within `radius` of `middle`."""
    raise TypeError("balls exist only in compiled code")


def ends(value: Ball) -> tuple[float, float]:
    """Return the least and the greatest number of a ball."""
    raise TypeError("balls exist only in compiled code")


class _BallType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Ball")


_BALL, _REAL = _BallType(), types.float64
_DOUBLE = ir.DoubleType()
_PAIR = ir.ArrayType(_DOUBLE, 2)


@register_model(_BallType)
class _BallModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _PAIR)


@declare(ball, _BALL, _REAL, _REAL)
def _pair(builder: Any, first: Any, second: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), first, 0), second, 1)


def _parts(builder: Any, value: Any) -> tuple[Any, Any]:
    if value.type == _DOUBLE:
        return value, _DOUBLE(0.0)
    return builder.extract_value(value, 0), builder.extract_value(value, 1)


def _magnitude(builder: Any, value: Any) -> Any:
    return builder.call(builder.module.declare_intrinsic("llvm.fabs", [_DOUBLE]), [value])


@declare(ends, types.UniTuple(_REAL, 2), _BALL)
def _ends(builder: Any, value: Any) -> Any:
    middle, radius = _parts(builder, value)
    return _pair(builder, builder.fsub(middle, radius), builder.fadd(middle, radius))


def _binary(function: Any) -> Callable[[Any], Any]:
    def register(emit: Any) -> Any:
        for operands in ((_BALL, _BALL), (_REAL, _BALL), (_BALL, _REAL)):
            declare(function, _BALL, *operands)(emit)
        return emit

    return register


@_binary(operator.add)
def _add(builder: Any, x: Any, y: Any) -> Any:
    (a, r), (b, s) = _parts(builder, x), _parts(builder, y)
    return _pair(builder, builder.fadd(a, b), builder.fadd(r, s))


@_binary(operator.sub)
def _subtract(builder: Any, x: Any, y: Any) -> Any:
    (a, r), (b, s) = _parts(builder, x), _parts(builder, y)
    return _pair(builder, builder.fsub(a, b), builder.fadd(r, s))


@_binary(operator.mul)
def _multiply(builder: Any, x: Any, y: Any) -> Any:
    """The radius is |a| s + r (|b| + s)."""
    (a, r), (b, s) = _parts(builder, x), _parts(builder, y)
    first = builder.fmul(_magnitude(builder, a), s)
    second = builder.fmul(r, builder.fadd(_magnitude(builder, b), s))
    return _pair(builder, builder.fmul(a, b), builder.fadd(first, second))


@_binary(operator.truediv)
def _divide(builder: Any, x: Any, y: Any) -> Any:
    """1 / (b ± s) is (b ± s) / (b² - s²), and NaN if it includes zero."""
    b, s = _parts(builder, y)
    gap = builder.fsub(builder.fmul(b, b), builder.fmul(s, s))
    gap = builder.select(builder.fcmp_ordered(">", gap, _DOUBLE(0.0)), gap, _DOUBLE(math.nan))
    return _multiply(builder, x, _pair(builder, builder.fdiv(b, gap), builder.fdiv(s, gap)))
