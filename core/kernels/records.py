"""Records on the C heap, for kernels that must keep what they compute.

A record is a run of 64-bit words, named by an integer that only this module may take for an
address. Its first word counts its holders, and the last to `release` it frees it. Once another
thread can see a record it never changes, except that an empty slot may be filled.

Every access goes through `_pointer`. With STITCHER_CHECK_RECORDS set, one outside the record raises
IndexError, and one to a record that was freed or resized raises ReferenceError. The integer then
names a handle, which is never freed, so that a new record cannot pass for an old one.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .jit import CHECK_RECORDS, inline, inner

NOTHING = 1  # a slot's value when the answer is known and needs no record; 0 is not yet known
_HOLDERS = 0  # the word that counts them
_WORD_BYTES = 8
_WORD, _BYTE = ir.IntType(64), ir.IntType(8)
# A handle's words: its own address while the record lives, the record's address, and its bytes.
_SELF, _ADDRESS, _BYTES, _HANDLE_WORDS = range(4)
_STALE = "a record was used that is freed or resized, or was never made"
_OVERRUN = "an access lies outside its record"


def _unchecked(builder: Any, address: Any, index: Any, item: Any = _WORD) -> Any:
    return builder.gep(builder.inttoptr(address, item.as_pointer()), [index])


def _pointer(context: Any, builder: Any, record: Any, index: Any, kind: Any) -> Any:
    """Emit a pointer to an item of a record, or to a vector of items that starts at `index`."""
    item, lanes = (kind.element, kind.count) if isinstance(kind, ir.VectorType) else (kind, 1)

    def refuse(fault: Any, error: type[Exception], message: str) -> None:
        with builder.if_then(fault, likely=False):
            context.call_conv.return_user_exc(builder, error, (message,))

    def of_handle(word: int) -> Any:
        return builder.load(_unchecked(builder, record, _WORD(word)))

    address = record
    if CHECK_RECORDS:
        refuse(builder.icmp_signed("<=", record, _WORD(NOTHING)), ReferenceError, _STALE)
        refuse(builder.icmp_signed("!=", of_handle(_SELF), record), ReferenceError, _STALE)
        items = builder.udiv(of_handle(_BYTES), _WORD(context.get_abi_sizeof(item)))
        before = builder.icmp_signed("<", index, _WORD(0))
        beyond = builder.icmp_signed(">", index, builder.sub(items, _WORD(lanes)))
        refuse(builder.or_(before, beyond), IndexError, _OVERRUN)
        address = of_handle(_ADDRESS)
    return builder.bitcast(_unchecked(builder, address, index, item), kind.as_pointer())


def emit_load(context: Any, builder: Any, record: Any, index: Any, vector: Any) -> Any:
    """In an intrinsic, read a vector of a record's items from item `index` on."""
    pointer = _pointer(context, builder, record, index, vector)
    return builder.load(pointer, align=context.get_abi_sizeof(vector.element))


def emit_store(context: Any, builder: Any, record: Any, index: Any, values: Any) -> None:
    """In an intrinsic, write a vector to a record's items from item `index` on."""
    pointer = _pointer(context, builder, record, index, values.type)
    builder.store(values, pointer, context.get_abi_sizeof(values.type.element))


