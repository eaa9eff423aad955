"""How functions become machine code, and a disk cache that cannot go stale.

`kernel` marks a function that Python calls; `inner` one that only other compiled functions call.
Neither has Numba's memory runtime, so the compiler refuses any heap allocation and no time goes
to reference counts: callers pass the arrays in.
"""

import functools
import gc
import hashlib
import logging
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, typeof
from numba.core.caching import FunctionCache, IndexDataCacheFile

from .internals import KernelCompiler, link_on_call

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add only: the other fast-math flags would let NaN slip through a proof.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "nogil": True,
    "no_cfunc_wrapper": True,
}
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

_CHECK_TYPES = "STITCHER_CHECK_TYPES" in os.environ
_log = logging.getLogger("stitcher.compile")


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL while running."""
    dispatcher: Any = cast(Any, njit)(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    if hasattr(dispatcher, "_cache"):  # absent under NUMBA_DISABLE_JIT
        dispatcher.compile = _without_collection(dispatcher.compile)
        try:
            dispatcher._cache = _SourceCache(function)
        except RuntimeError:
            _log.debug("no writable cache folder for %s; set NUMBA_CACHE_DIR", function.__name__)
    return cast(Function, dispatcher)


def hot_kernel(function: Function) -> Function:
    """As `kernel`, without the type check of each call, which can outlast the work.

    Every call must pass the types of the first, down to arrays being contiguous and writable.
    Setting STITCHER_CHECK_TYPES, as the tests do, verifies that.
    """
    dispatcher: Any = kernel(function)
    if not hasattr(dispatcher, "_cache"):
        return dispatcher
    entry = None

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = dispatcher.compile(tuple(map(typeof, args)))
        return entry(*args)

    @functools.wraps(function)
    def checked(*args: Any) -> Any:
        result = dispatcher(*args)
        if len(dispatcher.overloads) > 1:
            raise TypeError(f"{function.__name__} got several types: {dispatcher.signatures}")
        return result

    return cast(Function, checked if _CHECK_TYPES else call)


def inner(function: Function) -> Function:
    """Make a function callable from kernels. From Python it runs interpreted."""
    link_on_call(function, inline=False)
    return function


def inline(function: Function) -> Function:
    """As `inner`, for a small hot function that must be merged into its callers."""
    link_on_call(function, inline=True)
    return function


def _without_collection(compile_: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Pause the garbage collector, which otherwise takes a good part of the compiler's time."""

    def paused(signature: Any) -> Any:
        running = gc.isenabled()
        gc.disable()
        try:
            return compile_(signature)
        finally:
            if running:
                gc.enable()

    return paused


class _SourceCache(FunctionCache):
    """Numba's cache, stamped with every source file that the kernel can reach, not just its own."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(
            cache_path=self._cache_path,
            filename_base=self._impl.filename_base,
            source_stamp=_stamp(Path(function.__code__.co_filename)),
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        compiled = None
        # Numba would first import all of its compiler, which cached kernels never need.
        with self._guard_against_spurious_io_errors():
            compiled = self._load_overload(sig, target_context)
        if compiled is None:
            _log.info("compiling %s", self._py_func.__name__)
        return compiled


@functools.cache
def _stamp(path: Path) -> str:
    """Hash a source file together with all that it imports from this package, at any depth."""
    seen, waiting = {path}, [path]
    while waiting:
        found = _read(waiting.pop())[1] - seen
        seen |= found
        waiting.extend(found)
    return hashlib.sha256(b"".join(sorted(_read(file)[0] for file in seen))).hexdigest()


@functools.cache
def _read(path: Path) -> tuple[bytes, set[Path]]:
    """Return a source file's hash and the files that its relative imports name."""
    source = path.read_bytes()
    candidates: list[Path] = []
    for dots, module, names in _RELATIVE_IMPORT.findall(source.decode()):
        base = path.parents[len(dots) - 1].joinpath(*module.split("."))
        candidates += [base.with_suffix(".py"), base / "__init__.py"]
        if base.is_dir():
            candidates += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return hashlib.sha256(source).digest(), {file for file in candidates if file.is_file()}
