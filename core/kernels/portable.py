"""Compiling through Numba's public API alone. It takes about twice as long as `internals`."""

import logging
from collections.abc import Callable
from typing import Any, cast

from numba import njit
from numba.core import event
from numba.extending import register_jitable, type_callable

# Fused multiply-add only: the other fast-math flags would let NaN slip through a proof.
ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}

_log = logging.getLogger("stitcher.compile")


def compile_kernel(function: Any, signature: tuple[Any, ...], stamp: str) -> tuple[Any, Any]:
    """Return a function's dispatcher twice, as there is no public way round its type check."""
    # Numba names the cache's files after the function, so this keeps stale code from loading.
    function.__qualname__ = f"{function.__name__}_{stamp[:16]}"
    compiling: Any = _Announcer(function.__name__)
    with event.install_listener("numba:compile", compiling):
        try:
            dispatcher = _compiled(function, signature, cache=True)
        except Exception:  # a cache that cannot be read or written; any other fault comes again
            dispatcher = _compiled(function, signature, cache=False)
    return dispatcher, dispatcher


def link(function: Callable[..., Any], inline: bool) -> None:
    """Let compiled code call `function`."""
    cast(Any, register_jitable)(forceinline=inline, **ARITHMETIC)(function)


def give_type(function: Any, signature_for: Callable[..., Any], literal: bool) -> None:
    """Type calls of `function` that have up to three arguments."""

    def typer(a: Any, b: Any = None, c: Any = None) -> Any:
        return signature_for(*(x for x in (a, b, c) if x is not None))

    type_callable(function)(lambda context: typer)


def _compiled(function: Any, signature: tuple[Any, ...], *, cache: bool) -> Any:
    dispatcher: Any = njit(cache=cache, nogil=True, **ARITHMETIC)(function)
    dispatcher.compile(signature)
    return dispatcher


class _Announcer(event.Listener):
    def __init__(self, name: str) -> None:
        self._names = [name]

    def on_start(self, event: Any) -> None:
        while self._names:
            _log.info("compiling %s", self._names.pop())

    def on_end(self, event: Any) -> None:
        pass
