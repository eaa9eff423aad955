"""Records on the C heap, for kernels that must keep what they compute.

A record is an address. Its first word counts its holders, and the last to `release` it frees it.
Once another thread can see a record it never changes, except that an empty slot may be filled.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .jit import inline, inner

NOTHING = 1  # a slot's value when the answer is known and needs no record; 0 is not yet known
_WORD = ir.IntType(64)


def _pointer_to(item: Any) -> Any:
    def code(typing: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

        return types.CPointer(item)(types.int64), emit

    return intrinsic(code)


def _of_two_words(instructions: Callable[..., Any]) -> Any:
    def code(typing: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return instructions(builder, *args)

        return types.int64(types.int64, types.int64), emit

    return intrinsic(code)


def _call_c(builder: Any, name: str, result: Any, *args: Any) -> Any:
    function = builder.module.globals.get(name) or ir.Function(
        builder.module, ir.FunctionType(result, [arg.type for arg in args]), name
    )
    return builder.call(function, args)


def _at(builder: Any, address: Any, item: Any = _WORD) -> Any:
    return builder.inttoptr(address, item.as_pointer())


def _resize_code(builder: Any, address: Any, size: Any) -> Any:
    old = _at(builder, address, ir.IntType(8))
    return builder.ptrtoint(_call_c(builder, "realloc", old.type, old, size), _WORD)


def _free_code(builder: Any, address: Any, unused: Any) -> Any:
    _call_c(builder, "free", ir.VoidType(), _at(builder, address, ir.IntType(8)))
    return unused


def _add_code(builder: Any, address: Any, change: Any) -> Any:
    return builder.atomic_rmw("add", _at(builder, address), change, "acq_rel")


def _fill_code(builder: Any, address: Any, value: Any) -> Any:
    outcome = builder.cmpxchg(_at(builder, address), _WORD(0), value, "acq_rel", "acquire")
    return builder.extract_value(outcome, 0)


# The memory at an address, to be indexed as items of one type.
words: Any = _pointer_to(types.int64)
bits: Any = _pointer_to(types.uint64)
floats: Any = _pointer_to(types.float64)
ints: Any = _pointer_to(types.int32)
shorts: Any = _pointer_to(types.uint16)

_realloc, _free = _of_two_words(_resize_code), _of_two_words(_free_code)
_add, _fill_if_empty = _of_two_words(_add_code), _of_two_words(_fill_code)


@inner
def resized(record: int, count: int) -> int:
    """Return a record with room for `count` words. Only its one holder may do this; 0 makes one."""
    address = _realloc(record, 8 * count)
    if address == 0:
        raise MemoryError
    words(address)[0] = 1
    return address


@inline
def new_record(count: int) -> int:
    """Return a record of `count` words, all zero but the first."""
    record = resized(0, count)
    for n in range(1, count):
        words(record)[n] = 0
    return record


@inline
def retain(record: int) -> int:
    """Become a holder of a record, if it is one, and return it."""
    if record > NOTHING:
        _add(record, 1)
    return record


@inline
def is_last_holder(record: int) -> bool:
    """Stop holding a record, and tell whether the caller must now `free` it."""
    return record > NOTHING and _add(record, -1) == 1


@inline
def free(record: int) -> None:
    """Give a record's memory back."""
    _free(record, 0)


@inline
def release(record: int) -> None:
    """Stop holding a record that holds no others."""
    if is_last_holder(record):
        free(record)


@inner
def publish(holder: int, slot: int, record: int) -> int:
    """Fill a slot of `holder`, and return its record. If another thread came first, that stands."""
    earlier = _fill_if_empty(holder + 8 * slot, record)
    if earlier == 0:
        return record
    release(record)
    return earlier