def _intrinsic(signature: Any, code: Callable[..., Any]) -> Any:
    """Make a function of two or three arguments from `code(context, builder, *arguments)`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = code(context, builder, *args)
        return context.get_dummy_value() if signature.return_type == types.none else result

    def of_two(typing: Any, a: Any, b: Any) -> Any:
        return signature, emit

    def of_three(typing: Any, a: Any, b: Any, c: Any) -> Any:
        return signature, emit

    return intrinsic(of_two if len(signature.args) == 2 else of_three)


def _accessors(item: Any, checked: bool = True) -> tuple[Any, Any]:
    """Return `get(record, index)` and `set(record, index, value)` for items of one type."""

    def pointer(context: Any, builder: Any, record: Any, index: Any) -> Any:
        if checked:
            return _pointer(context, builder, record, index, context.get_value_type(item))
        return _unchecked(builder, record, index)

    def read(context: Any, builder: Any, record: Any, index: Any) -> Any:
        return builder.load(pointer(context, builder, record, index))

    def write(context: Any, builder: Any, record: Any, index: Any, value: Any) -> None:
        builder.store(value, pointer(context, builder, record, index))

    return (
        _intrinsic(item(types.int64, types.int64), read),
        _intrinsic(types.none(types.int64, types.int64, item), write),
    )


# An index counts items of the accessor's own size from the record's start.
word_at, set_word = _accessors(types.int64)
bits_at, set_bits = _accessors(types.uint64)
float_at, set_float = _accessors(types.float64)
int32_at, set_int32 = _accessors(types.int32)
uint16_at, _ = _accessors(types.uint16)
_handle_word, _set_handle_word = _accessors(types.int64, checked=False)


def _call_c(builder: Any, name: str, result: Any, *args: Any) -> Any:
    function = builder.module.globals.get(name) or ir.Function(
        builder.module, ir.FunctionType(result, [arg.type for arg in args]), name
    )
    return builder.call(function, args)


def _realloc_code(context: Any, builder: Any, address: Any, size: Any) -> Any:
    old = builder.inttoptr(address, _BYTE.as_pointer())
    return builder.ptrtoint(_call_c(builder, "realloc", old.type, old, size), _WORD)


def _free_code(context: Any, builder: Any, address: Any, unused: Any) -> None:
    _call_c(builder, "free", ir.VoidType(), builder.inttoptr(address, _BYTE.as_pointer()))


def _add_holders_code(context: Any, builder: Any, record: Any, change: Any) -> Any:
    holders = _pointer(context, builder, record, _WORD(_HOLDERS), _WORD)
    return builder.atomic_rmw("add", holders, change, "acq_rel")


def _fill_code(context: Any, builder: Any, record: Any, index: Any, value: Any) -> Any:
    slot = _pointer(context, builder, record, index, _WORD)
    return builder.extract_value(builder.cmpxchg(slot, _WORD(0), value, "acq_rel", "acquire"), 0)


_realloc = _intrinsic(types.int64(types.int64, types.int64), _realloc_code)
_free = _intrinsic(types.none(types.int64, types.int64), _free_code)
# These two are atomic, and return what the word held before.
_add_holders = _intrinsic(types.int64(types.int64, types.int64), _add_holders_code)
_fill_if_empty = _intrinsic(types.int64(types.int64, types.int64, types.int64), _fill_code)


@inline
def _reallocated(address: int, count: int) -> int:
    address = _realloc(address, _WORD_BYTES * count)
    if address == 0:
        raise MemoryError
    return address


@inline
def _named(address: int, count: int) -> int:
    """Return the record of the `count` words at an address."""
    if not CHECK_RECORDS:
        return address
    handle = _reallocated(0, _HANDLE_WORDS)
    _set_handle_word(handle, _SELF, handle)
    _set_handle_word(handle, _ADDRESS, address)
    _set_handle_word(handle, _BYTES, _WORD_BYTES * count)
    return handle


@inline
def _given_up(record: int) -> int:
    """End the life of a record, or of 0, and return its address."""
    if not CHECK_RECORDS or record == 0:
        return record
    word_at(record, _HOLDERS)  # raises if it has ended before
    _set_handle_word(record, _SELF, 0)
    return _handle_word(record, _ADDRESS)


@inner
def resized(record: int, count: int) -> int:
    """Return a record with room for `count` words. Only its one holder may do this; 0 makes one."""
    record = _named(_reallocated(_given_up(record), count), count)
    set_word(record, _HOLDERS, 1)
    return record


@inline
def new_record(count: int) -> int:
    """Return a record of `count` words, all zero but the first."""
    record = resized(0, count)
    for n in range(1, count):
        set_word(record, n, 0)
    return record


@inline
def retain(record: int) -> int:
    """Become a holder of a record, if it is one, and return it."""
    if record > NOTHING:
        _add_holders(record, 1)
    return record


@inline
def is_last_holder(record: int) -> bool:
    """Stop holding a record, and tell whether the caller must now `free` it."""
    return record > NOTHING and _add_holders(record, -1) == 1


@inline
def free(record: int) -> None:
    """Give a record's memory back."""
    _free(_given_up(record), 0)


@inline
def release(record: int) -> None:
    """Stop holding a record that holds no others."""
    if is_last_holder(record):
        free(record)


@inner
def publish(holder: int, slot: int, record: int) -> int:
    """Fill a slot of `holder`, and return its record. If another thread came first, that stands."""
    earlier = _fill_if_empty(holder, slot, record)
    if earlier == 0:
        return record
    release(record)
    return earlier
