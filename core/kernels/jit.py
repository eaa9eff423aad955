"""How functions become machine code.

`kernel` marks a function that Python calls; `inner` one that only other compiled functions call.
Neither may allocate, so no time goes to reference counts: callers pass the arrays in.

The work is done by `internals`, or by the slower `portable` if that fails on this Numba or
STITCHER_PORTABLE_KERNELS is set. Both cache machine code on disk under a `source_stamp`.
"""

import functools
import gc
import logging
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import config, typeof

from . import portable
from .source_stamp import source_stamp

Function = TypeVar("Function", bound=Callable[..., Any])

CHECK_RECORDS = "STITCHER_CHECK_RECORDS" in os.environ  # see `records`
_CHECK_TYPES = "STITCHER_CHECK_TYPES" in os.environ
_waits = threading.local()
_log = logging.getLogger("stitcher.compile")


class _Compiler:
    """The module that compiles, and what it has been told, in case the other must take over."""

    def __init__(self) -> None:
        self._told: list[Callable[[Any], None]] = []
        self._lock = threading.RLock()
        self._module: Any = portable
        if "STITCHER_PORTABLE_KERNELS" not in os.environ:
            try:
                from .internals import Internals

                self._module = Internals()
            except Exception as error:  # a moved or changed internal can fail in any way
                self._fall_back(error)

    def tell(self, declaration: Callable[[Any], None]) -> None:
        with self._lock:
            self._told.append(declaration)
            try:
                declaration(self._module)
            except Exception as error:
                if self._module is portable:
                    raise
                self._fall_back(error)

    def compile(self, function: Any, signature: tuple[Any, ...]) -> tuple[Any, Any]:
        """Return a function's dispatcher, and its quickest entry for one signature."""
        stamp = source_stamp(Path(function.__code__.co_filename))
        with self._lock:
            collecting = gc.isenabled()
            gc.disable()  # it would take a good part of the compiler's time
            try:
                return self._module.compile_kernel(function, signature, stamp)
            except Exception as error:
                if self._module is portable or self._module.works():
                    raise
                self._fall_back(error)
                return portable.compile_kernel(function, signature, stamp)
            finally:
                if collecting:
                    gc.enable()

    def _fall_back(self, error: Exception) -> None:
        _log.debug("Numba's internals failed (%r), so its public API compiles", error)
        if self._module is not portable:
            self._module.retired = True
        self._module = portable
        for declaration in self._told:
            declaration(portable)


_compiler = _Compiler()


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL while running."""
    return _on_first_call(function, lambda dispatcher, entry: dispatcher)


def hot_kernel(function: Function) -> Function:
    """As `kernel`, without the type check of each call, which can outlast the work.

    Every call must pass the types of the first, with arrays in C order and writable.
    Setting STITCHER_CHECK_TYPES, as the tests do, verifies that.
    """

    def checked(dispatcher: Any, *args: Any) -> Any:
        if not _in_c_order(args):  # so that the fault shows in whichever test makes it
            raise TypeError(f"{function.__name__} got an array that is not in C order")
        result = dispatcher(*args)
        if len(dispatcher.signatures) > 1:
            raise TypeError(f"{function.__name__} got several types: {dispatcher.signatures}")
        return result

    def choose(dispatcher: Any, entry: Any) -> Any:
        return functools.partial(checked, dispatcher) if _CHECK_TYPES else entry

    return _on_first_call(function, choose)


def inner(function: Function) -> Function:
    """Make a function callable from kernels. From Python it runs interpreted."""
    _compiler.tell(lambda module: module.link(function, False))
    return function


def inline(function: Function) -> Function:
    """As `inner`, for a small hot function that must be merged into its callers."""
    _compiler.tell(lambda module: module.link(function, True))
    return function


def give_type(function: Any, signature_for: Callable[..., Any], *, literal: bool = False) -> None:
    """Type calls of `function` by `signature_for(*types)`, which may decline with None.

    With `literal`, constant arguments keep their values in their types.
    """
    _compiler.tell(lambda module: module.give_type(function, signature_for, literal))


def direct(function: Function) -> Function:
    """Return a kernel without its Python wrapper once it is loaded, for a loop of brief calls."""
    return getattr(function, "entry", function)


def working_time() -> float:
    """Read a clock, s, that stands still while this thread compiles or loads a kernel."""
    return time.perf_counter() - getattr(_waits, "seconds", 0.0)


def _in_c_order(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_in_c_order, value))
    return not hasattr(value, "strides") or value.flags.c_contiguous


def _on_first_call(function: Function, choose: Callable[[Any, Any], Any]) -> Function:
    if cast(Any, config).DISABLE_JIT:
        return function
    if CHECK_RECORDS:  # both compilers name the cache's files after the function
        function.__name__ = function.__qualname__ = f"checked_{function.__name__}"
    entry = None

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        nonlocal entry
        if entry is None:
            began = working_time()
            entry = choose(*_compiler.compile(function, tuple(map(typeof, args))))
            vars(call)["entry"] = entry
            _waits.seconds = time.perf_counter() - began
        return entry(*args)

    return cast(Function, call)
